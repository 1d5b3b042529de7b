package kerberos_test

import (
	"testing"
	"time"

	"github.com/jcmturner/gokrb5/v8/iana/etypeID"
	"github.com/jcmturner/gokrb5/v8/keytab"
	"github.com/jcmturner/gokrb5/v8/messages"
	"github.com/jcmturner/gokrb5/v8/types"

	. "example.com/cardbridge/internal/testenv"
	"example.com/cardbridge/internal/wire/kerberos"
	"example.com/cardbridge/internal/wire/kerberos/kerberostest"
)

// FuzzAccept shows that no input makes the Kerberos library take the server down. Real tickets are tried in interop.
func FuzzAccept(f *testing.F) {
	keys := keytab.New()
	OK(f, keys.AddEntry("HTTP/sts.test", "TEST", "secret", time.Now(), 1, etypeID.AES256_CTS_HMAC_SHA1_96))
	data, err := keys.Marshal()
	OK(f, err)
	acceptor, err := kerberos.NewAcceptor(data)
	OK(f, err)
	f.Add(data[:len(data)/2])
	f.Add([]byte("\x60\x0d\x06\x09\x2a\x86\x48\x86\xf7\x12\x01\x02\x02\x01\x00"))
	f.Add([]byte("NTLMSSP\x00"))
	f.Fuzz(func(t *testing.T, input []byte) {
		_, _ = kerberos.NewAcceptor(input)
		_, err := acceptor.Accept(input, kerberos.Arrival{Now: time.Now()})
		Fails(t, err)
	})
}

// Anyone with a ticket chooses these parts of the authenticator, which FuzzAccept cannot reach.
func FuzzAuthenticator(f *testing.F) {
	keytab := kerberostest.Keytab(f, "HTTP/sts.test")
	f.Add(append([]byte{16, 0, 0, 0}, make([]byte, 20)...), make([]byte, 32))
	f.Add(append([]byte{16, 0, 0, 0}, make([]byte, 20)...), []byte{1})
	f.Add([]byte{16}, []byte{})
	f.Fuzz(func(t *testing.T, checksum, subkey []byte) {
		edit := func(_ *messages.EncTicketPart, a *types.Authenticator) {
			a.Cksum.Checksum = checksum
			a.SubKey.KeyValue = subkey
		}
		client := kerberostest.New(t, kerberostest.Request{Keytab: keytab, At: noon, Edit: edit})
		ticket, err := accept(t, keytab, client.Token, noon)
		if err == nil {
			Equal(t, ticket.Principal(), "alice@EXAMPLE.TEST")
			converse(t, ticket, client)
		}
	})
}
