package main

import (
	"fmt"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"example.com/cardbridge/claims"
	"example.com/cardbridge/internal/model"
	"example.com/cardbridge/tokens"
)

func partyFlags() []cli.Flag {
	return []cli.Flag{
		listFlag("release", "let it get this `CLAIM` (with none, it gets only the name claim)"),
		textFlag("token-type", "its `TYPE` of token when a request names none: saml11 or saml20"),
		&cli.DurationFlag{Name: "lifetime", Usage: "how long its tokens last, a `DURATION`", DefaultText: "the token-lifetime setting"},
		textFlag("encryption-cert", "encrypt tokens and symmetric keys to the certificate in `FILE`"),
		switchFlag("pin-encryption-cert", "ignore a certificate that a request sends in AppliesTo"),
		&cli.BoolFlag{Name: "encrypt", Usage: "encrypt whole tokens when a key is known", Value: true},
		textFlag("algorithms", "its algorithm `PROFILE`: modern, compatible (AES-CBC) or legacy (SHA-1 too)"),
		switchFlag("require-proof", "refuse an asymmetric proof key that did not sign the request"),
		switchFlag("needs-name", "put a name identifier in Information Card tokens too"),
		listFlag("signing-cert", "record the certificate in `FILE` as one that it signs with"),
		listFlag("reply-url", "a `URL` at which it takes tokens from browsers, and by which selectors name it"),
	}
}

func partyUpdateFlags() []cli.Flag {
	return append(partyFlags(),
		listFlag("remove-release", "stop releasing this `CLAIM`"),
		switchFlag("remove-encryption-cert", "remove the encryption certificate"),
		switchFlag("remove-signing-certs", "remove the signing certificates that it has so far"),
		listFlag("remove-reply-url", "remove this reply `URL`"),
	)
}

// A partyEdit is what the flags ask for, with their files already read.
type partyEdit struct {
	flags    *cli.Context
	given    model.RelyingParty
	withheld []string
}

func readPartyEdit(c *cli.Context) (edit partyEdit, err error) {
	edit.flags = c
	given := &edit.given
	if given.Release, err = claimTypesFlag(c, "release"); err != nil {
		return edit, err
	}
	if edit.withheld, err = claimTypesFlag(c, "remove-release"); err != nil {
		return edit, err
	}
	if given.Algorithms, err = algorithmsFlag(c); err != nil {
		return edit, err
	}
	tokenType, err := tokenTypeFlag(c)
	if err != nil {
		return edit, err
	}
	given.Version = tokenType.Version()
	if c.IsSet("encryption-cert") {
		if given.EncryptionCertificate.Certificate, err = readCertificate(c, c.String("encryption-cert")); err != nil {
			return edit, err
		}
	}
	given.SigningCertificates, err = certificatesFlag(c, "signing-cert")
	return edit, err
}

func (e partyEdit) apply(party *model.RelyingParty) (err error) {
	c := e.flags
	if party.Release, err = editList(party.Release, e.given.Release, e.withheld); err != nil {
		return err
	}
	if party.ReplyURLs, err = editList(party.ReplyURLs, c.StringSlice("reply-url"), c.StringSlice("remove-reply-url")); err != nil {
		return err
	}
	setIf(c, "token-type", &party.Version, e.given.Version)
	setIf(c, "lifetime", &party.Lifetime, c.Duration("lifetime"))
	setIf(c, "algorithms", &party.Algorithms, e.given.Algorithms)
	setIf(c, "encrypt", &party.PlainTokens, !c.Bool("encrypt"))
	if c.IsSet("encryption-cert") || c.Bool("remove-encryption-cert") {
		party.EncryptionCertificate = e.given.EncryptionCertificate
	}
	if c.Bool("remove-signing-certs") {
		party.SigningCertificates = nil
	}
	party.SigningCertificates = append(party.SigningCertificates, e.given.SigningCertificates...)
	setSwitch(c, "pin-encryption-cert", &party.PinEncryption)
	setSwitch(c, "require-proof", &party.RequireProof)
	setSwitch(c, "needs-name", &party.NeedsName)
	return nil
}

// editList refuses to remove what is not there, since a typo would leave it in force.
func editList(list, add, remove []string) ([]string, error) {
	for _, item := range remove {
		i := slices.Index(list, item)
		if i < 0 {
			return nil, fmt.Errorf("cannot remove %s, which is not on the list", claims.ShortName(item))
		}
		list = slices.Delete(list, i, i+1)
	}
	for _, item := range add {
		if !slices.Contains(list, item) {
			list = append(list, item)
		}
	}
	return list, nil
}

func tokenTypeFlag(c *cli.Context) (tokens.Type, error) {
	text := c.String("token-type")
	switch uri := tokens.Type(text); {
	case strings.EqualFold(text, "saml11"):
		return tokens.TypeSAML11, nil
	case strings.EqualFold(text, "saml20"):
		return tokens.TypeSAML20, nil
	case text == "" || uri.Version() != "":
		return uri, nil
	}
	return "", usagef(c, "--token-type %q is not saml11, saml20 or one of their URIs", text)
}
