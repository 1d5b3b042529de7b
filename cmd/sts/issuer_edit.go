package main

import (
	"cmp"
	"errors"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"example.com/cardbridge/claims"
	"example.com/cardbridge/internal/base/lists"
	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/data/store"
	"example.com/cardbridge/internal/secrets/keyfile"
	"example.com/cardbridge/internal/service/admin"
)

func issuerFlags() []cli.Flag {
	return []cli.Flag{
		listFlag("cert", "trust the certificates or public keys in `FILE`"),
		textFlag("metadata", "trust the signing keys in the SAML or WS-Federation metadata at this `FILE|URL`"),
		listFlag("metadata-cert", "require the metadata to be signed with the certificate in `FILE`"),
		textFlag("jwks", "trust the keys in the JWKS at this `FILE|URL`"),
		caFlag(),
		listFlag("accept", "let it assert this `CLAIM`; all others are dropped"),
		switchFlag("accept-decisions", "pass on its authorization decisions"),
		ruleFlag(),
		listFlag("rp", "let its subjects reach this `ENTITY_ID` (with none, all)"),
		listFlag("audience", "another `NAME` by which its tokens address this service"),
		switchFlag("keep-subject", "pass its subjects' names on as they are"),
		textFlag("algorithms", "its algorithm `PROFILE`: modern, or legacy for SHA-1"),
		textFlag("sign-in", "let people sign in there, and show it under this `LABEL`"),
		&cli.DurationFlag{Name: "session-lifetime", Usage: "let a sign-in there last this `DURATION`", DefaultText: "as long as its token"},
		textFlag("oidc-client-id", "it is an OpenID Connect provider that knows this service by this `ID`"),
		switchFlag("oidc-userinfo", "ask its UserInfo endpoint for the claims that the ID token lacks"),
		switchFlag("password-stdin", "read the client's secret from standard input instead of a prompt"),
	}
}

func issuerUpdateFlags() []cli.Flag {
	return slices.Concat(issuerFlags(), partyLimitFlags(), []cli.Flag{
		switchFlag("remove-keys", "remove the keys that it has so far"),
		listFlag("remove-accept", "stop accepting this `CLAIM`"),
		listFlag("remove-audience", "remove this `NAME` for this service"),
		removeRulesFlag(),
	})
}

// An issuerEdit is what the flags ask for, with their files and URLs already read.
type issuerEdit struct {
	flags  *cli.Context
	given  model.TrustedIssuer
	source *source
}

func readIssuerEdit(c *cli.Context, db *store.Store) (edit issuerEdit, err error) {
	edit.flags, edit.given.EntityID = c, c.Args().First()
	given := &edit.given
	if given.Rules, err = rulesFlag(c); err != nil {
		return edit, err
	}
	if given.Parties, err = partiesFlag(c, db); err != nil {
		return edit, err
	}
	if given.Algorithms, err = algorithmsFlag(c); err != nil {
		return edit, err
	}
	location := cmp.Or(c.String("metadata"), c.String("jwks"))
	switch ways := slices.DeleteFunc([]string{"cert", "metadata", "jwks", "oidc-client-id"}, func(flag string) bool { return !c.IsSet(flag) }); {
	case len(ways) > 1:
		return edit, usagef(c, "give only one of --cert, --metadata, --jwks and --oidc-client-id")
	case c.IsSet("metadata-cert") && !c.IsSet("metadata"):
		return edit, usagef(c, "--metadata-cert goes with --metadata")
	case c.IsSet("oidc-userinfo") && !c.IsSet("oidc-client-id"):
		return edit, usagef(c, "--oidc-userinfo goes with --oidc-client-id")
	case c.IsSet("oidc-client-id"):
		if location, err = readOpenIDClient(c, db, given); err != nil {
			return edit, err
		}
	}
	if given.Keys, err = publicKeysFlag(c, "cert"); err != nil {
		return edit, err
	}
	if edit.source, err = readSource(c, location); err == nil && edit.source != nil {
		err = edit.source.FillIssuer(given)
	}
	return edit, err
}

// readOpenIDClient returns the URL of the provider's keys.
func readOpenIDClient(c *cli.Context, db *store.Store, given *model.TrustedIssuer) (string, error) {
	secret, err := readPassword(c, false)
	if err != nil {
		return "", err
	}
	given.OpenID.ID = c.String("oidc-client-id")
	if given.OpenID.Roots, err = authoritiesFlag(c); err != nil {
		return "", err
	}
	if given.OpenID.Secret, err = store.Seal(db, model.OpenIDSecret, secret); err != nil {
		return "", err
	}
	keysURL, err := admin.DiscoverOpenID(c.Context, given.EntityID, &given.OpenID, c.Bool("oidc-userinfo"))
	if err == nil && !strings.Contains(keysURL, "://") {
		err = errors.New("the OpenID configuration has no jwks_uri")
	}
	return keysURL, err
}

func publicKeysFlag(c *cli.Context, name string) (all []model.PublicKey, err error) {
	for _, path := range c.StringSlice(name) {
		keys, err := readParsed(c, path, keyfile.PublicKeys)
		if err != nil {
			return nil, err
		}
		for _, key := range keys {
			all = append(all, model.PublicKey{Key: key})
		}
	}
	return all, nil
}

func (e issuerEdit) apply(trusted *model.TrustedIssuer) (err error) {
	c := e.flags
	if trusted.Accept, err = editList(trusted.Accept, foreignClaimsFlag(c, "accept"), foreignClaimsFlag(c, "remove-accept")); err != nil {
		return err
	}
	if trusted.Audiences, err = editList(trusted.Audiences, c.StringSlice("audience"), c.StringSlice("remove-audience")); err != nil {
		return err
	}
	if c.Bool("remove-keys") || e.source != nil {
		trusted.Keys, trusted.Origin = nil, e.given.Origin
	}
	setIf(c, "metadata", &trusted.Endpoints, e.given.Endpoints)
	setIf(c, "oidc-client-id", &trusted.OpenID, e.given.OpenID)
	setIf(c, "sign-in", &trusted.Label, c.String("sign-in"))
	setIf(c, "session-lifetime", &trusted.SessionLifetime, c.Duration("session-lifetime"))
	trusted.Keys, trusted.Rules = append(trusted.Keys, e.given.Keys...), editRules(c, trusted.Rules, e.given.Rules)
	setIf(c, "algorithms", &trusted.Algorithms, e.given.Algorithms)
	setSwitch(c, "accept-decisions", &trusted.AcceptDecisions)
	setSwitch(c, "keep-subject", &trusted.KeepSubject)
	trusted.Parties, err = editParties(c, trusted.Parties, e.given.Parties)
	return err
}

// foreignClaimsFlag also takes names that are not URIs, as JWTs have.
func foreignClaimsFlag(c *cli.Context, name string) []string {
	return lists.Map(c.StringSlice(name), func(text string) string {
		if claimType, err := claims.ParseType(text); err == nil {
			return claimType
		}
		note(c, "note: %q is not a URI or a standard claim, so it matches only a claim of exactly that name", text)
		return text
	})
}
