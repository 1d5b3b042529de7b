package relyingparty_test

import (
	"encoding/base64"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"net/url"
	"reflect"
	"strings"
	"testing"
	"time"

	. "example.com/cardbridge/internal/testenv"
	. "example.com/cardbridge/relyingparty"
)

func TestCorpus(t *testing.T) {
	for _, entry := range CorpusTokens(t) {
		t.Run(entry.File, func(t *testing.T) {
			options := Options{
				Issuers: new(IssuerPool), AnyAudience: entry.Audience == "", LegacyCrypto: true,
				InsecureSkipProof: entry.Confirmation != "bearer", Now: func() time.Time { return entry.At },
			}
			if !options.AnyAudience {
				options.Audiences = []string{entry.Audience}
			}
			OK(t, options.Issuers.AddPEM(entry.Issuer, ReadShared(t, "corpus", entry.Trust)))
			p, data := &party{Options: options, t: t}, string(ReadShared(t, "corpus", entry.File))
			switch entry.Expect {
			case "invalid":
				p.refuses(data, Signature, "re-indenting")
			case "either":
				p.refuses(data, Malformed)
			default:
				token := p.accepts(data)
				Equal(t, fmt.Sprint(token.Issuer, "|", token.Subject.Name.Value, "|", token.Confirmation.Method), entry.Issuer+"|"+entry.Subject+"|"+entry.Confirmation)
				if got := maps.Collect(token.Claims.All()); !reflect.DeepEqual(got, entry.Claims) {
					t.Errorf("claims are %q, want %q", got, entry.Claims)
				}
			}
		})
	}
}

func TestContainers(t *testing.T) {
	bothVersions(t, func(t *testing.T, token string, response func(string) string) {
		signed := sign(t, token, "reader", "ré ad+er?>>>~~~")
		rstr := func(namespace string) string {
			return `<t:RequestSecurityTokenResponse xmlns:t="` + namespace + `"><t:RequestedSecurityToken>` + signed + `</t:RequestedSecurityToken></t:RequestSecurityTokenResponse>`
		}
		const trust13 = "http://docs.oasis-open.org/ws-sx/ws-trust/200512"
		collection := `<RequestSecurityTokenResponseCollection xmlns="` + trust13 + `">` + rstr(trust13) + `</RequestSecurityTokenResponseCollection>`
		security := `<Security xmlns="http://docs.oasis-open.org/wss/2004/01/oasis-200401-wss-wssecurity-secext-1.0.xsd">` + signed + `</Security>`
		encoded := base64.StdEncoding.EncodeToString([]byte(response(signed)))
		for name, input := range map[string]string{
			"RSTR 1.2":          rstr("http://schemas.xmlsoap.org/ws/2005/02/trust"),
			"collection":        collection,
			"SOAP body":         envelope("", collection),
			"SOAP response":     envelope("", response(signed)),
			"SOAP header":       envelope(security, "<Hello/>"),
			"base64":            encoded[:76] + "\r\n" + encoded[76:] + "\n",
			"Authorization":     "Bearer " + encoded,
			"base64url":         base64.RawURLEncoding.EncodeToString([]byte(signed)),
			"base64 in UTF-16":  string(UTF16(encoded, binary.LittleEndian)),
			"UTF-16":            string(UTF16(signed, binary.LittleEndian)),
			"BOM":               "\ufeff" + signed,
			"form with base64":  url.Values{"RelayState": {"x"}, "SAMLResponse": {encoded}}.Encode(),
			"form with wresult": url.Values{"wa": {"wsignin1.0"}, "wresult": {collection}}.Encode(),
			"URL-encoded":       url.QueryEscape(signed),
		} {
			t.Run(name, func(t *testing.T) { Equal(t, newParty(t).accepts(input).Claims.First("urn:role"), "ré ad+er?>>>~~~") })
		}
		newParty(t).refuses(envelope(security+Replace(t, security, signed, ""), ""), Malformed, "more than one <Security>")
	})
}

func TestMalformedInput(t *testing.T) {
	const fault = `<s:Fault><s:Code><s:Value>s:Sender</s:Value></s:Code><s:Reason><s:Text>No such user</s:Text></s:Reason></s:Fault>`
	p := newParty(t)
	for input, want := range map[string]string{
		"":         "empty",
		"aGVsbG8=": "neither XML",
		"<html/>":  "no SAML assertion",
		"<Wrapper>" + sign(t, saml20) + "</Wrapper>":              "no SAML assertion",
		"<!DOCTYPE a>" + sign(t, saml20):                          "DOCTYPE",
		envelope("", fault):                                       "No such user",
		sign(t, saml20, `"2.0"`, `"3.0"`):                         "version",
		sign(t, saml11, `MinorVersion="1"`, `MinorVersion="0"`):   "version",
		sign(t, saml20, "urn:issuer", ""):                         "lacks its issuer",
		sign(t, saml20, "alice", "<b>alice</b>"):                  "where text is expected",
		sign(t, saml20, nameID, "<BaseID/>"):                      "BaseID",
		sign(t, saml11, method11, ""):                             "no <ConfirmationMethod>",
		sign(t, saml11, cut(t, saml11, "AttributeStatement"), ""): "at least one statement",
		sign(t, saml20, role, "<Other/>"):                         "does not belong",
	} {
		p.refuses(input, Malformed, want)
	}
	p.refuses(strings.Repeat("<a>", 100), Limit, "deep")
	p.refuses(strings.Repeat("A", 5<<20), Limit, "larger")
	with(t, func(p *party) { p.MaxBytes = 100 }).refuses(sign(t, saml20), Limit)
}

func TestClaimsAreKeptExactly(t *testing.T) {
	const values = `<AttributeValue> a&#13;&#10;</AttributeValue><AttributeValue/><AttributeValue><NameID>nested</NameID></AttributeValue>`
	token := newParty(t).accepts(sign(t, saml20, role, role+`<Attribute Name="urn:none"/><Attribute Name=" urn:role ">`+values+`</Attribute>`))
	got, err := json.Marshal(token.Claims)
	OK(t, err)
	Equal(t, string(got), `{"urn:role":["reader"," a\r\n","","nested"],"urn:none":[]}`)
}

// FuzzVerify checks that no change to a signed token yields other verified content.
func FuzzVerify(f *testing.F) {
	original := string(Read(f, "../testdata/token.xml"))
	f.Add(original)
	f.Add(response11(cut(f, original, "saml:Assertion")))
	f.Add(envelope("", response20(sign(f, saml20))))
	p := with(f, func(p *party) {
		p.Issuers, p.Audiences, p.InsecureSkipProof, p.LegacyCrypto = new(IssuerPool), []string{"https://rp.example.test/"}, true, true
		p.DecryptionKeys = Decrypters(f, "weak")
		p.clock.Set(time.Date(2030, 1, 31, 12, 0, 0, 0, time.UTC))
		OK(f, p.Issuers.AddPEM(AnyIssuer, Read(f, "../testdata/issuer.pem")))
	})
	want := p.accepts(original)
	f.Fuzz(func(t *testing.T, input string) {
		token, err := p.verifier.Verify(t.Context(), []byte(input), Presentation{})
		if _, refused := errors.AsType[*Error](err); !refused && !reflect.DeepEqual(token, want) {
			t.Fatalf("got %+v, %v", token, err)
		}
	})
}
