package wstrust_test

import (
	"crypto"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"example.com/cardbridge/claims"
	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/ststest"
	. "example.com/cardbridge/internal/testenv"
	"example.com/cardbridge/internal/xml/ns"
	"example.com/cardbridge/proofkeys"
	"example.com/cardbridge/relyingparty"
	"example.com/cardbridge/subjectprofile"
	"example.com/cardbridge/tokens"
	"example.com/cardbridge/wstrust"
)

const hello = `<Envelope xmlns="http://schemas.xmlsoap.org/soap/envelope/">` +
	`<Body><Hello xmlns="urn:example"/></Body></Envelope>`

func TestEveryTokenTypeAndProofKeyIsIssuedAndProved(t *testing.T) {
	s := ststest.Start(t)
	holder := Pair(t, "holder")
	s.EditUser("alice", func(u *model.User) {
		u.Certificates = []model.Certificate{{Certificate: Pair(t, "ec-client").Certificate}}
	})
	verifier, err := relyingparty.NewVerifier(s.Options())
	OK(t, err)
	client := s.Client()
	client.Username = ""
	client.Certificate = new(Pair(t, "ec-client").TLS())
	for i, tokenType := range tokens.SAMLTypes() {
		client.Version = wstrust.Version(i % 2)
		client.SOAP11 = i%3 == 0
		s.EditParty(ststest.EncryptedRP, func(p *model.RelyingParty) { p.PlainTokens = i%3 != 1 })
		for name, request := range map[string]wstrust.Request{
			"bearer":       {KeyType: proofkeys.Bearer},
			"computed key": {},
			"issuer's key": {NoEntropy: true},
			"RSA key":      {KeyType: proofkeys.Asymmetric, ProofKey: holder.Key},
			"ECDSA key":    {KeyType: proofkeys.Asymmetric, ProofKey: Pair(t, "ec").Key},
			"certificate":  {KeyType: proofkeys.Asymmetric, ProofKey: holder.Key, ProofCertificate: holder.Certificate},
		} {
			t.Run(fmt.Sprint(i, " ", name), func(t *testing.T) {
				request.AppliesTo = ststest.EncryptedRP
				request.TokenType = tokenType
				issued, err := client.Issue(t.Context(), request)
				OK(t, err)
				message, err := client.Secure([]byte(hello), issued)
				OK(t, err)
				token, err := verifier.Verify(t.Context(), message, relyingparty.Presentation{})
				OK(t, err)
				Equal(t, fmt.Sprint(token.Version, token.Confirmation.Key.Type(), token.Claims.Values(claims.Role)),
					fmt.Sprint(tokenType.Version(), issued.KeyType, []string{"reader", "editor"}))
				if token.Version == tokens.SAML11 && i%3 != 1 {
					violations, err := subjectprofile.CheckAssertion(issued.XML)
					OK(t, err)
					Equal(t, subjectprofile.Conforms(violations), true)
				}
			})
		}
	}
}

func TestProofByTLS(t *testing.T) {
	s := ststest.Start(t)
	request := wstrust.Request{AppliesTo: ststest.PlainRP, KeyType: proofkeys.Asymmetric}
	issued, err := s.Client().Issue(t.Context(), request)
	OK(t, err)
	verifier, err := relyingparty.NewVerifier(s.Options())
	OK(t, err)
	site := httptest.NewUnstartedServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		_, err := verifier.Verify(r.Context(), issued.XML, relyingparty.Presentation{TLS: r.TLS})
		fmt.Fprint(w, err)
	}))
	site.TLS = &tls.Config{ClientAuth: tls.RequestClientCert}
	site.StartTLS()
	defer site.Close()
	visit := func(certificate tls.Certificate) string {
		transport := site.Client().Transport.(*http.Transport).Clone()
		transport.TLSClientConfig.Certificates = []tls.Certificate{certificate}
		request, err := http.NewRequestWithContext(t.Context(), http.MethodGet, site.URL, nil)
		OK(t, err)
		response, err := transport.RoundTrip(request)
		OK(t, err)
		defer response.Body.Close()
		body, err := io.ReadAll(response.Body)
		OK(t, err)
		return string(body)
	}
	certificate, err := issued.TLSCertificate()
	OK(t, err)
	Equal(t, visit(certificate), "<nil>")
	Contains(t, visit(Pair(t, "holder").TLS()), "confirmation")
}

func TestTheKeyInAppliesToIsUsed(t *testing.T) {
	s := ststest.Start(t)
	request := wstrust.Request{AppliesTo: ststest.EncryptedRP, AppliesToCertificate: Pair(t, "holder").Certificate}
	issued, err := s.Client().Issue(t.Context(), request)
	OK(t, err)
	options := s.Options()
	options.InsecureSkipProof = true
	options.DecryptionKeys = []crypto.Decrypter{Pair(t, "holder").Key.(crypto.Decrypter)}
	verifier, err := relyingparty.NewVerifier(options)
	OK(t, err)
	token, err := verifier.Verify(t.Context(), issued.XML, relyingparty.Presentation{})
	OK(t, err)
	Equal(t, token.Confirmation.Key.Equal(proofkeys.FromSecret(issued.Secret)), true)
	Lacks(t, fmt.Sprintf("%+v", issued), "Secret", "XML")
}

func TestFaultsAreTyped(t *testing.T) {
	client := ststest.Start(t).Client()
	for _, soap11 := range []bool{false, true} {
		client.SOAP11 = soap11
		_, err := client.Issue(t.Context(), wstrust.Request{AppliesTo: "urn:unknown"})
		fault, ok := errors.AsType[*wstrust.Fault](err)
		Equal(t, ok, true)
		Equal(t, fault.Code, "InvalidScope")
		Contains(t, fault.Reason, "urn:unknown")
	}
}

// answering returns a client of a service that always sends reply.
func answering(t *testing.T, reply string) *wstrust.Client {
	t.Helper()
	service := httptest.NewTLSServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if reply == "redirect" && r.URL.Path != "/elsewhere" {
			http.Redirect(w, r, "/elsewhere", http.StatusTemporaryRedirect)
		}
		fmt.Fprint(w, reply)
	}))
	t.Cleanup(service.Close)
	return &wstrust.Client{URL: service.URL, HTTPClient: service.Client(), Username: "alice", Password: "secret"}
}

func TestReadsTheReplyOfADFS(t *testing.T) {
	reply := string(ReadShared(t, "corpus", "saml11-adfs-soap-trust13.xml"))
	issued, err := answering(t, reply).Issue(t.Context(), wstrust.Request{KeyType: proofkeys.Bearer})
	OK(t, err)
	Equal(t, issued.Type, tokens.TypeSAML11)
	Contains(t, reply, ">"+string(issued.XML)+"<")
}

func TestRefusesWhatWouldLeakOrMislead(t *testing.T) {
	rstr := func(content string) string {
		return Replace(t, hello, `<Hello xmlns="urn:example"/>`,
			`<RequestSecurityTokenResponse xmlns="http://schemas.xmlsoap.org/ws/2005/02/trust">`+
				`<RequestedSecurityToken><token/></RequestedSecurityToken>`+content+`</RequestSecurityTokenResponse>`)
	}
	const computed = `<Entropy><BinarySecret>AAAA</BinarySecret></Entropy>` +
		`<RequestedProofToken>` +
		`<ComputedKey>http://schemas.xmlsoap.org/ws/2005/02/trust/CK/PSHA1</ComputedKey></RequestedProofToken>`
	for reply, want := range map[string]string{
		"redirect": "307",
		"<html/>":  "not SOAP",
		hello:      "WS-Trust response",
		rstr(`<KeyType>` + string(ns.IC) + `/NoProofKey</KeyType>`):        "answered with the key type",
		rstr(`<KeySize>8</KeySize>` + computed):                            "8 bits",
		rstr(Replace(t, computed, "PSHA1", "Other")):                       "not supported",
		rstr(`<RequestedProofToken><EncryptedKey/></RequestedProofToken>`): "holds neither",
	} {
		_, err := answering(t, reply).Issue(t.Context(), wstrust.Request{})
		Fails(t, err, want)
	}
	client := answering(t, rstr(""))
	_, err := client.Issue(t.Context(), wstrust.Request{NoEntropy: true})
	Fails(t, err, "no symmetric key")
	_, err = client.Issue(t.Context(), wstrust.Request{
		KeyType:          proofkeys.Asymmetric,
		ProofKey:         Pair(t, "ec").Key,
		ProofCertificate: Pair(t, "holder").Certificate,
	})
	Fails(t, err, "not the certificate")
	client.URL = strings.Replace(client.URL, "https", "http", 1)
	_, err = client.Issue(t.Context(), wstrust.Request{})
	Fails(t, err, "not https")
}
