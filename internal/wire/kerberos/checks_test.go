package kerberos_test

import (
	"bytes"
	"crypto/x509"
	"net"
	"slices"
	"testing"
	"time"

	"github.com/jcmturner/gofork/encoding/asn1"
	"github.com/jcmturner/gokrb5/v8/asn1tools"
	"github.com/jcmturner/gokrb5/v8/gssapi"
	"github.com/jcmturner/gokrb5/v8/iana/flags"
	"github.com/jcmturner/gokrb5/v8/messages"
	"github.com/jcmturner/gokrb5/v8/spnego"
	"github.com/jcmturner/gokrb5/v8/types"

	. "example.com/cardbridge/internal/testenv"
	"example.com/cardbridge/internal/wire/kerberos"
	"example.com/cardbridge/internal/wire/kerberos/kerberostest"
)

func TestEachPartOfATicketIsChecked(t *testing.T) {
	type (
		ticket        = messages.EncTicketPart
		authenticator = types.Authenticator
	)
	keytab := kerberostest.Keytab(t, "HTTP/sts.test")
	for want, edit := range map[string]func(*ticket, *authenticator){
		"postdated":              func(g *ticket, _ *authenticator) { types.SetFlag(&g.Flags, flags.Invalid) },
		"not valid before":       func(g *ticket, _ *authenticator) { g.StartTime = noon.Add(2 * time.Minute) },
		"expired at":             func(g *ticket, _ *authenticator) { g.EndTime = noon.Add(-2 * time.Minute) },
		"another client":         func(_ *ticket, a *authenticator) { a.CName = types.NewPrincipalName(1, "bob") },
		"microseconds":           func(_ *ticket, a *authenticator) { a.Cusec = 30_000_000 },
		"says 2024-05-01T11:58:": func(_ *ticket, a *authenticator) { a.CTime = noon.Add(-2 * time.Minute) },
		"says 2024-05-01T12:02:": func(_ *ticket, a *authenticator) { a.CTime = noon.Add(2 * time.Minute) },
		"checksum is malformed":  func(_ *ticket, a *authenticator) { a.Cksum.Checksum = a.Cksum.Checksum[:20] },
		"out of range":           func(_ *ticket, a *authenticator) { a.Cusec = -1 },
		"GSS-API checksum":       func(_ *ticket, a *authenticator) { a.Cksum.Checksum[0] = 20 },
		"for other addresses": func(g *ticket, _ *authenticator) {
			g.CAddr = types.HostAddressesFromNetIPs([]net.IP{net.IPv6loopback})
		},
	} {
		t.Run(want, func(t *testing.T) {
			client := kerberostest.New(t, kerberostest.Request{Keytab: keytab, At: noon, Edit: edit})
			_, err := accept(t, keytab, client.Token, noon)
			Fails(t, err, want)
		})
	}
}

// relabelled returns a bare AP-REQ after a change to what is not encrypted.
func relabelled(t *testing.T, request kerberostest.Request, edit func(*messages.APReq)) []byte {
	t.Helper()
	request.Form = kerberostest.Bare
	var parsed messages.APReq
	OK(t, parsed.Unmarshal(kerberostest.New(t, request).Token))
	edit(&parsed)
	token, err := parsed.Marshal()
	OK(t, err)
	return token
}

func TestRC4IsRefusedBesideAES(t *testing.T) {
	for name, c := range map[string]struct {
		ticketType int32
		sessionKey types.EncryptionKey
	}{
		"for the ticket":      {rc4, types.EncryptionKey{KeyType: aes, KeyValue: make([]byte, 32)}},
		"for the session key": {aes, types.EncryptionKey{KeyType: rc4, KeyValue: make([]byte, 16)}},
	} {
		t.Run(name, func(t *testing.T) {
			_, keytab := serviceKeys(t, "secret", c.ticketType, aes)
			request := kerberostest.Request{Keytab: keytab, At: noon}
			request.Edit = func(granted *messages.EncTicketPart, _ *types.Authenticator) { granted.Key = c.sessionKey }
			token := relabelled(t, request, func(r *messages.APReq) { r.EncryptedAuthenticator.EType = aes })
			_, err := accept(t, keytab, token, noon)
			Fails(t, err, "not encrypted with AES")
		})
	}
}

func TestDamagedTokensAreRefusedWithTheirCause(t *testing.T) {
	keytab := kerberostest.Keytab(t, "HTTP/sts.test")
	request := kerberostest.Request{Keytab: keytab, At: noon, Form: kerberostest.Bare}
	bare := kerberostest.New(t, request).Token
	offer := func(mechanisms ...asn1.ObjectIdentifier) string {
		token, err := (&spnego.SPNEGOToken{Init: true, NegTokenInit: spnego.NegTokenInit{MechTypes: mechanisms}}).Marshal()
		OK(t, err)
		return string(token)
	}
	frame := func(mechanism asn1.ObjectIdentifier, identifier string) string {
		head, err := asn1.Marshal(mechanism)
		OK(t, err)
		return string(asn1tools.AddASNAppTag(slices.Concat(head, []byte(identifier), bare), 0))
	}
	flip := func(r *messages.APReq) { r.EncryptedAuthenticator.Cipher[20] ^= 1 }
	for name, c := range map[string]struct{ token, want string }{
		"another mechanism":       {frame(gssapi.OIDSPNEGO.OID(), "\x01\x00"), "not a Kerberos AP-REQ"},
		"no token identifier":     {frame(gssapi.OIDKRB5.OID(), ""), "not a Kerberos AP-REQ"},
		"a changed authenticator": {string(relabelled(t, request, flip)), "does not open the authenticator"},
		"an empty offer":          {offer(), "offers no mechanism"},
		"an offer with no ticket": {offer(gssapi.OIDKRB5.OID()), "has no ticket"},
	} {
		t.Run(name, func(t *testing.T) {
			_, err := accept(t, keytab, []byte(c.token), noon)
			Fails(t, err, c.want)
		})
	}
}

func TestANegotiationMustStartWithKerberos(t *testing.T) {
	keytab := kerberostest.Keytab(t, "HTTP/sts.test")
	for want, first := range map[string]asn1.ObjectIdentifier{
		"fell back to NTLM": {1, 3, 6, 1, 4, 1, 311, 2, 2, 10},
		"NegoEx first":      {1, 3, 6, 1, 4, 1, 311, 2, 2, 30},
		"mechanism 1.2.3":   {1, 2, 3},
	} {
		offer := []asn1.ObjectIdentifier{first, gssapi.OIDKRB5.OID()}
		client := kerberostest.New(t, kerberostest.Request{Keytab: keytab, At: noon, Mechanisms: offer})
		_, err := accept(t, keytab, client.Token, noon)
		Fails(t, err, want)
	}
}

func TestASignedListOfMechanismsCannotBeChanged(t *testing.T) {
	keytab := kerberostest.Keytab(t, "HTTP/sts.test")
	client := kerberostest.New(t, kerberostest.Request{Keytab: keytab, At: noon, SignMechanisms: true})
	changed := Replace(t, string(client.Token), "\x82\x37\x02\x02\x1e", "\x82\x37\x02\x02\x1f") // The end of NegoEx.
	_, err := accept(t, keytab, []byte(changed), noon)
	Fails(t, err, "mechListMIC")
}

func TestATicketMayHaveAnyNameThatSharesAKey(t *testing.T) {
	keytab := kerberostest.Keytab(t, "HTTP/sts.test")
	client := kerberostest.New(t, kerberostest.Request{Keytab: keytab, At: noon})
	ticket, err := accept(t, keytab, []byte(Replace(t, string(client.Token), "HTTP", "host")), noon)
	OK(t, err)
	converse(t, ticket, client)

	withItsOwnKey := kerberostest.New(t, kerberostest.Request{Keytab: keytab, At: noon, Service: "host/sts.test"})
	_, err = accept(t, keytab, withItsOwnKey.Token, noon)
	Fails(t, err, `for "host/sts.test@EXAMPLE.TEST"`, "has only HTTP/sts.test", "sts kerberos set")
}

func TestACertificateIsNamedByTheHashOfItsSignature(t *testing.T) {
	for signature, length := range map[x509.SignatureAlgorithm]int{
		x509.SHA1WithRSA: 32, x509.SHA256WithRSA: 32, x509.PureEd25519: 32, x509.ECDSAWithSHA384: 48, x509.SHA512WithRSA: 64,
	} {
		hash := kerberos.EndPoint(&x509.Certificate{Raw: []byte("one"), SignatureAlgorithm: signature})
		Equal(t, len(hash), length)
		another := kerberos.EndPoint(&x509.Certificate{Raw: []byte("two"), SignatureAlgorithm: signature})
		Equal(t, bytes.Equal(hash, another), false)
	}
}
