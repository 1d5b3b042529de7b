package main

import (
	"fmt"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"example.com/cardbridge/claims"
	"example.com/cardbridge/internal/algorithm"
	"example.com/cardbridge/internal/model"
	"example.com/cardbridge/internal/password"
)

func userFlags() []cli.Flag {
	return []cli.Flag{
		passwordStdinFlag(),
		listFlag("claim", "give the user a claim, as `CLAIM=VALUE`; repeat it for several values"),
		listFlag("cert", "let the user sign in with the certificate in `FILE`"),
		switchFlag("disabled", "refuse the user's requests"),
		textFlag("algorithms", "the `PROFILE` for the user's signed requests: modern, or legacy for SHA-1"),
	}
}

func userUpdateFlags() []cli.Flag {
	return append(userFlags(),
		switchFlag("new-password", "ask for a new password"),
		switchFlag("remove-password", "remove the password"),
		listFlag("remove-claim", "remove a `CLAIM` with all its values"),
		switchFlag("remove-certs", "remove the certificates that the user has so far"),
	)
}

// A userEdit is what the flags ask for. Files and prompts are read beforehand,
// so that no transaction waits for them.
type userEdit struct {
	flags        *cli.Context
	passwordHash string
	claims       claims.Set
	removeClaims []string
	certificates []model.Certificate
	algorithms   algorithm.Profile
}

func readUserEdit(c *cli.Context, needsPassword bool) (edit userEdit, err error) {
	edit.flags = c
	if edit.claims, err = claimValuesFlag(c); err != nil {
		return edit, err
	}
	if edit.removeClaims, err = claimTypesFlag(c, "remove-claim"); err != nil {
		return edit, err
	}
	if edit.algorithms, err = algorithmsFlag(c); err != nil {
		return edit, err
	}
	if edit.certificates, err = certificatesFlag(c, "cert"); err != nil || !needsPassword {
		return edit, err
	}
	if c.Bool("remove-password") {
		return edit, usagef(c, "--remove-password does not go with a new password")
	}
	secret, err := readPassword(c, true)
	if err == nil {
		edit.passwordHash, err = password.Hash(secret)
	}
	return edit, err
}

func (e userEdit) apply(user *model.User) error {
	c := e.flags
	if e.passwordHash != "" || c.Bool("remove-password") {
		user.PasswordHash = e.passwordHash
	}
	for _, claimType := range e.removeClaims {
		if user.Claims.Values(claimType) == nil {
			return fmt.Errorf("%s has no claim %s", user.Name, claims.ShortName(claimType))
		}
		user.Claims.Delete(claimType)
	}
	for claimType, values := range e.claims.All() {
		user.Claims.Delete(claimType)
		user.Claims.Add(claimType, values...)
	}
	if c.Bool("remove-certs") {
		user.Certificates = nil
	}
	for _, certificate := range e.certificates {
		if !slices.ContainsFunc(user.Certificates, func(had model.Certificate) bool { return had.Equal(certificate.Certificate) }) {
			user.Certificates = append(user.Certificates, certificate)
		}
	}
	setIf(c, "algorithms", &user.Algorithms, e.algorithms)
	setSwitch(c, "disabled", &user.Disabled)
	return nil
}

func algorithmsFlag(c *cli.Context) (profile algorithm.Profile, err error) {
	if c.IsSet("algorithms") {
		if err := profile.UnmarshalText([]byte(strings.ToLower(c.String("algorithms")))); err != nil {
			return profile, usagef(c, "--algorithms: %v", err)
		}
	}
	return profile, nil
}
