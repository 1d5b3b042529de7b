package relyingparty_test

import (
	"crypto/tls"
	"fmt"
	"testing"

	"pgregory.net/rapid"

	. "example.com/cardbridge/internal/testenv"
	"example.com/cardbridge/internal/wire/wssec/wssectest"
	"example.com/cardbridge/internal/xml/xmldsig"
	"example.com/cardbridge/proofkeys"
	. "example.com/cardbridge/relyingparty"
)

// receivingAt returns a party that takes messages at address over TLS.
func receivingAt(t *testing.T, address string, allowUnsignedBody bool) *party {
	t.Helper()
	p := newParty(t)
	p.Recipient = address
	p.TLS = new(tls.ConnectionState)
	p.AllowUnsignedBody = allowUnsignedBody
	return p
}

func TestAToThatWasMovedIntoSecurityProvesNothing(t *testing.T) {
	holder := xmldsig.Signer{Key: Pair(t, "ec").Key}
	message := newParty(t).message(boundTo(t, proofkeys.FromPublicKey(holder.Key.Public())), holder, "Timestamp", "To")
	header := cut(t, message, "wsa:To")
	moved := Replace(t, Replace(t, message, header, ""), "</wsse:Security>", header+"</wsse:Security>")
	receivingAt(t, "https://other.test/", true).refuses(moved, Confirmation, "belongs in <Header>")
}

func TestRearrangedMessagesProveNothing(t *testing.T) {
	const signedFor = "https://rp.test/"
	holder := xmldsig.Signer{Key: Pair(t, "ec").Key}
	token := boundTo(t, proofkeys.FromPublicKey(holder.Key.Public()))
	original := newParty(t).message(token, holder, "Timestamp", "To", "Body", "Assertion")
	for _, allowUnsignedBody := range []bool{false, true} {
		t.Run(fmt.Sprint("AllowUnsignedBody=", allowUnsignedBody), func(t *testing.T) {
			accepted := 0
			Property(t, func(r *rapid.T) {
				address := rapid.SampledFrom([]string{signedFor, "https://other.test/"}).Draw(r, "recipient")
				message, intact := wssectest.Rearrange(r, original)
				if _, err := receivingAt(t, address, allowUnsignedBody).verify(message); err != nil {
					return
				}
				accepted++
				if !intact || address != signedFor {
					r.Fatalf("%s accepted:\n%s", address, message)
				}
			})
			if accepted == 0 {
				t.Error("every message was refused, even those that were only put in another order")
			}
		})
	}
}
