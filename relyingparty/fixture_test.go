package relyingparty_test

import (
	"errors"
	"strings"
	"testing"
	"time"

	"github.com/beevik/etree"

	. "example.com/cardbridge/internal/testenv"
	"example.com/cardbridge/internal/wire/saml"
	"example.com/cardbridge/internal/xml/keyinfo"
	"example.com/cardbridge/internal/xml/xmldsig"
	"example.com/cardbridge/internal/xml/xmltree"
	"example.com/cardbridge/relyingparty"
)

// The tokens below are valid once each <SIGN/> has become a signature.
const (
	times  = `NotBefore="2030-01-01T12:00:00Z" NotOnOrAfter="2030-01-01T13:00:00Z"`
	bearer = `<SubjectConfirmation Method="urn:oasis:names:tc:SAML:2.0:cm:bearer"/>`
	nameID = `<NameID>alice@example.test.evil.test</NameID>`
	role   = `<Attribute Name="urn:role"><AttributeValue>reader</AttributeValue></Attribute>`

	saml20 = `<Assertion xmlns="urn:oasis:names:tc:SAML:2.0:assertion" ID="_a" Version="2.0" IssueInstant="2030-01-01T12:00:00Z">` +
		`<Issuer>urn:issuer</Issuer><SIGN/><Subject>` + nameID + bearer + `</Subject>` +
		`<Conditions ` + times + `><AudienceRestriction><Audience>urn:rp</Audience></AudienceRestriction></Conditions>` +
		`<AttributeStatement>` + role + `</AttributeStatement></Assertion>`

	name11    = `<NameIdentifier>alice@example.test.evil.test</NameIdentifier>`
	method11  = `<ConfirmationMethod>urn:oasis:names:tc:SAML:1.0:cm:bearer</ConfirmationMethod>`
	bearer11  = `<SubjectConfirmation>` + method11 + `</SubjectConfirmation>`
	subject11 = `<Subject>` + name11 + bearer11 + `</Subject>`

	saml11 = `<Assertion xmlns="urn:oasis:names:tc:SAML:1.0:assertion" AssertionID="_a" MajorVersion="1" MinorVersion="1" ` +
		`Issuer="urn:issuer" IssueInstant="2030-01-01T12:00:00Z">` +
		`<Conditions ` + times + `><AudienceRestrictionCondition><Audience>urn:rp</Audience></AudienceRestrictionCondition></Conditions>` +
		`<AttributeStatement>` + subject11 + `<Attribute AttributeName="urn:role" AttributeNamespace="urn:mace:shibboleth:1.0:attributeNamespace:uri">` +
		`<AttributeValue>reader</AttributeValue></Attribute></AttributeStatement><SIGN/></Assertion>`
)

func response20(content string) string {
	return `<p:Response xmlns:p="urn:oasis:names:tc:SAML:2.0:protocol" ID="_r"><p:Status>` +
		`<p:StatusCode Value="urn:oasis:names:tc:SAML:2.0:status:Success"/></p:Status>` + content + `</p:Response>`
}

func response11(content string) string {
	return `<p:Response xmlns:p="urn:oasis:names:tc:SAML:1.0:protocol" ResponseID="_r"><p:Status>` +
		`<p:StatusCode Value="p:Success"/></p:Status>` + content + `</p:Response>`
}

func envelope(header, body string) string {
	return `<s:Envelope xmlns:s="http://www.w3.org/2003/05/soap-envelope"><s:Header>` + header + `</s:Header><s:Body>` + body + `</s:Body></s:Envelope>`
}

func unsigned(token string) string { return strings.Replace(token, "<SIGN/>", "", 1) }

// A party is a relying party that trusts the key "issuer" for urn:issuer, and
// "other" for urn:other. Its options can be changed until its first check.
type party struct {
	relyingparty.Options
	relyingparty.Presentation
	t        testing.TB
	clock    *Clock
	verifier *relyingparty.Verifier
}

func newParty(t testing.TB) *party {
	t.Helper()
	p := &party{t: t, clock: NewClock(time.Date(2030, 1, 1, 12, 30, 0, 0, time.UTC))}
	p.Options = relyingparty.Options{Issuers: new(relyingparty.IssuerPool), Audiences: []string{"urn:rp"}, Now: p.clock.Now}
	p.Issuers.AddCertificate("urn:issuer", Pair(t, "issuer").Certificate)
	p.Issuers.AddCertificate("urn:other", Pair(t, "other").Certificate)
	return p
}

func (p *party) verify(data string) (*relyingparty.Token, error) {
	p.t.Helper()
	if p.verifier == nil {
		var err error
		p.verifier, err = relyingparty.NewVerifier(p.Options)
		OK(p.t, err)
	}
	return p.verifier.Verify(p.t.Context(), []byte(data), p.Presentation)
}

func (p *party) accepts(data string) *relyingparty.Token {
	p.t.Helper()
	token, err := p.verify(data)
	OK(p.t, err)
	return token
}

func (p *party) refuses(data string, reason relyingparty.Reason, words ...string) relyingparty.Error {
	p.t.Helper()
	token, err := p.verify(data)
	refusal, ok := errors.AsType[*relyingparty.Error](err)
	if !ok || token != nil || refusal.Reason != reason {
		p.t.Fatalf("got %v, want a refusal for %s", err, reason)
	}
	Contains(p.t, refusal.Error(), words...)
	return *refusal
}

// with returns a fresh party, after edit has changed its options.
func with(t testing.TB, edit func(*party)) *party {
	t.Helper()
	p := newParty(t)
	edit(p)
	return p
}

func parse(t testing.TB, xml string) *etree.Element {
	t.Helper()
	e, err := xmltree.Parse([]byte(xml), xmltree.Options{})
	OK(t, err)
	return e
}

func marshal(t testing.TB, e *etree.Element) string {
	t.Helper()
	xml, err := xmltree.Marshal(e)
	OK(t, err)
	return string(xml)
}

func signer(t testing.TB, key string) xmldsig.Signer {
	t.Helper()
	pair := Pair(t, key)
	return xmldsig.Signer{Key: pair.Key, KeyInfo: keyinfo.ForCertificate(pair.Certificate)}
}

// sign applies pairs of old and new text to xml, and has the issuer sign it.
func sign(t testing.TB, xml string, edits ...string) string {
	t.Helper()
	for ; len(edits) > 0; edits = edits[2:] {
		xml = Replace(t, xml, edits[0], edits[1])
	}
	return signWith(t, signer(t, "issuer"), xml)
}

func signWith(t testing.TB, s xmldsig.Signer, xml string) string {
	t.Helper()
	var visit func(*etree.Element)
	visit = func(e *etree.Element) {
		for _, child := range e.ChildElements() {
			visit(child)
		}
		if mark := e.SelectElement("SIGN"); mark != nil {
			index := mark.Index()
			e.RemoveChild(mark)
			OK(t, s.SignEnveloped(xmldsig.Target{ID: saml.ID(e), Element: e}, index))
		}
	}
	root := parse(t, xml)
	visit(root)
	return marshal(t, root)
}

// cut returns the first element with this qualified name, as text.
func cut(t testing.TB, xml, name string) string {
	t.Helper()
	Contains(t, xml, "<"+name, "</"+name+">")
	return xml[strings.Index(xml, "<"+name) : strings.Index(xml, "</"+name+">")+len(name)+3]
}

func bothVersions(t *testing.T, test func(t *testing.T, token string, response func(string) string)) {
	t.Helper()
	t.Run("1.1", func(t *testing.T) { test(t, saml11, response11) })
	t.Run("2.0", func(t *testing.T) { test(t, saml20, response20) })
}
