package samlp_test

import (
	"testing"

	. "example.com/cardbridge/internal/testenv"
	"example.com/cardbridge/internal/wire/metadata"
	"example.com/cardbridge/internal/wire/samlp"
	"example.com/cardbridge/internal/xml/xmlenc"
	"example.com/cardbridge/internal/xml/xmltree"
)

func FuzzQuery(f *testing.F) {
	const header = ` xmlns:p="urn:oasis:names:tc:SAML:2.0:protocol" xmlns="urn:oasis:names:tc:SAML:2.0:assertion" ` +
		`ID="a" Version="2.0" IssueInstant="2026-01-01T00:00:00Z"`
	f.Add(`<p:AuthzDecisionQuery` + header + ` Resource="urn:a"><Subject><NameID>a</NameID></Subject>` +
		`<Action>Read</Action><Attribute Name="a"/><Evidence><AssertionIDRef>a</AssertionIDRef></Evidence>` +
		`</p:AuthzDecisionQuery>`)
	f.Add(`<p:ManageNameIDRequest` + header + `><NameID>a</NameID><p:NewID>b</p:NewID>` +
		`<p:NameIDPolicy AllowCreate="1"/></p:ManageNameIDRequest>`)
	f.Add(`<Request xmlns="urn:oasis:names:tc:SAML:1.0:protocol" RequestID="a" MajorVersion="1" MinorVersion="1" ` +
		`IssueInstant="2026-01-01T00:00:00Z"><AttributeQuery/></Request>`)
	f.Fuzz(func(t *testing.T, text string) {
		e, err := xmltree.Parse([]byte(text), xmltree.Options{})
		if err != nil {
			return
		}
		m, err := samlp.Read(e, metadata.SOAP)
		if err != nil {
			return
		}
		m.ClaimedKey()
		_, _ = m.NameMapping(xmlenc.Decrypter{})
		if change, err := m.NameChange(xmlenc.Decrypter{}); err == nil {
			Equal(t, change.Name.Value != "", true)
		}
		if q, err := m.Query(xmlenc.Decrypter{}); err == nil && q.Kind == samlp.DecisionQuery {
			Equal(t, len(q.Actions) > 0, true)
		}
	})
}
