package saml11_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"example.com/cardbridge/claims"
	. "example.com/cardbridge/internal/testenv"
	"example.com/cardbridge/internal/xml/xmltree"
	"example.com/cardbridge/tokens"
	"example.com/cardbridge/tokens/saml11"
)

func TestSignRefusesWhatSAML11HasNoPlaceFor(t *testing.T) {
	now := time.Now()
	for part, edit := range map[string]func(*tokens.Assertion){
		"SPNameQualifier":     func(a *tokens.Assertion) { a.Subject.Name.SPNameQualifier = "urn:rp" },
		"SPProvidedID":        func(a *tokens.Assertion) { a.Subject.Name.SPProvidedID = "alias" },
		"NotBefore":           func(a *tokens.Assertion) { a.Subject.Confirmations[0].NotBefore = now },
		"NotOnOrAfter":        func(a *tokens.Assertion) { a.Subject.Confirmations[0].NotOnOrAfter = now },
		"Recipient":           func(a *tokens.Assertion) { a.Subject.Confirmations[0].Recipient = "urn:rp" },
		"InResponseTo":        func(a *tokens.Assertion) { a.Subject.Confirmations[0].InResponseTo = "_1" },
		"Address":             func(a *tokens.Assertion) { a.Subject.Confirmations[0].Address = "192.0.2.1" },
		"SessionIndex":        func(a *tokens.Assertion) { a.Authentications[0].SessionIndex = "1" },
		"SessionNotOnOrAfter": func(a *tokens.Assertion) { a.Authentications[0].SessionNotOnOrAfter = now },
		"Authorities":         func(a *tokens.Assertion) { a.Authentications[0].Authorities = []string{"urn:idp"} },
		"has no value":        func(a *tokens.Assertion) { a.Claims.Add(claims.Role) },
		"ProxyRestriction":    func(a *tokens.Assertion) { a.Conditions.Proxy = new(tokens.ProxyRestriction) },
		"delegation": func(a *tokens.Assertion) {
			a.Conditions.Delegates = []tokens.Delegate{{Name: tokens.NameID{Value: "portal"}}}
		},
		"one confirmation": func(a *tokens.Assertion) {
			a.Subject.Confirmations = []tokens.Confirmation{{Method: tokens.Bearer}, {Method: tokens.SenderVouches}}
		},
	} {
		t.Run(part, func(t *testing.T) {
			a := tokens.Assertion{
				Issuer: "urn:issuer",
				Subject: tokens.Subject{
					Name:          tokens.NameID{Value: "alice"},
					Confirmations: []tokens.Confirmation{{Method: tokens.Bearer}},
				},
				Authentications: []tokens.Authentication{{Instant: now, Method: "urn:password"}},
			}
			edit(&a)
			_, err := saml11.Sign(a, saml11.SignOptions{Key: Pair(t, "ec").Key})
			Fails(t, err, "saml11: ", part)
		})
	}
}

func TestCheckProfile(t *testing.T) {
	const (
		ds           = `xmlns="http://www.w3.org/2000/09/xmldsig#"`
		audience     = `<AudienceRestrictionCondition><Audience>urn:rp</Audience></AudienceRestrictionCondition>`
		method       = `<ConfirmationMethod>urn:oasis:names:tc:SAML:1.0:cm:bearer</ConfirmationMethod>`
		confirmation = `<SubjectConfirmation>` + method + `</SubjectConfirmation>`
		value        = `<AttributeValue>reader</AttributeValue>`
		split        = `AttributeNamespace="https://claims.test/a" AttributeName="role"`
		whole        = `AttributeNamespace="urn:oasis:names:tc:SAML:2.0:attrname-format:uri" AttributeName=`
		attribute    = `<Attribute ` + split + `>` + value + `</Attribute>`
		subject      = `<Subject>` + confirmation + `</Subject>`
		statement    = `<AttributeStatement>` + subject + attribute + `</AttributeStatement>`
		name         = `<NameIdentifier>alice</NameIdentifier>`
		signature    = `<Signature ` + ds + `/>`
		conforming   = `<Assertion xmlns="urn:oasis:names:tc:SAML:1.0:assertion" MajorVersion="1" MinorVersion="1"
			AssertionID="_1" Issuer="urn:issuer" IssueInstant="2030-01-31T12:00:00Z">
			<Conditions>` + audience + `</Conditions>` + statement + signature + `</Assertion>`
	)
	holderOfKey := strings.Replace(method, "bearer", "holder-of-key", 1)
	certificate := `<KeyInfo ` + ds + `><X509Data><X509Certificate>` +
		xmltree.EncodeBase64(Pair(t, "ec").Certificate.Raw) + `</X509Certificate></X509Data></KeyInfo>`
	for name, c := range map[string]struct {
		old, replacement string
		want             []string
	}{
		"conforming":           {value, value, nil},
		"a URN as claim type":  {split, whole + `"urn:role"`, nil},
		"two statements":       {statement, statement + statement, []string{"2.3.3 MUST"}},
		"no attribute":         {attribute, "", []string{"2.3.3 MUST"}},
		"no value":             {value, "", []string{"2.3.3 MUST"}},
		"a name":               {"<Subject>", "<Subject>" + name, []string{"2.3.3 SHOULD"}},
		"no confirmation":      {confirmation, "", []string{"2.3.3 MUST"}},
		"no signature":         {signature, "", []string{"2.3.3 MUST"}},
		"a URL not split":      {split, whole + `"https://claims.test/a/role"`, []string{"2.3.4 SHOULD"}},
		"no proof key":         {method, holderOfKey, []string{"2.3.5 MUST"}},
		"a certificate as key": {method, holderOfKey + certificate, []string{"2.3.5 SHOULD"}},
		"no audience":          {audience, "", []string{"2.5.1 SHOULD"}},
	} {
		t.Run(name, func(t *testing.T) {
			token, err := saml11.ParseUnverified([]byte(Replace(t, conforming, c.old, c.replacement)))
			OK(t, err)
			var got []string
			for _, violation := range token.CheckProfile() {
				got = append(got, fmt.Sprint(violation.Section, " ", violation.Level))
			}
			if diff := cmp.Diff(c.want, got); diff != "" {
				t.Errorf("violations (-want +got):\n%s", diff)
			}
		})
	}
}
