package kerberos_test

import (
	"bytes"
	"encoding/base64"
	"encoding/hex"
	"fmt"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/jcmturner/gokrb5/v8/messages"
	"github.com/jcmturner/gokrb5/v8/types"

	. "example.com/cardbridge/internal/testenv"
	"example.com/cardbridge/internal/wire/kerberos"
	"example.com/cardbridge/internal/wire/kerberos/kerberostest"
)

var noon = time.Date(2024, 5, 1, 12, 0, 0, 123456000, time.UTC)

func accept(t *testing.T, keytab, token []byte, now time.Time) (kerberos.Ticket, error) {
	t.Helper()
	acceptor, err := kerberos.NewAcceptor(keytab)
	OK(t, err)
	return acceptor.Accept(token, kerberos.Arrival{Now: now, Skew: time.Minute})
}

// converse answers a client's ticket, and sends it two messages.
func converse(t *testing.T, ticket kerberos.Ticket, client *kerberostest.Client) {
	t.Helper()
	Equal(t, bytes.Equal(ticket.Key, client.Key), true)
	answer, err := ticket.Answer()
	OK(t, err)
	client.Finish(answer.Token)
	for _, message := range []string{"first", ""} {
		wrapped, err := answer.Wrap([]byte(message))
		OK(t, err)
		Equal(t, string(client.Unwrap(wrapped)), message)
	}
}

func TestEachFormIsAnsweredInKind(t *testing.T) {
	keytab := kerberostest.Keytab(t, "HTTP/sts.test")
	for name, request := range map[string]kerberostest.Request{
		"SPNEGO":                 {},
		"SPNEGO with a MIC":      {SignMechanisms: true},
		"GSS-API":                {Form: kerberostest.GSS},
		"bare":                   {Form: kerberostest.Bare},
		"GSS-API with no subkey": {Form: kerberostest.GSS, NoSubkey: true},
	} {
		for _, oneWay := range []bool{false, true} {
			t.Run(fmt.Sprintf("%s, one way: %t", name, oneWay), func(t *testing.T) {
				request.Keytab = keytab
				request.At = noon
				request.OneWay = oneWay
				client := kerberostest.New(t, request)
				ticket, err := accept(t, keytab, client.Token, noon)
				OK(t, err)
				Equal(t, ticket.Ends.Format(time.TimeOnly), "22:00:00")
				converse(t, ticket, client)
			})
		}
	}
}

func TestNothingIsWrappedWithRC4(t *testing.T) {
	keytab := kerberostest.Keytab(t, "HTTP/sts.test")
	client := kerberostest.New(t, kerberostest.Request{
		Keytab: keytab, At: noon, OneWay: true,
		Edit: func(_ *messages.EncTicketPart, a *types.Authenticator) {
			a.SubKey = types.EncryptionKey{KeyType: rc4, KeyValue: make([]byte, 16)}
		},
	})
	ticket, err := accept(t, keytab, client.Token, noon)
	OK(t, err)
	answer, err := ticket.Answer()
	OK(t, err)
	_, err = answer.Wrap([]byte("secret"))
	Fails(t, err, "not for AES")
}

// captured returns the binary content of an element in one of WCF's messages.
func captured(t *testing.T, file, element string) []byte {
	t.Helper()
	match := regexp.MustCompile(element + `[^>]*>([^<]+)`).FindSubmatch(ReadShared(t, "captures", "wcf", file))
	content, err := base64.StdEncoding.DecodeString(string(match[1]))
	OK(t, err)
	return content
}

func TestWCFsTicketsAreAcceptedAndAnswered(t *testing.T) {
	keytab := ReadShared(t, "captures", "wcf", "test.keytab")
	for _, file := range []string{
		"spnego-13-1-negotiate-request.xml", "spnego-2005-1-negotiate-request.xml", "windowsmixed-first-leg.xml",
	} {
		t.Run(file, func(t *testing.T) {
			client := kerberostest.Captured(t, keytab, captured(t, file, "BinaryExchange"))
			ticket, err := accept(t, keytab, client.Token, client.Sent)
			OK(t, err)
			Equal(t, strings.Join(ticket.Name, "/")+"@"+ticket.Realm, "alice@EXAMPLE.TEST")
			converse(t, ticket, client)
		})
	}
}

// The client that judges our answers must get the known answers from those that WCF accepted.
func TestTheTestClientReadsCoreWCFsAnswers(t *testing.T) {
	keytab := ReadShared(t, "captures", "wcf", "test.keytab")
	for version, want := range map[string]struct{ subkey, proofKey string }{
		"13": {
			"4ace958477f0b3a86b68ee6d9bd3d3a747f6814496850fd72280488c160b445d",
			"2e648a5af067d6b2c093e0405e3f467405225d92a87bcbc4ec754d839fc09f21",
		},
		"2005": {
			"434a304850da7121aadf9d696989b3aed54b1b9e65ade4f8ec94580be074c222",
			"8ec88dc8bc07149f851b8aa61f6924933c36de05f74231b0aab32bae0b7b7a0b",
		},
	} {
		t.Run(version, func(t *testing.T) {
			step := "spnego-" + version + "-1-negotiate-"
			client := kerberostest.Captured(t, keytab, captured(t, step+"request.xml", "BinaryExchange"))
			client.Finish(captured(t, step+"reply.xml", "BinaryExchange"))
			Equal(t, hex.EncodeToString(client.AcceptorKey), want.subkey)
			Equal(t, hex.EncodeToString(client.Unwrap(captured(t, step+"reply.xml", "CipherValue"))), want.proofKey)
		})
	}
}
