package interop

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/beevik/etree"

	"example.com/cardbridge/claims"
	. "example.com/cardbridge/internal/testenv"
	"example.com/cardbridge/internal/xml/xmltree"
	"example.com/cardbridge/proofkeys"
	"example.com/cardbridge/tokens"
	"example.com/cardbridge/wstrust"
)

// recorder keeps the last message in each direction.
type recorder struct {
	next           http.RoundTripper
	request, reply string
}

func (r *recorder) RoundTrip(request *http.Request) (*http.Response, error) {
	if request.Body != nil {
		sent, _ := io.ReadAll(request.Body)
		r.request = string(sent)
		request.Body = io.NopCloser(bytes.NewReader(sent))
	}
	response, err := r.next.RoundTrip(request)
	if err != nil {
		return nil, err
	}
	defer response.Body.Close()
	received, err := io.ReadAll(response.Body)
	r.reply = string(received)
	response.Body = io.NopCloser(bytes.NewReader(received))
	return response, err
}

func (s *service) client() (*wstrust.Client, *recorder) {
	wire := &recorder{next: s.httpClient().Transport}
	return &wstrust.Client{URL: s.url + "/trust", HTTPClient: &http.Client{Transport: wire}, Username: "alice", Password: awkwardPassword}, wire
}

func xmlsecVerify(t testing.TB, certificate, xml string) error {
	t.Helper()
	_, err := command{args: []string{"xmlsec1", "--verify", "--enabled-key-data", "key-name", "--pubkey-cert-pem", certificate,
		"--id-attr:ID", "Assertion", "--id-attr:AssertionID", "Assertion", Write(t, "signed.xml", []byte(xml))}}.try(t)
	return err
}

func xmlsecDecrypt(t testing.TB, key string, encrypted *etree.Element) string {
	t.Helper()
	return run(t, "xmlsec1", "--decrypt", "--privkey-pem", key, Write(t, "encrypted.xml", marshal(t, encrypted)))
}

func parse(t Failer, xml string) *etree.Element {
	t.Helper()
	root, err := xmltree.Parse([]byte(xml), xmltree.Options{})
	OK(t, err)
	return root
}

func marshal(t Failer, e *etree.Element) []byte {
	t.Helper()
	xml, err := xmltree.Marshal(e)
	OK(t, err)
	return xml
}

// checkToken holds a token to xmlsec1, OpenSAML and the schemas, and returns its assertion.
func (s *service) checkToken(t testing.TB, token string) string {
	t.Helper()
	checkSchema(t, token)
	if data := parse(t, "<r>"+token+"</r>").FindElement("//EncryptedData"); data != nil {
		token = xmlsecDecrypt(t, s.rpKey, data)
		checkSchema(t, token)
	}
	OK(t, xmlsecVerify(t, s.signingCertificate, token))
	run(t, "samlsign", "-c", s.signingCertificate, "-f", Write(t, "token.xml", []byte(token)))
	return token
}

// unwrap has OpenSSL open the symmetric proof key in an assertion.
func (s *service) unwrap(t testing.TB, assertion string) string {
	t.Helper()
	wrapped, err := xmltree.DecodeBase64(parse(t, assertion).FindElement("//SubjectConfirmation//CipherValue").Text())
	OK(t, err)
	return command{args: []string{"openssl", "pkeyutl", "-decrypt", "-inkey", s.rpKey, "-pkeyopt", "rsa_padding_mode:oaep"}, stdin: string(wrapped)}.run(t)
}

func TestIssuedTokensPassXmlsecOpenSAMLAndTheSchemas(t *testing.T) {
	s := startService(t)
	holder := Pair(t, "holder")
	const awkwardURI = "urn:example:a&b'c"
	awkward := []string{"cr\r, crlf\r\n, lf\n, tab\t", ` &<>"' ]]> `, "😀 ä", ""}
	update := []string{"user", "update", "alice"}
	for _, value := range awkward {
		update = append(update, "--claim", awkwardURI+"="+value)
	}
	for i := range 5000 {
		update = append(update, "--claim", fmt.Sprint("role=group ", i))
	}
	s.sts(update...)
	client, wire := s.client()
	for _, encrypt := range []bool{false, true} {
		s.sts("rp", "update", encryptedRP, "--release", awkwardURI, "--release", "role", fmt.Sprint("--encrypt=", encrypt))
		for i, tokenType := range tokens.SAMLTypes() {
			client.Version = wstrust.Version(i % 2)
			client.SOAP11 = i%3 == 0
			for name, request := range map[string]wstrust.Request{
				"bearer":       {KeyType: proofkeys.Bearer},
				"computed key": {},
				"issuer's key": {NoEntropy: true},
				"RSAKeyValue":  {KeyType: proofkeys.Asymmetric, ProofKey: holder.Key},
				"certificate":  {KeyType: proofkeys.Asymmetric, ProofKey: holder.Key, ProofCertificate: holder.Certificate},
			} {
				t.Run(fmt.Sprintf("type %d, %s, encrypted %t", i, name, encrypt), func(t *testing.T) {
					request.AppliesTo = encryptedRP
					request.TokenType = tokenType
					issued, err := client.Issue(t.Context(), request)
					OK(t, err)
					checkSchema(t, wire.request)
					checkSchema(t, wire.reply)
					Equal(t, strings.Contains(wire.reply, "AttributeStatement"), !encrypt)
					assertion := s.checkToken(t, string(issued.XML))
					if issued.KeyType == proofkeys.Symmetric {
						Equal(t, s.unwrap(t, assertion), string(issued.Secret))
					}
					var verdict struct{ Claims map[string][]string }
					OK(t, json.Unmarshal([]byte(s.validate(t, assertion, "--skip-proof")), &verdict))
					Equal(t, slices.Equal(verdict.Claims[awkwardURI], awkward) && len(verdict.Claims[claims.Role]) == 5000, true)
				})
			}
		}
	}
}

func TestTheOutsideCheckersCanFail(t *testing.T) {
	s := startService(t)
	token := s.sts("token", "request", "--url", s.url, "--ca", s.tlsCertificate, "--user", "alice", "--password-stdin", "--applies-to", plainRP)
	altered := Replace(t, token, ">Alice<", ">Mallory<")
	Fails(t, xmlsecVerify(t, s.signingCertificate, altered), "xmlsec1")
	Fails(t, xmlsecVerify(t, s.rpCertificate, token), "xmlsec1")
	_, err := command{args: []string{"samlsign", "-c", s.signingCertificate, "-f", Write(t, "token.xml", []byte(altered))}}.try(t)
	Fails(t, err, "samlsign")
}

func TestOlderProfilesPassXmlsec(t *testing.T) {
	s := startService(t)
	client, _ := s.client()
	for _, profile := range []string{"compatible", "legacy"} {
		s.sts("rp", "update", encryptedRP, "--algorithms", profile)
		issued, err := client.Issue(t.Context(), wstrust.Request{AppliesTo: encryptedRP})
		OK(t, err)
		Contains(t, string(issued.XML), "aes256-cbc")
		Equal(t, strings.Contains(s.checkToken(t, string(issued.XML)), "#rsa-sha1"), profile == "legacy")
	}
}

func TestFaultsAndMetadataPassTheSchemas(t *testing.T) {
	s := startService(t)
	client, wire := s.client()
	for _, client.SOAP11 = range []bool{false, true} {
		_, err := client.Issue(t.Context(), wstrust.Request{AppliesTo: plainRP, KeyType: proofkeys.Bearer, Claims: []claims.Request{{Type: claims.Country}}})
		Fails(t, err, "FailedRequiredClaims")
		checkSchema(t, wire.reply)
	}
	checkSchema(t, run(t, "curl", "-sSf", "--cacert", s.tlsCertificate, s.url+"/mex"))
}

func TestMessageProofsPassXmlsec(t *testing.T) {
	s := startService(t)
	client, _ := s.client()
	certificate, _ := PairFiles(t, "holder")
	for _, request := range []wstrust.Request{{AppliesTo: encryptedRP}, {AppliesTo: encryptedRP, KeyType: proofkeys.Asymmetric, ProofKey: Pair(t, "holder").Key}} {
		issued, err := client.Issue(t.Context(), request)
		OK(t, err)
		message, err := client.Secure([]byte(`<Envelope xmlns="http://www.w3.org/2003/05/soap-envelope"><Body><Hello xmlns="urn:x"/></Body></Envelope>`), issued)
		OK(t, err)
		key := []string{"--pubkey-cert-pem", certificate}
		if issued.Secret != nil {
			key = []string{"--hmackey", Write(t, "secret", issued.Secret)}
		}
		run(t, slices.Concat([]string{"xmlsec1", "--verify", "--id-attr:Id", "Body", "--id-attr:Id", "Timestamp"}, key, []string{Write(t, "message.xml", message)})...)
		Contains(t, s.validate(t, string(message), "--decrypt-key", s.rpKey), `"confirmation":"holder-of-key"`)
	}
}
