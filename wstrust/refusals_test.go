package wstrust_test

import (
	"fmt"
	"net/http"
	"testing"

	"crypto/tls"

	. "example.com/cardbridge/internal/testenv"
	"example.com/cardbridge/internal/xml/ns"
	"example.com/cardbridge/proofkeys"
	"example.com/cardbridge/tokens"
	"example.com/cardbridge/wstrust"
)

func envelope(header, body string) string {
	const format = `<s:Envelope xmlns:s=%q xmlns=%q><s:Header>%s</s:Header><s:Body>%s</s:Body></s:Envelope>`
	return fmt.Sprintf(format, ns.SOAP12, ns.Trust13, header, body)
}

// cannedClient opens no connection. It gets a collection with these responses, whatever it asks.
func cannedClient(responses ...string) *wstrust.Client {
	body := "<RequestSecurityTokenResponseCollection>"
	for _, content := range responses {
		body += "<RequestSecurityTokenResponse>" + content + "</RequestSecurityTokenResponse>"
	}
	body += "</RequestSecurityTokenResponseCollection>"
	return &wstrust.Client{URL: "https://sts.test/", HTTPClient: &http.Client{Transport: canned(envelope("", body))}}
}

const issuedToken = "<RequestedSecurityToken><token/></RequestedSecurityToken>"

var bearerToken = &wstrust.Token{XML: []byte("<token/>"), KeyType: proofkeys.Bearer}

func TestAnswersToIssueThatAreRefused(t *testing.T) {
	computedKey := func(bits int) string {
		const format = "<KeySize>%d</KeySize><Entropy><BinarySecret>AAAA</BinarySecret></Entropy>" +
			"<RequestedProofToken><ComputedKey>%s/CK/PSHA1</ComputedKey></RequestedProofToken>"
		return issuedToken + fmt.Sprintf(format, bits, ns.Trust13)
	}
	for name, c := range map[string]struct {
		responses []string
		want      string
	}{
		"two answers":         {[]string{issuedToken, issuedToken}, "2 answers to 1 requests"},
		"no token":            {[]string{""}, "no <RequestedSecurityToken>"},
		"a long key":          {[]string{computedKey(1032)}, "key of 1032 bits"},
		"a key of part bytes": {[]string{computedKey(129)}, "key of 129 bits"},
	} {
		t.Run(name, func(t *testing.T) {
			_, err := cannedClient(c.responses...).Issue(t.Context(), wstrust.Request{})
			Fails(t, err, c.want)
		})
	}
}

func TestAnAnswerMustSayWhatWasDone(t *testing.T) {
	_, err := cannedClient("").Validate(t.Context(), bearerToken, "")
	Fails(t, err, "no <Status>")
	Fails(t, cannedClient("").Cancel(t.Context(), bearerToken), "no <RequestedTokenCancelled>")

	invalid := "<Status><Code>" + string(ns.Trust13) + "/status/invalid</Code><Reason>Too old.</Reason></Status>"
	request := wstrust.Request{TokenType: tokens.TypeSAML20}
	_, err = cannedClient(invalid+issuedToken).Convert(t.Context(), bearerToken, request)
	Fails(t, err, "found the token invalid: Too old.")
}

func TestMistakesOfTheCaller(t *testing.T) {
	client := cannedClient(issuedToken)
	_, err := client.IssueBatch(t.Context())
	Fails(t, err, "nothing to ask for")
	_, err = client.Issue(t.Context(), wstrust.Request{Pseudonym: "!"})
	Fails(t, err, "pseudonym is not base64")
	_, err = client.Convert(t.Context(), bearerToken, wstrust.Request{})
	Fails(t, err, "needs a TokenType")
	_, err = client.Renew(t.Context(), nil, 0)
	Fails(t, err, "the token is nil")
	_, err = bearerToken.TLSCertificate()
	Fails(t, err, "only a token with an asymmetric key")
}

func TestAClientCertificateMustBeWhole(t *testing.T) {
	pair := Pair(t, "ec")
	for name, certificate := range map[string]*tls.Certificate{
		"no key":         {Certificate: [][]byte{pair.Certificate.Raw}},
		"no certificate": {PrivateKey: pair.Key},
	} {
		t.Run(name, func(t *testing.T) {
			client := cannedClient(issuedToken)
			client.Certificate = certificate
			_, err := client.Issue(t.Context(), wstrust.Request{})
			Fails(t, err, "lacks a certificate or a signing key")
		})
	}
}

func TestAMessageIsSecuredOnlyOnce(t *testing.T) {
	const security = `<Security xmlns="` + string(ns.WSSE) + `"/>`
	for name, header := range map[string]string{"one header": security, "two headers": security + security} {
		t.Run(name, func(t *testing.T) {
			_, err := new(wstrust.Client).Secure([]byte(envelope(header, "")), bearerToken)
			Fails(t, err, "already has a security header")
		})
	}
}

func TestLocateNeedsAnEndpointForTheCredential(t *testing.T) {
	wsdl := fmt.Sprintf(`<definitions xmlns=%q><port binding="b"/>
		<binding name="b"><operation><operation soapAction="%s/RST/Issue"/></operation></binding>
	</definitions>`, ns.WSDL, ns.Trust13)
	client := &wstrust.Client{HTTPClient: &http.Client{Transport: canned(wsdl)}, Username: "alice"}
	Fails(t, client.Locate(t.Context(), "https://sts.test/mex"), "no endpoint", `"password"`)
}
