package saml_test

import (
	"fmt"
	"strings"
	"testing"

	. "example.com/cardbridge/internal/testenv"
	"example.com/cardbridge/internal/wire/saml"
	"example.com/cardbridge/internal/xml/ns"
	"example.com/cardbridge/internal/xml/xmldsig"
	"example.com/cardbridge/internal/xml/xmlenc"
	"example.com/cardbridge/internal/xml/xmltree"
	"example.com/cardbridge/tokens"
)

func assertion11(content string) string {
	return fmt.Sprintf(`<Assertion xmlns=%q MajorVersion="1" MinorVersion="1" AssertionID="_1" Issuer="urn:issuer"
		IssueInstant="2030-01-31T12:00:00Z">%s</Assertion>`, ns.SAML11, content)
}

func assertion20(content string) string {
	return fmt.Sprintf(`<Assertion xmlns=%q xmlns:xsi=%q xmlns:d=%q xmlns:ds=%q Version="2.0" ID="_1"
		IssueInstant="2030-01-31T12:00:00Z"><Issuer>urn:issuer</Issuer>%s</Assertion>`,
		ns.SAML20, ns.XSI, ns.Delegation, ns.DS, content)
}

func within(name, content string) string { return "<" + name + ">" + content + "</" + name + ">" }

// numbered repeats format with the numbers from 0.
func numbered(count int, format string) string {
	var all strings.Builder
	for i := range count {
		fmt.Fprintf(&all, format, i)
	}
	return all.String()
}

// encrypted returns an element of SAML 2.0, encrypted for the key "rp".
func encrypted(t *testing.T, name string) string {
	t.Helper()
	data, err := xmlenc.Recipient{Certificate: Pair(t, "rp").Certificate}.Encrypt(ns.SAML20.New(name))
	OK(t, err)
	xml, err := xmltree.Marshal(data)
	OK(t, err)
	return string(xml)
}

func TestReadRefuses(t *testing.T) {
	subject11 := func(content string) string { return within("SubjectStatement", within("Subject", content)) }
	subject20 := func(content string) string { return assertion20(within("Subject", content)) }
	conditions := func(content string) string { return assertion20(within("Conditions", content)) }
	keyed := subject11(`<SubjectConfirmation><ConfirmationMethod>urn:method</ConfirmationMethod>` +
		`<KeyInfo xmlns="` + string(ns.DS) + `"><KeyName>%d</KeyName></KeyInfo></SubjectConfirmation>`)
	least11 := assertion11(subject11(""))
	for want, xml := range map[string]string{
		"not a SAML assertion":              "<Assertion/>",
		`version "1.0"`:                     Replace(t, least11, `MinorVersion="1"`, `MinorVersion="0"`),
		`version "2.1"`:                     Replace(t, assertion20(""), `Version="2.0"`, `Version="2.1"`),
		"at least one statement":            assertion11(""),
		"<Other> does not belong":           assertion11("<Other/>"),
		"<Another> does not belong":         assertion20("<Another/>"),
		"<ds:Object> does not belong":       assertion20("<ds:Object/>"),
		"in <AttributeStatement>":           assertion20(within("AttributeStatement", "<Other/>")),
		"no <ConfirmationMethod>":           assertion11(subject11("<SubjectConfirmation/>")),
		"more than 16 proof keys":           assertion11(numbered(17, keyed)),
		"more than 16 confirmations":        subject20(numbered(17, `<SubjectConfirmation Method="urn:%d"/>`)),
		"both a <NameID> and":               subject20("<NameID/>" + within("EncryptedID", encrypted(t, "NameID"))),
		"<BaseID>":                          subject20("<BaseID/>"),
		"holds <Issuer>, expected <NameID>": subject20(within("EncryptedID", encrypted(t, "Issuer"))),
		"more than one <OneTimeUse>":        conditions("<OneTimeUse/><OneTimeUse/>"),
		"more than one <ProxyRestriction>":  conditions("<ProxyRestriction/><ProxyRestriction/>"),
		"no <Delegate>":                     conditions(`<Condition xsi:type="d:DelegationRestrictionType"/>`),
		"not Permit, Deny or":               assertion20(`<AuthzDecisionStatement Decision="Allow"/>`),
	} {
		t.Run(want, func(t *testing.T) {
			_, err := read([]byte(xml), saml.ReadOptions{Decrypter: xmlenc.Decrypter{Keys: Decrypters(t, "rp")}})
			Fails(t, err, want)
		})
	}
}

func TestAMethodsShortNameIsNotTheMethod(t *testing.T) {
	xml := assertion20(within("Subject", `<SubjectConfirmation Method="bearer"/>`))
	doc, err := read([]byte(xml), saml.ReadOptions{})
	OK(t, err)
	Equal(t, doc.Subject.Confirmations[0].Method, "./bearer")
}

func readQuery(content string, version tokens.Version) (saml.QueryParts, error) {
	namespace := ns.SAML20
	if version == tokens.SAML11 {
		namespace = ns.SAML11
	}
	e, err := xmltree.Parse(fmt.Appendf(nil, "<Query xmlns=%q>%s</Query>", namespace, content), xmltree.Options{})
	if err != nil {
		return saml.QueryParts{}, err
	}
	return saml.ReadQuery(e, version, xmlenc.Decrypter{})
}

func TestReadQueryRefuses(t *testing.T) {
	for name, c := range map[string]struct{ content, want string }{
		"an attribute twice":  {`<Attribute Name="a"/><Attribute Name="a"/>`, "twice"},
		"too many attributes": {numbered(102, `<Attribute Name="a%d"/>`), "too many"},
		"too many actions":    {numbered(101, `<Action>%d</Action>`), "more than 100"},
		"too much evidence":   {within("Evidence", numbered(101, `<Assertion ID="_%d"/>`)), "more than 100"},
	} {
		t.Run(name, func(t *testing.T) {
			_, err := readQuery(c.content, tokens.SAML20)
			Fails(t, err, c.want)
		})
	}
}

func FuzzReadQuery(f *testing.F) {
	f.Add(`<Subject><NameID>alice</NameID></Subject><Attribute Name="a"/><Action>Read</Action>`)
	f.Add(`<AttributeDesignator AttributeNamespace="urn:a" AttributeName="b"/><Evidence><Assertion/></Evidence>`)
	f.Fuzz(func(t *testing.T, content string) {
		for _, version := range []tokens.Version{tokens.SAML11, tokens.SAML20} {
			query, err := readQuery(content, version)
			if err == nil && len(query.Actions)+len(query.IDs)+len(query.Evidence)+len(query.EvidenceIDs) > 100 {
				t.Errorf("a query of SAML %s passed with more than 100 parts", version)
			}
		}
	})
}

func TestANameIsNotEncryptedWithoutAKey(t *testing.T) {
	a := tokens.Assertion{Version: tokens.SAML20, ID: "_1"}
	a.Subject.Name.Value = "alice"
	_, err := saml.Write(a, saml.WriteOptions{Signer: xmldsig.Signer{Key: Pair(t, "ec").Key}, EncryptName: true})
	Fails(t, err, "no key to encrypt the name to")
}

func TestSAML11DelegatesGoOnlyInABoundedActorClaim(t *testing.T) {
	a := tokens.Assertion{Version: tokens.SAML11, ID: "_1"}
	a.Conditions.Delegates = make([]tokens.Delegate, 17)
	_, err := saml.Write(a, saml.WriteOptions{Signer: xmldsig.Signer{Key: Pair(t, "ec").Key}})
	Fails(t, err, "no delegation condition")
	Fails(t, saml.LowerDelegates(&a), "more than 16 delegates")
}
