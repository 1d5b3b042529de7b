package kerberos_test

import (
	"strings"
	"testing"
	"time"

	"github.com/jcmturner/gokrb5/v8/iana/etypeID"
	"github.com/jcmturner/gokrb5/v8/iana/nametype"
	"github.com/jcmturner/gokrb5/v8/keytab"
	"github.com/jcmturner/gokrb5/v8/messages"
	"github.com/jcmturner/gokrb5/v8/types"

	. "example.com/cardbridge/internal/testenv"
	"example.com/cardbridge/internal/wire/kerberos"
)

const (
	aes = etypeID.AES256_CTS_HMAC_SHA1_96
	rc4 = etypeID.RC4_HMAC
)

func serviceKeys(t *testing.T, password string, encryptionTypes ...int32) (keys *keytab.Keytab, file []byte) {
	t.Helper()
	keys = keytab.New()
	for _, encryptionType := range encryptionTypes {
		OK(t, keys.AddEntry("HTTP/sts.test", "TEST", password, time.Now(), 1, encryptionType))
	}
	file, err := keys.Marshal()
	OK(t, err)
	return keys, file
}

// apRequest does the work of both the KDC and alice's client.
func apRequest(t *testing.T, keys *keytab.Keytab, encryptionType int32) messages.APReq {
	t.Helper()
	alice := types.NewPrincipalName(nametype.KRB_NT_PRINCIPAL, "alice")
	service := types.NewPrincipalName(nametype.KRB_NT_PRINCIPAL, "HTTP/sts.test")
	now := time.Now().UTC()
	end := now.Add(time.Hour)
	ticket, sessionKey, err := messages.NewTicket(
		alice, "TEST", service, "TEST", types.NewKrbFlags(), keys, encryptionType, 1, now, now, end, end)
	OK(t, err)
	authenticator, err := types.NewAuthenticator("TEST", alice)
	OK(t, err)
	request, err := messages.NewAPReq(ticket, sessionKey, authenticator)
	OK(t, err)
	return request
}

func TestAcceptRefuses(t *testing.T) {
	keys, file := serviceKeys(t, "secret", aes, rc4)
	otherKeys, _ := serviceKeys(t, "another secret", aes)
	acceptor, err := kerberos.NewAcceptor(file)
	OK(t, err)
	marshal := func(request messages.APReq) []byte {
		token, err := request.Marshal()
		OK(t, err)
		return token
	}
	ticket, err := acceptor.Accept(marshal(apRequest(t, keys, aes)), kerberos.Arrival{Now: time.Now()})
	OK(t, err)
	Equal(t, strings.Join(ticket.Name, "/")+"@"+ticket.Realm, "alice@TEST")

	weakTicket := apRequest(t, keys, rc4)
	weakTicket.EncryptedAuthenticator.EType = aes
	weakAuthenticator := apRequest(t, keys, aes)
	weakAuthenticator.EncryptedAuthenticator.EType = rc4
	cutShort := apRequest(t, keys, aes)
	cutShort.Ticket.EncPart.Cipher = []byte{1}
	for name, c := range map[string]struct {
		token []byte
		want  string
	}{
		"an RC4 ticket":                    {marshal(weakTicket), "not encrypted with AES"},
		"an RC4 authenticator":             {marshal(weakAuthenticator), "not encrypted with AES"},
		"a ticket under another key":       {marshal(apRequest(t, otherKeys, aes)), "the ticket was refused"},
		"a ticket that makes gokrb5 panic": {marshal(cutShort), "the Kerberos data is malformed"},
		"NTLM":                             {[]byte("NTLMSSP\x00"), "fell back to NTLM"},
		"text":                             {[]byte("hello"), "not a Kerberos AP-REQ"},
	} {
		t.Run(name, func(t *testing.T) {
			_, err := acceptor.Accept(c.token, kerberos.Arrival{Now: time.Now()})
			Fails(t, err, c.want)
		})
	}
}

func TestUnusableKeytabs(t *testing.T) {
	_, err := kerberos.NewAcceptor([]byte("hello"))
	Fails(t, err, "not a keytab file")
	_, onlyRC4 := serviceKeys(t, "secret", rc4)
	_, err = kerberos.NewAcceptor(onlyRC4)
	Fails(t, err, "no AES key")
}
