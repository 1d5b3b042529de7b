package main

import (
	"crypto/tls"
	"net/url"
	"strings"
	"time"

	"github.com/urfave/cli/v2"

	"example.com/cardbridge/claims"
	"example.com/cardbridge/internal/base/lists"
	"example.com/cardbridge/internal/xml/xmltree"
	"example.com/cardbridge/proofkeys"
	"example.com/cardbridge/relyingparty"
	"example.com/cardbridge/tokens"
)

// A question asks an authority what the flags say.
type question func(*cli.Context, *relyingparty.Requester, tokens.Subject) (tokens.Assertion, error)

func queryCommand() *cli.Command {
	attribute := listFlag("attribute", "only this `CLAIM[=VALUE]`")
	session := textFlag("session-index", "only the session with this `INDEX`")
	decision := append(accessFlags(), listFlag("evidence", "a `FILE` with an assertion to rely on"))
	return &cli.Command{
		Name:  "query",
		Usage: "ask a SAML 2.0 authority, as a relying party",
		Subcommands: []*cli.Command{
			questionCommand("attributes", "ask for a subject's attributes", askAttributes, aboutSubject(attribute)...),
			questionCommand("authn", "ask for a subject's sessions", askSessions, aboutSubject(session)...),
			questionCommand("decision", "ask whether a subject may do something", askDecision,
				aboutSubject(decision...)...),
			questionCommand("assertion", "fetch an assertion", askAssertion, textFlag("id", "its `ID`")),
		},
	}
}

func questionCommand(name, usage string, ask question, flags ...cli.Flag) *cli.Command {
	return &cli.Command{
		Name:   name,
		Usage:  usage,
		Action: func(c *cli.Context) error { return query(c, ask) },
		Flags: append(flags,
			textFlag("sts", "the authority's `URL`, or that of its metadata"),
			textFlag("rp", "ask as the relying party with this `ENTITY_ID`"),
			textFlag("cert", "its certificate `FILE`"),
			textFlag("key", "its key `FILE`, to sign and decrypt with"),
			textFlag("secret-file", "a `FILE` with its secret for HTTP Basic"),
			caFlag(),
			jsonFlag(),
		),
	}
}

// aboutSubject adds the flags that name a subject.
func aboutSubject(flags ...cli.Flag) []cli.Flag {
	return append(flags,
		textFlag("subject", "the subject's `NAME`"),
		textFlag("name-format", "the name's `FORMAT`, such as persistent"),
		textFlag("subject-cert", "name the subject by the certificate in `FILE`"),
	)
}

func askSessions(c *cli.Context, q *relyingparty.Requester, subject tokens.Subject) (tokens.Assertion, error) {
	return q.Authentications(c.Context, subject, c.String("session-index"))
}

func askAssertion(c *cli.Context, q *relyingparty.Requester, _ tokens.Subject) (tokens.Assertion, error) {
	return q.Assertion(c.Context, c.String("id"))
}

func askAttributes(c *cli.Context, q *relyingparty.Requester, subject tokens.Subject) (tokens.Assertion, error) {
	var wanted claims.Set
	for _, text := range c.StringSlice("attribute") {
		name, value, hasValue := strings.Cut(text, "=")
		if claimType, err := claims.ParseType(name); err == nil { // Any other is an attribute's own name.
			name = claimType
		}
		wanted.Add(name)
		if hasValue {
			wanted.Add(name, value)
		}
	}
	return q.Attributes(c.Context, subject, wanted)
}

func askDecision(c *cli.Context, q *relyingparty.Requester, subject tokens.Subject) (tokens.Assertion, error) {
	actions, err := actionsFlag(c)
	if err != nil {
		return tokens.Assertion{}, err
	}
	var evidence [][]byte
	for _, path := range c.StringSlice("evidence") {
		data, err := readInput(c, path, xmltree.DefaultMaxBytes)
		if err != nil {
			return tokens.Assertion{}, err
		}
		evidence = append(evidence, data)
	}
	return q.Decision(c.Context, subject, c.String("resource"), actions, evidence...)
}

func requesterFlags(c *cli.Context) (*relyingparty.Requester, error) {
	if err := requireFlags(c, "sts", "rp"); err != nil {
		return nil, err
	}
	config := relyingparty.Authority{MetadataURL: c.String("sts"), EntityID: c.String("rp")}
	if address, err := url.Parse(config.MetadataURL); err == nil && strings.Trim(address.Path, "/") == "" {
		config.MetadataURL = address.JoinPath("metadata").String()
	}
	roots, err := rootsFlag(c)
	if err == nil {
		config.Certificate, err = clientCertificateFlags(c)
	}
	if err == nil && c.IsSet("secret-file") {
		config.Secret, err = readSecretFile(c, "secret-file", "Secret", false)
	}
	if err != nil {
		return nil, err
	}
	config.HTTPClient = newHTTPClient(&tls.Config{MinVersion: tls.VersionTLS12, RootCAs: roots})
	return relyingparty.NewRequester(config)
}

func subjectFlags(c *cli.Context) (subject tokens.Subject, err error) {
	if c.Command.Name == "assertion" {
		return subject, requireFlags(c, "id")
	} else if !c.IsSet("subject") && !c.IsSet("subject-cert") {
		return subject, usagef(c, "say whom it is about, with --subject or --subject-cert")
	}
	subject.Name.Value = c.String("subject")
	subject.Name.Format, err = nameFormatFlag(c)
	if err != nil || !c.IsSet("subject-cert") {
		return subject, err
	}
	certificate, err := readCertificate(c, c.String("subject-cert"))
	if err == nil {
		key := proofkeys.FromCertificate(certificate)
		subject.Confirmations = []tokens.Confirmation{{Method: tokens.HolderOfKey, Key: key}}
	}
	return subject, err
}

type answerView struct {
	ID           string        `json:"id"`
	Subject      string        `json:"subject"`
	NotOnOrAfter time.Time     `json:"not_on_or_after"`
	Claims       claims.Set    `json:"claims"`
	Sessions     []sessionView `json:"sessions"`
	Decision     tokens.Effect `json:"decision,omitempty"`
}

type sessionView struct {
	Instant time.Time `json:"instant"`
	Method  string    `json:"method"`
	Index   string    `json:"index"`
}

func (v sessionView) String() string { return xmltree.FormatTime(v.Instant) + " " + v.Method }

func query(c *cli.Context, ask question) error {
	subject, err := subjectFlags(c)
	if err != nil {
		return err
	}
	requester, err := requesterFlags(c)
	if err != nil {
		return err
	}
	a, err := ask(c, requester, subject)
	if err != nil {
		return err
	}
	v := answerView{ID: a.ID, Subject: a.Subject.Name.Value, NotOnOrAfter: a.Conditions.NotOnOrAfter, Claims: a.Claims}
	v.Sessions = lists.Map(a.Authentications, func(s tokens.Authentication) sessionView {
		return sessionView{s.Instant, s.Method, s.SessionIndex}
	})
	if len(a.Decisions) > 0 {
		v.Decision = a.Decisions[0].Effect
	}
	return renderVerdict(c, v.Decision == "" || v.Decision == tokens.Permit, v, func(t *table) {
		t.field("Assertion", v.ID)
		t.field("Subject", v.Subject)
		t.field("Valid until", xmltree.FormatTime(v.NotOnOrAfter))
		t.field("Decision", string(v.Decision))
		t.field("Signed in", lists.Map(v.Sessions, sessionView.String)...)
		t.claims(v.Claims)
	})
}
