package wssec_test

import (
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	. "example.com/cardbridge/internal/testenv"
	"example.com/cardbridge/internal/wire/soap"
	"example.com/cardbridge/internal/wire/wssec"
	"example.com/cardbridge/internal/xml/ns"
	"example.com/cardbridge/internal/xml/xmltree"
)

var noon = time.Date(2030, 1, 31, 12, 0, 0, 0, time.UTC)

const (
	timestamp = `<u:Timestamp u:Id="Timestamp"><u:Created>2030-01-31T12:00:00Z</u:Created></u:Timestamp>`
	username  = `<o:UsernameToken u:Id="UsernameToken"><o:Username>alice</o:Username>` +
		`<o:Password> secret </o:Password></o:UsernameToken>`
	kerberos = `<o:BinarySecurityToken ValueType="http://docs.oasis-open.org/wss/oasis-wss-kerberos-token-profile-1.1` +
		`#GSS_Kerberosv5_AP_REQ" u:Id="ticket">AQID</o:BinarySecurityToken>`
	body = `<s:Body u:Id="Body"><Pay>10</Pay></s:Body>`
)

// message has these header blocks, and then a Security header with this content.
func message(blocks, security string) string {
	return fmt.Sprintf(`<s:Envelope xmlns:s=%q xmlns:a=%q xmlns:a4=%q xmlns:o=%q xmlns:u=%q xmlns:ds=%q>`+
		`<s:Header>%s<o:Security>%s</o:Security></s:Header>%s</s:Envelope>`,
		ns.SOAP12, ns.WSA, ns.WSA2004, ns.WSSE, ns.WSU, ns.DS, blocks, security, body)
}

func read(xml string) (*wssec.Header, error) {
	envelope, err := soap.Parse([]byte(xml), xmltree.Options{})
	if err != nil {
		return nil, err
	}
	return wssec.Read(envelope)
}

func TestRead(t *testing.T) {
	assertion := fmt.Sprintf(`<Assertion xmlns=%q/>`, ns.SAML20)
	forAnother := `<o:Security s:role="urn:other">` + strings.ReplaceAll(username, "u:Id", "note") + `</o:Security>`
	header, err := read(message(forAnother, timestamp+username+kerberos+assertion+"<ds:Signature/>"))
	OK(t, err)
	type summary struct {
		Timestamp            wssec.Timestamp
		Name, Password, Type string
		Kerberos             []byte
		Tokens, Signatures   int
	}
	got := summary{
		*header.Timestamp, header.Username.Name, header.Username.Password, header.Username.PasswordType,
		header.Kerberos, len(header.Tokens), len(header.Signatures),
	}
	want := summary{wssec.Timestamp{Created: noon}, "alice", " secret ", wssec.PasswordText, []byte{1, 2, 3}, 1, 1}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("the header (-want +got):\n%s", diff)
	}
}

func TestReadRefuses(t *testing.T) {
	twice := func(part string) string { return part + strings.ReplaceAll(part, "u:Id", "note") }
	digest := func(more string) string {
		return `<o:UsernameToken><o:Username>alice</o:Username><o:Password Type="` + wssec.PasswordDigest + `"/>` +
			more + `</o:UsernameToken>`
	}
	for want, xml := range map[string]string{
		"more than one <Security>":      message("<o:Security/>", ""),
		"more than one <Timestamp>":     message("", twice(timestamp)),
		"more than one <UsernameToken>": message("", twice(username)),
		"more than one Kerberos token":  message("", twice(kerberos)),
		"more than 4 signatures":        message("", strings.Repeat("<ds:Signature/>", 5)),
		"<Timestamp> has no <Created>":  message("", "<u:Timestamp/>"),
		"has no <Nonce>":                message("", digest("<u:Created>2030-01-31T12:00:00Z</u:Created>")),
		"Token> has no <Created>":       message("", digest("<o:Nonce>AQID</o:Nonce>")),
	} {
		t.Run(want, func(t *testing.T) {
			_, err := read(xml)
			Fails(t, err, want)
		})
	}
}

func TestTimestampCheck(t *testing.T) {
	const skew = time.Minute
	for name, c := range map[string]struct {
		lifetime, age time.Duration
		fresh         bool
	}{
		"ahead within the skew":        {0, -skew, true},
		"ahead beyond the skew":        {0, -skew - 1, false},
		"just before it expires":       {2 * time.Minute, 3*time.Minute - 1, true},
		"expired":                      {2 * time.Minute, 3 * time.Minute, false},
		"without an end, just in time": {0, 11*time.Minute - 1, true},
		"without an end, too old":      {0, 11 * time.Minute, false},
		"with a distant end, too old":  {time.Hour, 11 * time.Minute, false},
	} {
		t.Run(name, func(t *testing.T) {
			stamp := wssec.Timestamp{Created: noon}
			if c.lifetime != 0 {
				stamp.Expires = noon.Add(c.lifetime)
			}
			Equal(t, !errors.Is(stamp.Check(noon.Add(c.age), skew), wssec.ErrStale), c.fresh)
		})
	}
}

func TestADigestMatchesOnlyItsSecret(t *testing.T) {
	envelope := soap.New(ns.SOAP11)
	wssec.Add(envelope, noon).AddDigest("alice", "secret", noon)
	xml, err := xmltree.Marshal(envelope.Root)
	OK(t, err)
	Lacks(t, string(xml), ">secret<")
	header, err := read(string(xml))
	OK(t, err)
	Equal(t, header.Username.DigestMatches("secret"), true)
	Equal(t, header.Username.DigestMatches("Secret"), false)

	respelled, err := read(Replace(t, string(xml), "</wsse:Password>", "\n</wsse:Password>"))
	OK(t, err)
	Equal(t, respelled.Username.Fingerprint(), header.Username.Fingerprint())
}
