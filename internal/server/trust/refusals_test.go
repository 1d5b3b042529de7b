package trust_test

import (
	"io"
	"net/http"
	"strings"
	"testing"

	"example.com/cardbridge/internal/ststest"
	. "example.com/cardbridge/internal/testenv"
	"example.com/cardbridge/internal/wire/soap"
	"example.com/cardbridge/internal/xml/xmltree"
	"example.com/cardbridge/tokens"
)

// faultWithNegotiate posts a message with a token for HTTP Negotiate, and returns the fault.
func faultWithNegotiate(t *testing.T, s *ststest.Service, message, token string) *soap.Fault {
	t.Helper()
	request, err := http.NewRequestWithContext(t.Context(), http.MethodPost, s.URL+"/trust", strings.NewReader(message))
	OK(t, err)
	request.Header.Set("Content-Type", "application/soap+xml")
	request.Header.Set("Authorization", "Negotiate "+token)
	response, err := s.HTTPClient().Do(request)
	OK(t, err)
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	OK(t, err)
	envelope, err := soap.Parse(body, xmltree.Options{})
	OK(t, err)
	if envelope.Fault() == nil {
		t.Fatal("the request was granted")
	}
	return envelope.Fault()
}

func TestANegotiateHeaderBesideAnotherCredentialIsNotIgnored(t *testing.T) {
	s := signingService(t)
	signed := signedFor(t, s, s.URL+"/trust", "Timestamp", "To")
	withToken := Replace(t, signed, "</wsse:Security>", s.PartnerToken(tokens.SAML20, nil)+"</wsse:Security>")
	for name, c := range map[string]struct{ message, token, words string }{
		"a damaged one":         {signed, "!", "not base64"},
		"a ticket, and a token": {withToken, "AAAA", "more than one"},
	} {
		t.Run(name, func(t *testing.T) {
			fault := faultWithNegotiate(t, s, c.message, c.token)
			Equal(t, fault.Subcode.Local, "InvalidSecurity")
			Contains(t, fault.Reason, c.words)
		})
	}
}

func TestAnUnknownSignatureAlgorithmHasItsOwnFault(t *testing.T) {
	s := signingService(t)
	signed := signedFor(t, s, s.URL+"/trust", "Timestamp", "To")
	s.Post(t, Replace(t, signed, "#ecdsa-sha256", "#ecdsa-md5")).Refused("UnsupportedAlgorithm", "ecdsa-md5")
}
