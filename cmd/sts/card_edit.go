package main

import (
	"slices"
	"strings"
	"time"

	"github.com/urfave/cli/v2"

	"example.com/cardbridge/cards"
	"example.com/cardbridge/internal/base/algorithm"
	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/secrets/keyfile"
	"example.com/cardbridge/internal/xml/xmltree"
)

func cardFlags() []cli.Flag {
	return []cli.Flag{
		listFlag("claim", "put this `CLAIM` on the card (default: all the user's, with name and PPID)"),
		textFlag("name", "the card's `NAME` (default: the service's host)"),
		textFlag("image", "the card's picture, a `FILE` (default: a generated one)"),
		textFlag("expires", "`WHEN` the card ends: a date, a time, a duration from now, or never (the default)"),
		textFlag("require-applies-to", "whether the service learns each site, a `MODE`: required (the default), optional or never"),
		textFlag("privacy-url", "the `URL` of your privacy notice"),
		&cli.IntFlag{Name: "privacy-version", Usage: "that notice's version, a `NUMBER`", DefaultText: "none"},
		textFlag("credential", "the `KIND` of sign-in: password (the default), x509, kerberos or self-issued"),
		textFlag("hint", "a `TEXT` that selectors show when they ask for the credential"),
		textFlag("cert", "for x509, which of the user's certificates, a `FILE` (default: the newest)"),
		textFlag("ppid", "for self-issued, the personal card's `PPID` at this service"),
		textFlag("personal-key", "for self-issued, the personal card's public key at this service, a `FILE`"),
	}
}

// A cardEdit is what the flags ask for, with their files already read.
type cardEdit struct {
	flags *cli.Context
	given model.Card
}

func readCardEdit(c *cli.Context) (edit cardEdit, err error) {
	edit.flags = c
	given := &edit.given
	given.AppliesTo = cards.AppliesTo(strings.ToLower(c.String("require-applies-to")))
	if !slices.Contains([]cards.AppliesTo{"", cards.AppliesToRequired, cards.AppliesToOptional, cards.AppliesToNever}, given.AppliesTo) {
		return edit, usagef(c, "--require-applies-to %q is not required, optional or never", given.AppliesTo)
	}
	if given.Claims, err = claimTypesFlag(c, "claim"); err != nil {
		return edit, err
	}
	if given.Expires, err = expiresFlag(c); err != nil {
		return edit, err
	}
	if c.IsSet("image") {
		if given.Image, err = readInput(c, c.String("image"), xmltree.DefaultMaxBytes); err != nil {
			return edit, err
		}
	}
	given.Credential, err = credentialFlags(c)
	return edit, err
}

func expiresFlag(c *cli.Context) (time.Time, error) {
	text := c.String("expires")
	if text == "" || text == "never" {
		return time.Time{}, nil
	}
	if fromNow, err := time.ParseDuration(text); err == nil {
		return time.Now().UTC().Add(fromNow).Truncate(time.Millisecond), nil
	}
	if date, err := time.Parse(time.DateOnly, text); err == nil {
		return date, nil
	}
	at, err := xmltree.ParseTime(text)
	if err != nil {
		return at, usagef(c, "--expires %q is not a date (2030-01-31), a time (2030-01-31T12:00:00Z), a duration (720h) or never", text)
	}
	return at, nil
}

func credentialFlags(c *cli.Context) (credential model.CardCredential, err error) {
	credential.Kind = cards.CredentialKind(strings.ToLower(c.String("credential")))
	selfIssued := credential.Kind == cards.SelfIssued
	switch {
	case !slices.Contains([]cards.CredentialKind{"", cards.Password, cards.X509, cards.Kerberos, cards.SelfIssued}, credential.Kind):
		return credential, usagef(c, "--credential %q is not password, x509, kerberos or self-issued", credential.Kind)
	case c.IsSet("ppid") != selfIssued || c.IsSet("personal-key") != selfIssued:
		return credential, usagef(c, "--credential self-issued goes with --ppid and --personal-key, both from `sts selector show CARD --sts URL`")
	case c.IsSet("cert") && credential.Kind != cards.X509:
		return credential, usagef(c, "--cert goes with --credential x509")
	case c.IsSet("cert"):
		credential.Certificate.Certificate, err = readCertificate(c, c.String("cert"))
	case selfIssued:
		keys, err := readParsed(c, c.String("personal-key"), keyfile.PublicKeys)
		if err == nil {
			err = algorithm.Modern.AllowKey(keys[0].Public())
		}
		if err != nil {
			return credential, err
		}
		credential.PPID = strings.TrimSpace(c.String("ppid"))
		credential.PersonalCard, err = model.NewPersonalCard(credential.PPID, keys[0].Public())
		return credential, err
	}
	return credential, err
}

func (e cardEdit) apply(card *model.Card) {
	c, given := e.flags, e.given
	setIf(c, "claim", &card.Claims, given.Claims)
	setIf(c, "name", &card.Name, c.String("name"))
	setIf(c, "image", &card.Image, given.Image)
	setIf(c, "expires", &card.Expires, given.Expires)
	setIf(c, "require-applies-to", &card.AppliesTo, given.AppliesTo)
	setIf(c, "privacy-url", &card.PrivacyURL, c.String("privacy-url"))
	setIf(c, "privacy-version", &card.PrivacyVersion, c.Int("privacy-version"))
	if given.Credential.Kind == card.Credential.Kind {
		given.Credential.Hint = card.Credential.Hint
	}
	setIf(c, "credential", &card.Credential, given.Credential)
	setIf(c, "hint", &card.Credential.Hint, c.String("hint"))
}
