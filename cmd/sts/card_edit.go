package main

import (
	"github.com/urfave/cli/v2"

	"example.com/cardbridge/internal/secrets/keyfile"
	"example.com/cardbridge/internal/service/admin"
	"example.com/cardbridge/internal/xml/xmltree"
)

func cardFlags() []cli.Flag {
	return []cli.Flag{
		listFlag("claim", "put this `CLAIM` on the card (default: all the user's, with name and PPID)"),
		textFlag("name", "the card's `NAME` (default: the service's host)"),
		textFlag("image", "the card's picture, a `FILE` (default: a generated one)"),
		textFlag("expires", "`WHEN` the card ends: a date, a time, a duration from now, or never (the default)"),
		textFlag("require-applies-to",
			"whether the service learns each site, a `MODE`: required (the default), optional or never"),
		textFlag("privacy-url", "the `URL` of your privacy notice"),
		&cli.IntFlag{Name: "privacy-version", Usage: "that notice's version, a `NUMBER`", DefaultText: "none"},
		textFlag("credential", "the `KIND` of sign-in: password (the default), x509, kerberos or self-issued"),
		textFlag("hint", "a `TEXT` that selectors show when they ask for the credential"),
		textFlag("cert", "for x509, which of the user's certificates, a `FILE` (default: the newest)"),
		textFlag("ppid", "for self-issued, the personal card's `PPID` at this service"),
		textFlag("personal-key", "for self-issued, the personal card's public key at this service, a `FILE`"),
	}
}

func cardChange(c *cli.Context) (admin.CardChange, error) {
	expires, err := expiresFlag(c)
	if err != nil {
		return admin.CardChange{}, err
	}
	change := admin.CardChange{
		Name:           givenText(c, "name"),
		Claims:         givenList(c, "claim"),
		AppliesTo:      givenText(c, "require-applies-to"),
		Expires:        given(c, "expires", expires),
		PrivacyURL:     givenText(c, "privacy-url"),
		PrivacyVersion: given(c, "privacy-version", c.Int("privacy-version")),
		Credential:     givenText(c, "credential"),
		Hint:           givenText(c, "hint"),
		PPID:           c.String("ppid"),
	}
	if c.IsSet("image") {
		image, err := readInput(c, c.String("image"), xmltree.DefaultMaxBytes)
		if err != nil {
			return change, err
		}
		change.Image = &image
	}
	if c.IsSet("cert") {
		change.Certificate, err = checkedFile(c, c.String("cert"), keyfile.Certificates)
		if err != nil {
			return change, err
		}
	}
	if c.IsSet("personal-key") {
		change.PersonalKey, err = checkedFile(c, c.String("personal-key"), keyfile.PublicKeys)
	}
	return change, err
}
