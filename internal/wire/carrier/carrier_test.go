package carrier_test

import (
	"fmt"
	"testing"

	. "example.com/cardbridge/internal/testenv"
	"example.com/cardbridge/internal/wire/carrier"
	"example.com/cardbridge/internal/xml/ns"
	"example.com/cardbridge/internal/xml/xmlenc"
	"example.com/cardbridge/internal/xml/xmltree"
)

const assertion = `<Assertion xmlns="` + string(ns.SAML20) + `"/>`

func response(status, content string) string {
	const format = `<Response xmlns=%q><Status><StatusCode Value="urn:oasis:names:tc:SAML:2.0:status:%s"/></Status>%s`
	return fmt.Sprintf(format, ns.SAML20P, status, content) + "</Response>"
}

func TestOpenRefuses(t *testing.T) {
	fault := `<Envelope xmlns="` + string(ns.SOAP11) + `"><Body><Fault/>` + assertion + `</Body></Envelope>`
	for name, c := range map[string]struct{ input, want string }{
		"nothing":           {" \n", "the input is empty"},
		"no token":          {response("Success", ""), "<Response> holds no SAML assertion"},
		"two tokens":        {response("Success", assertion+assertion), "more than one assertion"},
		"a failed response": {response("Responder", assertion), "reports failure"},
		"a SOAP fault":      {fault, "is a SOAP fault"},
	} {
		t.Run(name, func(t *testing.T) {
			_, err := carrier.Open([]byte(c.input), xmltree.Options{})
			Fails(t, err, c.want)
		})
	}
}

func TestOnlyAnAssertionIsReturnedAsOne(t *testing.T) {
	data, err := xmlenc.Recipient{Certificate: Pair(t, "rp").Certificate}.Encrypt(ns.SAML20.New("Issuer"))
	OK(t, err)
	encrypted, err := xmltree.Marshal(data)
	OK(t, err)
	for name, c := range map[string]struct{ input, want string }{
		"a JWT": {"eyJh.e30.c2ln", "the token is a JWT"},
		// The error is the same as for a wrong key, so that it tells a forger nothing.
		"another element, encrypted": {string(encrypted), xmlenc.ErrDecrypt.Error()},
	} {
		t.Run(name, func(t *testing.T) {
			found, err := carrier.Open([]byte(c.input), xmltree.Options{})
			OK(t, err)
			_, err = found.Assertion(xmlenc.Decrypter{Keys: Decrypters(t, "rp")})
			Fails(t, err, c.want)
		})
	}
}
