package kerberos_test

import (
	"bytes"
	"crypto/x509"
	"net"
	"testing"
	"time"

	"github.com/jcmturner/gofork/encoding/asn1"
	"github.com/jcmturner/gokrb5/v8/gssapi"
	"github.com/jcmturner/gokrb5/v8/iana/flags"
	"github.com/jcmturner/gokrb5/v8/messages"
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
