package subjectprofile_test

import (
	"fmt"
	"strings"
	"testing"

	. "example.com/cardbridge/internal/testenv"
	"example.com/cardbridge/internal/xml/keyinfo"
	"example.com/cardbridge/internal/xml/xmltree"
	"example.com/cardbridge/proofkeys"
	"example.com/cardbridge/subjectprofile"
	"example.com/cardbridge/tokens"
)

const (
	alice  = `<NameIdentifier>alice</NameIdentifier>`
	method = `<ConfirmationMethod>urn:oasis:names:tc:SAML:1.0:cm:%s</ConfirmationMethod>`
)

func assertion(statements ...string) []byte {
	return []byte(`<Assertion xmlns="urn:oasis:names:tc:SAML:1.0:assertion"
xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance"
		xmlns:sap="urn:oasis:names:tc:SAML:1.1:profiles:assertion:subject" AssertionID="_1" Issuer="urn:i"
		IssueInstant="2030-01-01T00:00:00Z" MajorVersion="1" MinorVersion="1">` +
		strings.Join(statements, "") + `</Assertion>`)
}

func about(subject string) string {
	return `<SubjectStatement xsi:type="sap:SubjectStatementType"><Subject>` + subject + `</Subject></SubjectStatement>`
}

func named(attributes string) string {
	return about(`<NameIdentifier ` + attributes + `>alice</NameIdentifier>`)
}

func holding(keyInfo string) string {
	return about(alice + `<SubjectConfirmation>` + fmt.Sprintf(method, "holder-of-key") +
		keyInfo + `</SubjectConfirmation>`)
}

func keyInfo(t *testing.T, key proofkeys.Key) string {
	t.Helper()
	e, err := keyinfo.Write(key, nil)
	OK(t, err)
	xml, err := xmltree.Marshal(e)
	OK(t, err)
	return string(xml)
}

func TestCheckAssertion(t *testing.T) {
	const (
		formats    = `Format="urn:oasis:names:tc:SAML:1.1:nameid-format:`
		deprecated = `Format="urn:oasis:names:tc:SAML:1.0:assertion#`
		ds         = `"http://www.w3.org/2000/09/xmldsig#"`
	)
	certificate := Pair(t, "rsa").Certificate
	ec := Pair(t, "ec").Certificate
	asCertificate := holding(keyInfo(t, proofkeys.FromCertificate(certificate)))
	asValue := holding(keyInfo(t, proofkeys.FromPublicKey(certificate.PublicKey)))
	ecCertificate := holding(keyInfo(t, proofkeys.FromCertificate(ec)))
	ecValue := holding(keyInfo(t, proofkeys.FromPublicKey(ec.PublicKey)))
	asDER := holding(`<KeyInfo xmlns=` + ds + `><DEREncodedKeyValue xmlns="http://www.w3.org/2009/xmldsig11#">` +
		xmltree.EncodeBase64(certificate.RawSubjectPublicKeyInfo) + `</DEREncodedKeyValue></KeyInfo>`)
	keyName := holding(`<KeyInfo xmlns=` + ds + `><KeyName>k</KeyName></KeyInfo>`)
	bearer := `<SubjectConfirmation>` + fmt.Sprintf(method, "bearer") + `</SubjectConfirmation>`

	for name, c := range map[string]struct {
		statements []string
		want       string
	}{
		"SubjectStatementType":     {[]string{about(alice)}, ""},
		"no name":                  {[]string{about(bearer)}, "2.3 SHOULD"},
		"qualifier":                {[]string{named(`NameQualifier="q" ` + formats + `emailAddress"`)}, "2.3 SHOULD"},
		"qualifier without format": {[]string{named(`NameQualifier="q"`)}, "2.3 SHOULD"},
		"qualifier of other format": {
			[]string{named(`NameQualifier="q" Format="urn:mace:shibboleth:1.0:nameIdentifier"`)}, "",
		},
		"deprecated email":   {[]string{named(deprecated + `emailAddress"`)}, "2.3 MUST"},
		"deprecated X.509":   {[]string{named(deprecated + `X509SubjectName"`)}, "2.3 MUST"},
		"deprecated Windows": {[]string{named(deprecated + `WindowsDomainQualifiedName"`)}, "2.3 MUST"},
		"two methods":        {[]string{holding(fmt.Sprintf(method, "bearer"))}, "2.3 MUST"},
		"no subject":         {[]string{about(alice), `<Statement xsi:type="Other"/>`}, "3.3 MUST"},
		"AuthorityBinding": {
			[]string{`<AuthenticationStatement><Subject>` + alice + `</Subject>` +
				`<AuthorityBinding/></AuthenticationStatement>`}, "3.3 MUST",
		},
		"extension with content": {
			[]string{strings.Replace(about(alice), `</Subject>`, `</Subject><Extra/>`, 1)}, "4.1 MUST",
		},
		"no Format is unspecified": {[]string{about(alice), named(formats + `unspecified"`)}, ""},
		"other format":             {[]string{about(alice), named(formats + `emailAddress"`)}, "3.3 MUST"},
		"other name": {
			[]string{about(alice), about(alice), about(`<NameIdentifier>Alice</NameIdentifier>`)}, "3.3 MUST",
		},
		"one unconfirmed":         {[]string{about(alice + bearer), about(alice)}, "3.3 MUST"},
		"one key in three forms":  {[]string{asCertificate, asValue, asDER}, ""},
		"one EC key in two forms": {[]string{ecCertificate, ecValue}, ""},
		"one key name, respelled": {
			[]string{keyName, holding(`<d:KeyInfo xmlns:d=` + ds + `> <d:KeyName> k </d:KeyName></d:KeyInfo>`)}, "",
		},
		"two key names": {[]string{keyName, strings.Replace(keyName, ">k<", ">other<", 1)}, "3.3 MUST"},
		"two keys":      {[]string{asValue, ecValue}, "3.3 MUST"},
	} {
		t.Run(name, func(t *testing.T) {
			violations, err := subjectprofile.CheckAssertion(assertion(c.statements...))
			OK(t, err)
			var got []string
			for _, v := range violations {
				got = append(got, v.Section+" "+string(v.Level))
			}
			Equal(t, strings.Join(got, ", "), c.want)
			Equal(t, subjectprofile.Conforms(violations), !strings.Contains(c.want, "MUST"))
		})
	}
}

func TestCheckAssertionNeedsSAML11(t *testing.T) {
	_, err := subjectprofile.CheckAssertion([]byte(`<Assertion xmlns="urn:oasis:names:tc:SAML:2.0:assertion"
ID="_1" Version="2.0"
		IssueInstant="2030-01-01T00:00:00Z"><Issuer>i</Issuer></Assertion>`))
	Fails(t, err, "SAML 2.0")
}

func ExampleStronglyMatches() {
	named := tokens.Subject{Name: tokens.NameID{Value: "alice"}}
	confirmed := tokens.Subject{Name: named.Name, Confirmations: []tokens.Confirmation{{Method: tokens.Bearer}}}
	fmt.Println(subjectprofile.StronglyMatches(confirmed, named))
	fmt.Println(subjectprofile.StronglyMatches(named, confirmed))
	fmt.Println(subjectprofile.VeryStronglyMatches(confirmed, named))
	// Output:
	// true
	// false
	// false
}
