package saml20_test

import (
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	. "example.com/cardbridge/internal/testenv"
	"example.com/cardbridge/tokens"
	"example.com/cardbridge/tokens/saml20"
)

const (
	end          = `NotOnOrAfter="2030-01-31T12:05:00Z"`
	confirmation = `<SubjectConfirmation Method="urn:oasis:names:tc:SAML:2.0:cm:bearer">` +
		`<SubjectConfirmationData ` + end + `/></SubjectConfirmation>`
	audience   = `<AudienceRestriction><Audience>urn:rp</Audience></AudienceRestriction>`
	signature  = `<Signature xmlns="http://www.w3.org/2000/09/xmldsig#"/>`
	signIn     = `<AuthnStatement AuthnInstant="2030-01-31T12:00:00Z"/>`
	attributes = `<AttributeStatement><Attribute Name="urn:role"/></AttributeStatement>`
	conforming = `<Assertion xmlns="urn:oasis:names:tc:SAML:2.0:assertion" Version="2.0" ID="_1"
		IssueInstant="2030-01-31T12:00:00Z"><Issuer>urn:issuer</Issuer>` + signature +
		`<Subject>` + confirmation + `</Subject><Conditions>` + audience + `</Conditions>` +
		signIn + attributes + `</Assertion>`
)

func TestCheckProfile(t *testing.T) {
	for name, c := range map[string]struct{ old, replacement, want string }{
		"conforming":        {end, end, ""},
		"no sign-in":        {signIn, "", "exactly one AuthnStatement"},
		"two sign-ins":      {signIn, signIn + signIn, "exactly one AuthnStatement"},
		"two of attributes": {attributes, attributes + attributes, "more than one AttributeStatement"},
		"no signature":      {signature, "", "not signed"},
		"no confirmation":   {confirmation, "", "no confirmation"},
		"no proof key":      {"cm:bearer", "cm:holder-of-key", "no KeyInfo"},
		"no end":            {end, "", "no NotOnOrAfter"},
		"a recipient":       {end, end + ` Recipient="urn:rp"`, "a Recipient"},
		"a start":           {end, end + ` NotBefore="2030-01-31T12:00:00Z"`, "a NotBefore"},
		"no audience":       {audience, "", "without an audience"},
	} {
		t.Run(name, func(t *testing.T) {
			token, err := saml20.ParseUnverified([]byte(Replace(t, conforming, c.old, c.replacement)))
			OK(t, err)
			violations := token.CheckProfile()
			if c.want == "" {
				Equal(t, len(violations), 0)
				return
			}
			Equal(t, len(violations), 1)
			Contains(t, violations[0].Message, c.want)
		})
	}
}

func TestEncryptedPartsAreNamedAsOmitted(t *testing.T) {
	xml := Replace(t, conforming, "<Subject>", "<Subject><EncryptedID/>")
	xml = Replace(t, xml, "<AttributeStatement>", "<AttributeStatement><EncryptedAttribute/>")
	token, err := saml20.ParseUnverified([]byte(xml))
	OK(t, err)
	if diff := cmp.Diff([]string{"EncryptedID", "EncryptedAttribute"}, token.Omitted()); diff != "" {
		t.Errorf("omitted (-want +got):\n%s", diff)
	}
}

func TestWhatOnlySAML20HasIsReadBack(t *testing.T) {
	noon := time.Date(2030, 1, 31, 12, 0, 0, 0, time.UTC)
	want := tokens.Assertion{
		Version: tokens.SAML20, ID: "_1", Issuer: "urn:issuer", IssueInstant: noon,
		Subject: tokens.Subject{
			Name: tokens.NameID{
				Value: "x1", Format: tokens.FormatPersistent, SPNameQualifier: "urn:rp", SPProvidedID: "7",
			},
			Confirmations: []tokens.Confirmation{
				{
					Method: tokens.Bearer, NotOnOrAfter: noon,
					Recipient: "urn:acs", InResponseTo: "_0", Address: "192.0.2.1",
				},
				{Method: tokens.SenderVouches, NotBefore: noon},
			},
		},
		Conditions: tokens.Conditions{
			Proxy:     &tokens.ProxyRestriction{Count: new(1), Audiences: []string{"urn:next"}},
			Delegates: []tokens.Delegate{{Name: tokens.NameID{Value: "portal"}, Instant: noon}},
		},
		Authentications: []tokens.Authentication{{
			Instant: noon, Method: "urn:password", Authorities: []string{"urn:idp"},
			SessionIndex: "1", SessionNotOnOrAfter: noon,
		}},
	}
	xml, err := saml20.Sign(want, saml20.SignOptions{Key: Pair(t, "ec").Key})
	OK(t, err)
	token, err := saml20.ParseUnverified(xml)
	OK(t, err)
	if diff := cmp.Diff(want, token.UnverifiedContent(), cmpopts.IgnoreFields(want, "Claims")); diff != "" {
		t.Errorf("the assertion (-want +got):\n%s", diff)
	}
}
