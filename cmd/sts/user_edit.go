package main

import (
	"crypto/rand"
	"fmt"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"example.com/cardbridge/claims"
	"example.com/cardbridge/internal/base/algorithm"
	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/data/store"
	"example.com/cardbridge/internal/secrets/password"
)

func userFlags() []cli.Flag {
	return []cli.Flag{
		passwordStdinFlag(),
		listFlag("claim", "give the user a claim, as `CLAIM=VALUE`; repeat it for several values"),
		listFlag("cert", "let the user sign in with the certificate in `FILE`"),
		listFlag("kerberos-name", "let the user sign in as this Kerberos `PRINCIPAL`"),
		switchFlag("new-digest-secret", "generate a secret for clients that send PasswordDigest, and show it once"),
		quirkFlag(),
		switchFlag("admin", "let the user into the console and the API"),
		switchFlag("disabled", "refuse the user's requests"),
		textFlag("algorithms", "the `PROFILE` for the user's signed requests: modern, or legacy for SHA-1"),
	}
}

func userAddFlags() []cli.Flag {
	return append(userFlags(), switchFlag("no-password", "add a user who signs in only by Kerberos or through a trusted issuer"))
}

func userUpdateFlags() []cli.Flag {
	return append(userFlags(),
		switchFlag("new-password", "ask for a new password"),
		switchFlag("remove-password", "remove the password"),
		listFlag("remove-claim", "remove a `CLAIM` with all its values"),
		switchFlag("remove-certs", "remove the certificates that the user has so far"),
		listFlag("remove-kerberos-name", "remove this Kerberos `PRINCIPAL`"),
		switchFlag("remove-digest-secret", "remove the digest secret"),
		removeQuirkFlag(),
	)
}

// A userEdit is what the flags ask for. Files and prompts are read beforehand,
// so that no transaction waits for them.
type userEdit struct {
	flags        *cli.Context
	db           *store.Store
	digestSecret string
	passwordHash string
	claims       claims.Set
	removeClaims []string
	certificates []model.Certificate
	algorithms   algorithm.Profile
}

func readUserEdit(c *cli.Context, db *store.Store, needsPassword bool) (edit userEdit, err error) {
	edit.flags, edit.db = c, db
	if c.Bool("new-digest-secret") {
		edit.digestSecret = rand.Text()
	}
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

func (e userEdit) apply(user *model.User) (err error) {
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
	setSwitch(c, "admin", &user.Admin)
	setSwitch(c, "disabled", &user.Disabled)
	if e.digestSecret != "" {
		e.db.SetDigestSecret(user, e.digestSecret)
	} else if c.Bool("remove-digest-secret") {
		user.DigestSecret = ""
	}
	if user.Quirks, err = editQuirks(c, user.Quirks); err != nil {
		return err
	}
	return editLinks(user, model.KerberosAuthority, c.StringSlice("kerberos-name"), c.StringSlice("remove-kerberos-name"))
}

// editLinks changes the user's links to the subjects of one authority.
func editLinks(user *model.User, authority string, add, remove []string) error {
	subjects, err := editList(user.LinkedAt(authority), add, remove)
	user.Links = slices.DeleteFunc(user.Links, func(link model.Link) bool { return link.Authority == authority })
	for _, subject := range subjects {
		user.Links = append(user.Links, model.Link{Authority: authority, Subject: subject})
	}
	return err
}

func algorithmsFlag(c *cli.Context) (profile algorithm.Profile, err error) {
	if c.IsSet("algorithms") {
		if err := profile.UnmarshalText([]byte(strings.ToLower(c.String("algorithms")))); err != nil {
			return profile, usagef(c, "--algorithms: %v", err)
		}
	}
	return profile, nil
}
