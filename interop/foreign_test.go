package interop

import (
	"encoding/json"
	"fmt"
	"path/filepath"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	. "example.com/cardbridge/internal/testenv"
	"example.com/cardbridge/internal/xml/xmltree"
)

const (
	dsig = "http://www.w3.org/2000/09/xmldsig#"
	more = "http://www.w3.org/2001/04/xmldsig-more#"
	xenc = "http://www.w3.org/2001/04/xmlenc#"
	xe11 = "http://www.w3.org/2009/xmlenc11#"

	exclusive = "http://www.w3.org/2001/10/xml-exc-c14n#"
	inclusive = "http://www.w3.org/TR/2001/REC-xml-c14n-20010315"

	foreignAssertion = `<saml:Assertion ID="_a" Version="2.0" IssueInstant="2030-01-01T00:00:00Z">
  <saml:Issuer>urn:foreign</saml:Issuer><!-- comment -->SIGNATURE
  <saml:Subject><saml:NameID>alice</saml:NameID><saml:SubjectConfirmation Method="urn:oasis:names:tc:SAML:2.0:cm:bearer"/></saml:Subject>
  <saml:Conditions NotOnOrAfter="2099-01-01T00:00:00Z"/>
  <saml:AttributeStatement><saml:Attribute Name="a"><saml:AttributeValue>b&#13;ä</saml:AttributeValue></saml:Attribute></saml:AttributeStatement>
</saml:Assertion>`
)

// foreignResponse has a SIGNATURE to fill in, and declarations for the assertion to inherit.
const foreignResponse = `<Response xmlns="urn:oasis:names:tc:SAML:2.0:protocol" xmlns:saml="urn:oasis:names:tc:SAML:2.0:assertion" xmlns:unused="urn:unused" xml:lang="en">` +
	`<Status><StatusCode Value="urn:oasis:names:tc:SAML:2.0:status:Success"/></Status>` + foreignAssertion + `</Response>`

// xmlsecSign fills in the signature template of a document.
func xmlsecSign(t *testing.T, key, xml, c14n, c14nContent, method, digest string) string {
	t.Helper()
	_, keyFile := PairFiles(t, key)
	transform := fmt.Sprintf(`<Transform Algorithm=%q>%s</Transform>`, c14n, c14nContent)
	if c14n == inclusive {
		transform = "" // The default.
	}
	template := fmt.Sprintf(`<Signature xmlns=%q><SignedInfo><!-- comment --><CanonicalizationMethod Algorithm=%q>%s</CanonicalizationMethod>`+
		`<SignatureMethod Algorithm=%q/><Reference URI="#_a"><Transforms><Transform Algorithm="%[1]senveloped-signature"/>%[5]s</Transforms>`+
		`<DigestMethod Algorithm=%[6]q/><DigestValue/></Reference></SignedInfo><SignatureValue/></Signature>`, dsig, c14n, c14nContent, method, transform, digest)
	return run(t, "xmlsec1", "--sign", "--privkey-pem", keyFile, "--id-attr:ID", "Assertion", Write(t, "template.xml", []byte(Replace(t, xml, "SIGNATURE", template))))
}

func checkForeign(t *testing.T, key, token string) {
	t.Helper()
	certificate, _ := PairFiles(t, key)
	_, rpKey := PairFiles(t, "rp")
	args := []string{binary(t), "token", "validate", "--json", "--trust", certificate, "--any-audience", "--decrypt-key", rpKey, "-"}
	if strings.Contains(token, "tripledes") || strings.Contains(token, "rsa-1_5") {
		args = append(args, "--legacy-crypto")
	}
	Contains(t, command{args: args, stdin: token}.run(t), `"subject":"alice"`, `"claims":{"a":["b\rä"]}`)
}

func TestSignaturesByXmlsecVerify(t *testing.T) {
	const prefixes = `<InclusiveNamespaces xmlns="` + exclusive + `" PrefixList="unused #default"/>`
	for _, c := range []struct{ key, c14n, content, method, digest string }{
		{"issuer", exclusive, "", "rsa-sha256", xenc + "sha256"},
		{"issuer", exclusive, prefixes, "rsa-sha384", more + "sha384"},
		{"issuer", exclusive + "WithComments", "", "rsa-sha512", xenc + "sha512"},
		{"issuer", inclusive, "", "rsa-sha256", xenc + "sha256"},
		{"issuer", inclusive + "#WithComments", "", "rsa-sha256", xenc + "sha256"},
		{"issuer", "http://www.w3.org/2006/12/xml-c14n11", "", "rsa-sha256", xenc + "sha256"},
		{"ec", exclusive, "", "ecdsa-sha256", xenc + "sha256"},
	} {
		checkForeign(t, c.key, xmlsecSign(t, c.key, foreignResponse, c.c14n, c.content, more+c.method, c.digest))
	}
}

// xmlsecEncrypt encrypts the element named node in place, inside wrapper. What
// it encrypts relies on the prefixes of its context.
func xmlsecEncrypt(t *testing.T, xml, node, wrapper, cipher, sessionKey, transport string) string {
	t.Helper()
	certificate, _ := PairFiles(t, "rp")
	xml = regexp.MustCompile(`(?s)<saml:`+node+`[ >].*</saml:`+node+`>`).ReplaceAllString(xml, "<saml:"+wrapper+">$0</saml:"+wrapper+">")
	template := fmt.Sprintf(`<EncryptedData xmlns=%q Type="%[1]sElement"><EncryptionMethod Algorithm=%q/><KeyInfo xmlns=%q><EncryptedKey xmlns=%[1]q>`+
		`<EncryptionMethod Algorithm=%[4]q/><CipherData><CipherValue/></CipherData></EncryptedKey></KeyInfo><CipherData><CipherValue/></CipherData></EncryptedData>`,
		xenc, cipher, dsig, transport)
	return run(t, "xmlsec1", "--encrypt", "--pubkey-cert-pem", certificate, "--session-key", sessionKey, "--xml-data", Write(t, "data.xml", []byte(xml)),
		"--node-name", "urn:oasis:names:tc:SAML:2.0:assertion:"+node, Write(t, "template.xml", []byte(template)))
}

func signForeign(t *testing.T, xml string) string {
	t.Helper()
	return xmlsecSign(t, "issuer", xml, exclusive, "", more+"rsa-sha256", xenc+"sha256")
}

func TestEncryptionByXmlsecDecrypts(t *testing.T) {
	const oaep = xenc + "rsa-oaep-mgf1p"
	signed := signForeign(t, foreignResponse)
	for _, c := range [][3]string{
		{xe11 + "aes128-gcm", "aes-128", oaep}, {xe11 + "aes192-gcm", "aes-192", oaep}, {xe11 + "aes256-gcm", "aes-256", oaep},
		{xenc + "aes128-cbc", "aes-128", oaep}, {xenc + "aes192-cbc", "aes-192", oaep}, {xenc + "aes256-cbc", "aes-256", oaep},
		{xenc + "tripledes-cbc", "des-192", xenc + "rsa-1_5"},
	} {
		checkForeign(t, "issuer", xmlsecEncrypt(t, signed, "Assertion", "EncryptedAssertion", c[0], c[1], c[2]))
	}
	parts := xmlsecEncrypt(t, foreignResponse, "NameID", "EncryptedID", xe11+"aes256-gcm", "aes-256", oaep)
	parts = xmlsecEncrypt(t, parts, "Attribute", "EncryptedAttribute", xenc+"aes128-cbc", "aes-128", oaep)
	Lacks(t, parts, ">alice<", "AttributeValue")
	checkForeign(t, "issuer", signForeign(t, parts))
}

// Debian's xmlsec1 has only OAEP with SHA-1, so OpenSSL wraps its key again.
func TestEveryFormOfOAEPDecrypts(t *testing.T) {
	certificate, key := PairFiles(t, "rp")
	encrypted := xmlsecEncrypt(t, signForeign(t, foreignResponse), "Assertion", "EncryptedAssertion", xe11+"aes256-gcm", "aes-256", xenc+"rsa-oaep-mgf1p")
	wrappedText := parse(t, encrypted).FindElement("//EncryptedKey//CipherValue").Text()
	wrapped, err := xmltree.DecodeBase64(wrappedText)
	OK(t, err)
	oaep := []string{"openssl", "pkeyutl", "-pkeyopt", "rsa_padding_mode:oaep"}
	sessionKey := command{args: append(oaep, "-decrypt", "-inkey", key), stdin: string(wrapped)}.run(t)

	const digest = `<DigestMethod xmlns="` + dsig + `" Algorithm="` + xenc + `sha256"/>`
	for method, options := range map[string][]string{
		xenc + `rsa-oaep-mgf1p">` + digest: {"rsa_oaep_md:sha256", "rsa_mgf1_md:sha1"},
		xe11 + `rsa-oaep">`:                {},
		xe11 + `rsa-oaep"><OAEPparams>AQI=</OAEPparams>` + digest + `<MGF xmlns="` + xe11 + `" Algorithm="` + xe11 + `mgf1sha512"/>`: {"rsa_oaep_md:sha256", "rsa_mgf1_md:sha512", "rsa_oaep_label:0102"},
	} {
		args := slices.Concat(oaep, []string{"-encrypt", "-certin", "-inkey", certificate})
		for _, option := range options {
			args = append(args, "-pkeyopt", option)
		}
		rewrapped := xmltree.EncodeBase64([]byte(command{args: args, stdin: sessionKey}.run(t)))
		checkForeign(t, "issuer", Replace(t, Replace(t, encrypted, wrappedText, rewrapped), xenc+`rsa-oaep-mgf1p"/>`, method+"</EncryptionMethod>"))
	}
}

func TestTheCorpusThroughTheBinary(t *testing.T) {
	for _, entry := range CorpusTokens(t) {
		t.Run(entry.File, func(t *testing.T) {
			file := Shared(t, "corpus", entry.File)
			args := []string{binary(t), "token", "validate", file, "--json", "--legacy-crypto", "--issuer", entry.Issuer,
				"--trust", filepath.Join(filepath.Dir(file), entry.Trust), "--at", entry.At.Format(time.RFC3339), "--audience=" + entry.Audience}
			if entry.Audience == "" {
				args[len(args)-1] = "--any-audience"
			}
			if entry.Confirmation != "bearer" {
				args = append(args, "--skip-proof")
			}
			output, err := command{args: args}.try(t)
			var verdict struct {
				Valid                 bool
				Subject, Confirmation string
				Claims                map[string][]string
			}
			OK(t, json.Unmarshal([]byte(output), &verdict))
			Equal(t, verdict.Valid, err == nil)
			Equal(t, verdict.Valid, entry.Expect == "valid")
			if verdict.Valid {
				Equal(t, verdict.Subject == entry.Subject && verdict.Confirmation == entry.Confirmation && reflect.DeepEqual(verdict.Claims, entry.Claims), true)
				Contains(t, run(t, binary(t), "token", "inspect", file), "UNVERIFIED", "Profile")
			}
		})
	}
}
