package kerberos_test

import (
	"testing"
	"time"

	"github.com/jcmturner/gokrb5/v8/iana/etypeID"
	"github.com/jcmturner/gokrb5/v8/keytab"

	. "example.com/cardbridge/internal/testenv"
	"example.com/cardbridge/internal/wire/kerberos"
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
