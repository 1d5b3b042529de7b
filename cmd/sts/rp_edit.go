package main

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/data/store"
	"example.com/cardbridge/internal/service/admin"
	"example.com/cardbridge/internal/wire/attrprofile"
	"example.com/cardbridge/internal/wire/metadata"
	"example.com/cardbridge/tokens"
)

func partyFlags() []cli.Flag {
	return []cli.Flag{
		textFlag("metadata", "take its name, keys and reply URLs from the metadata at this `FILE|URL`"),
		listFlag("metadata-cert", "require the metadata to be signed with the certificate in `FILE`"),
		caFlag(),
		listFlag("release", "let it get this `CLAIM` (with none, it gets only the name claim)"),
		textFlag("token-type", "its `TYPE` of token when a request names none: saml11, saml20 or jwt"),
		&cli.DurationFlag{Name: "lifetime", Usage: "how long its tokens last, a `DURATION`", DefaultText: "the token-lifetime setting"},
		textFlag("encryption-cert", "encrypt tokens and symmetric keys to the certificate in `FILE`"),
		switchFlag("pin-encryption-cert", "ignore a certificate that a request sends in AppliesTo"),
		&cli.BoolFlag{Name: "encrypt", Usage: "encrypt whole tokens when a key is known", Value: true},
		textFlag("algorithms", "its algorithm `PROFILE`: modern, compatible (AES-CBC) or legacy (SHA-1 too)"),
		switchFlag("require-proof", "refuse an asymmetric proof key that did not sign the request"),
		switchFlag("needs-name", "put a name identifier in Information Card tokens too"),
		listFlag("signing-cert", "check its SAML messages with the certificate in `FILE`"),
		switchFlag("signs-requests", "refuse its SAML sign-in requests unless they are signed"),
		textFlag("logout-url", "the `URL` at which it takes SAML logout messages, by redirect"),
		textFlag("name-format", "its `FORMAT` of name in browser sign-on: unspecified, persistent, transient, email, x509, windows or kerberos"),
		textFlag("home", "send its users to sign in at the upstream provider with this `ENTITY_ID`"),
		listFlag("reply-url", "a `URL` at which it takes tokens from browsers, and by which selectors name it"),
		ruleFlag(),
		listFlag("allow-act-as", "let this `USER` get its tokens for others, named in them as a delegate"),
		listFlag("allow-on-behalf-of", "let this `USER` get its tokens for others, without being named"),
		quirkFlag(),
		textFlag("attribute-profile", "write its SAML 2.0 attributes by this `PROFILE`: basic, x500, uuid, dce or xacml"),
		switchFlag("allow-queries", "let it ask about any user's released claims, sessions and access"),
		listFlag("allow-mapping-to", "let it get the encrypted names of its users at the relying party with this `ENTITY_ID`"),
	}
}

func partyUpdateFlags() []cli.Flag {
	return append(partyFlags(),
		listFlag("remove-release", "stop releasing this `CLAIM`"),
		switchFlag("remove-encryption-cert", "remove the encryption certificate"),
		switchFlag("remove-signing-certs", "remove the signing certificates that it has so far"),
		listFlag("remove-reply-url", "remove this reply `URL`"),
		removeRulesFlag(),
		listFlag("remove-act-as", "take ActAs from this `USER`"),
		listFlag("remove-on-behalf-of", "take OnBehalfOf from this `USER`"),
		removeQuirkFlag(),
		listFlag("remove-mapping-to", "take back --allow-mapping-to for this `ENTITY_ID`"),
	)
}

// A partyEdit is what the flags ask for, with their files already read.
type partyEdit struct {
	flags    *cli.Context
	given    model.RelyingParty
	withheld []string
	source   *source
}

func readPartyEdit(c *cli.Context, db *store.Store) (edit partyEdit, err error) {
	edit.flags = c
	given := &edit.given
	if given.Release, err = claimTypesFlag(c, "release"); err != nil {
		return edit, err
	}
	if edit.withheld, err = claimTypesFlag(c, "remove-release"); err != nil {
		return edit, err
	}
	if edit.source, err = readSource(c, c.String("metadata")); err != nil {
		return edit, err
	}
	if given.NameFormat, err = nameFormatFlag(c); err != nil {
		return edit, err
	}
	if given.Home = c.String("home"); given.Home != "" {
		if provider, err := db.Issuers().Get(c.Context, given.Home); err != nil || provider.Label == "" {
			return edit, cmp.Or(err, errors.New("--home must name an issuer that has --sign-in"))
		}
	}
	if given.Rules, err = rulesFlag(c); err != nil {
		return edit, err
	}
	if given.ActAs, err = userNamesFlag(c, db, "allow-act-as"); err != nil {
		return edit, err
	}
	if given.OnBehalfOf, err = userNamesFlag(c, db, "allow-on-behalf-of"); err != nil {
		return edit, err
	}
	if given.Algorithms, err = algorithmsFlag(c); err != nil {
		return edit, err
	}
	tokenType, err := tokenTypeFlag(c, "token-type")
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
	if e.source != nil {
		if err := e.source.FillParty(party); err != nil {
			return fmt.Errorf("%s: %w", c.String("metadata"), err)
		}
	}
	if party.Release, err = editList(party.Release, e.given.Release, e.withheld); err != nil {
		return err
	}
	if party.ReplyURLs, err = editList(party.ReplyURLs, c.StringSlice("reply-url"), c.StringSlice("remove-reply-url")); err != nil {
		return err
	}
	if party.ActAs, err = editList(party.ActAs, e.given.ActAs, c.StringSlice("remove-act-as")); err != nil {
		return err
	}
	if party.OnBehalfOf, err = editList(party.OnBehalfOf, e.given.OnBehalfOf, c.StringSlice("remove-on-behalf-of")); err != nil {
		return err
	}
	if party.Quirks, err = editQuirks(c, party.Quirks); err != nil {
		return err
	}
	if party.MapsTo, err = editList(party.MapsTo, c.StringSlice("allow-mapping-to"), c.StringSlice("remove-mapping-to")); err != nil {
		return err
	}
	setIf(c, "attribute-profile", &party.AttributeProfile, attrprofile.Profile(strings.ToLower(c.String("attribute-profile"))))
	setSwitch(c, "allow-queries", &party.Queries)
	party.Rules = editRules(c, party.Rules, e.given.Rules)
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
	setIf(c, "name-format", &party.NameFormat, e.given.NameFormat)
	setIf(c, "home", &party.Home, e.given.Home)
	setSwitch(c, "signs-requests", &party.SignsRequests)
	if c.IsSet("logout-url") {
		party.Endpoints = slices.DeleteFunc(party.Endpoints, func(endpoint metadata.Endpoint) bool { return endpoint.Service == metadata.Logout })
		party.Endpoints = append(party.Endpoints, metadata.Endpoint{Service: metadata.Logout, Binding: metadata.Redirect, URL: c.String("logout-url")})
	}
	setSwitch(c, "needs-name", &party.NeedsName)
	return nil
}

func tokenTypeFlag(c *cli.Context, name string) (tokens.Type, error) {
	text := c.String(name)
	if version, err := admin.ParseFormat(text); err == nil {
		return version.Type(), nil
	}
	if uri := tokens.Type(text); !c.IsSet(name) || uri.Version() != "" {
		return uri, nil
	}
	return "", usagef(c, "--%s %q is not saml11, saml20, jwt or one of their URIs", name, text)
}

func nameFormatFlag(c *cli.Context) (string, error) {
	format, known := map[string]string{
		"": "", "unspecified": "", "persistent": tokens.FormatPersistent, "transient": tokens.FormatTransient, "email": tokens.FormatEmail,
		"x509": tokens.FormatX509, "windows": tokens.FormatWindows, "kerberos": tokens.FormatKerberos,
	}[strings.ToLower(c.String("name-format"))]
	if !known {
		return "", usagef(c, "--name-format must be unspecified, persistent, transient, email, x509, windows or kerberos")
	}
	return format, nil
}
