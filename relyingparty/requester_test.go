package relyingparty_test

import (
	"crypto/tls"
	"errors"
	"testing"
	"time"

	"github.com/beevik/etree"

	"example.com/cardbridge/claims"
	. "example.com/cardbridge/internal/testenv"
	"example.com/cardbridge/internal/wire/samlp"
	. "example.com/cardbridge/relyingparty"
	"example.com/cardbridge/tokens"
)

func (p *provider) requester() *Requester {
	p.t.Helper()
	requester, err := NewRequester(Authority{
		MetadataURL: p.server.URL, EntityID: siteURL, HTTPClient: p.server.Client(), Now: p.clock.Now,
	})
	OK(p.t, err)
	return requester
}

func unchanged(*tokens.Assertion) {}

func TestNewRequesterRefuses(t *testing.T) {
	const metadataURL = "https://localhost/metadata"
	pair := Pair(t, "ec").TLS()
	withCertificate := func(chain [][]byte, key any) Authority {
		certificate := &tls.Certificate{Certificate: chain, PrivateKey: key}
		return Authority{MetadataURL: metadataURL, EntityID: siteURL, Certificate: certificate}
	}
	for name, c := range map[string]struct {
		config Authority
		want   string
	}{
		"no metadata":          {Authority{EntityID: siteURL}, "needs a MetadataURL"},
		"no name":              {Authority{MetadataURL: metadataURL}, "an EntityID"},
		"no key":               {withCertificate(pair.Certificate, nil), "and its key"},
		"no certificate":       {withCertificate(nil, pair.PrivateKey), "needs a certificate"},
		"a broken certificate": {withCertificate([][]byte{{1}}, pair.PrivateKey), "needs a certificate"},
	} {
		t.Run(name, func(t *testing.T) {
			_, err := NewRequester(c.config)
			Fails(t, err, c.want)
		})
	}
}

func TestUnusableMetadataIsRefused(t *testing.T) {
	for want, edit := range map[string]func(*etree.Element){
		"no identity provider": without("IDPSSODescriptor", "AttributeAuthorityDescriptor",
			"PDPDescriptor", "RoleDescriptor"),
		"no signing key":      without("KeyDescriptor"),
		"no AttributeService": without("AttributeService"),
		"expired":             func(e *etree.Element) { e.CreateAttr("validUntil", "2030-01-01T11:00:00Z") },
	} {
		t.Run(want, func(t *testing.T) {
			p := newProvider(t)
			p.publish("ec-idp", edit)
			_, err := p.requester().Attributes(t.Context(), alice, claims.Set{})
			Fails(t, err, want)
			Equal(t, p.queriesSoFar(), 0)
		})
	}
}

func TestANewKeyIsFetchedAtMostOnceAMinute(t *testing.T) {
	p := newProvider(t)
	requester := p.requester()
	ask := func(key string) error {
		p.answerWith(success, p.assertion(key, unchanged))
		_, err := requester.Attributes(t.Context(), alice, claims.Set{})
		return err
	}
	OK(t, ask("ec-idp"))
	p.publish("ec-next", without())
	isRefusal(t, ask("ec-next"), Untrusted, "not pinned")
	p.clock.Advance(time.Minute)
	OK(t, ask("ec-next"))

	// Metadata that has gone bad does not replace the last good copy.
	p.publish("ec-idp", without("KeyDescriptor"))
	p.clock.Advance(time.Minute)
	isRefusal(t, ask("ec-idp"), Untrusted, "not pinned")
	OK(t, ask("ec-next"))
}

func TestAnAnswerMustBeAboutWhatWasAsked(t *testing.T) {
	p := newProvider(t)
	requester := p.requester()
	t.Run("another subject", func(t *testing.T) {
		p.answerWith(success, p.assertion("ec-idp", func(a *tokens.Assertion) { a.Subject.Name.Value = "bob" }))
		_, err := requester.Attributes(t.Context(), alice, claims.Set{})
		isRefusal(t, err, Confirmation, "another subject")
	})
	t.Run("another assertion", func(t *testing.T) {
		p.answerWith(success, p.assertion("ec-idp", func(a *tokens.Assertion) { a.ID = "_1" }))
		_, err := requester.Assertion(t.Context(), "_1")
		OK(t, err)
		_, err = requester.Assertion(t.Context(), "_2")
		isRefusal(t, err, Confirmation, "or assertion")
	})

	read := []tokens.Action{{Namespace: tokens.ActionsRWEDC, Name: "Read"}}
	write := []tokens.Action{{Namespace: tokens.ActionsRWEDC, Name: "Write"}}
	permit := func(resource string, actions []tokens.Action) tokens.Decision {
		return tokens.Decision{Resource: resource, Effect: tokens.Permit, Actions: actions}
	}
	for name, decisions := range map[string][]tokens.Decision{
		"no decision":      nil,
		"two decisions":    {permit("urn:report", read), permit("urn:report", read)},
		"another resource": {permit("urn:other", read)},
		"other actions":    {permit("urn:report", write)},
	} {
		t.Run(name, func(t *testing.T) {
			p.answerWith(success, p.assertion("ec-idp", func(a *tokens.Assertion) { a.Decisions = decisions }))
			_, err := requester.Decision(t.Context(), alice, "urn:report", read)
			isRefusal(t, err, Malformed, "another resource or other actions")
		})
	}
}

func TestAnAuthoritysRefusalIsAnError(t *testing.T) {
	p := newProvider(t)
	requester := p.requester()
	for name, ask := range map[string]func() error{
		"Terminate": func() error { return requester.Terminate(t.Context(), alice.Name) },
		"Attributes": func() error {
			_, err := requester.Attributes(t.Context(), alice, claims.Set{})
			return err
		},
		"MapName": func() error {
			_, err := requester.MapName(t.Context(), alice.Name, "urn:other")
			return err
		},
	} {
		t.Run(name, func(t *testing.T) {
			p.answerWith(samlp.Status{Code: samlp.Requester, Detail: samlp.UnknownPrincipal}, "")
			Equal(t, errors.Is(ask(), ErrUnknownSubject), true)
			p.answerWith(samlp.Status{Code: samlp.Requester, Detail: samlp.RequestDenied}, "")
			Fails(t, ask(), "RequestDenied")
		})
	}
}

func TestAnEmptyAliasDoesNotEndAName(t *testing.T) {
	p := newProvider(t)
	p.answerWith(success, "")
	Fails(t, p.requester().SetAlias(t.Context(), alice.Name, ""), "cannot be empty")
	Equal(t, p.queriesSoFar(), 0)
}
