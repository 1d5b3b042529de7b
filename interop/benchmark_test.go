package interop

import (
	"context"
	"crypto/x509"
	"fmt"
	"testing"
	"time"

	"github.com/beevik/etree"
	dsiglib "github.com/russellhaering/goxmldsig"

	"example.com/cardbridge/internal/keyinfo"
	"example.com/cardbridge/internal/saml"
	. "example.com/cardbridge/internal/testenv"
	"example.com/cardbridge/internal/xmldsig"
	"example.com/cardbridge/internal/xmltree"
	"example.com/cardbridge/relyingparty"
	"example.com/cardbridge/tokens"
)

// tenClaimToken returns a SAML 1.1 bearer token of about 4 KB, signed with RSA-2048.
func tenClaimToken(b *testing.B) []byte {
	b.Helper()
	pair, now := Pair(b, "issuer"), time.Now()
	a := tokens.Assertion{
		Version: tokens.SAML11, ID: xmltree.NewID(), Issuer: "https://sts.example.test/metadata", IssueInstant: now,
		Subject:         tokens.Subject{Name: tokens.NameID{Value: "alice"}, Confirmations: []tokens.Confirmation{{Method: tokens.Bearer}}},
		Conditions:      tokens.Conditions{NotBefore: now, NotOnOrAfter: now.Add(time.Hour), AudienceRestrictions: [][]string{{plainRP}}},
		Authentications: []tokens.Authentication{{Instant: now, Method: "urn:oasis:names:tc:SAML:1.0:am:password"}},
	}
	for i := range 10 {
		a.Claims.Add(fmt.Sprint("http://schemas.example.test/identity/claims/claim", i), fmt.Sprint("value ", i))
	}
	token, err := saml.Write(a, saml.WriteOptions{Signer: xmldsig.Signer{Key: pair.Key, KeyInfo: keyinfo.ForCertificate(pair.Certificate)}})
	OK(b, err)
	return marshal(b, token)
}

// freshKeys does the real cache's work for each use, but lets one token pass again.
type freshKeys struct {
	relyingparty.MemoryReplayCache
	uses int
}

func (c *freshKeys) Use(ctx context.Context, key string, until time.Time) (bool, error) {
	c.uses++
	return c.MemoryReplayCache.Use(ctx, fmt.Sprint(c.uses, key), until)
}

// BenchmarkValidation alternates our full validation with goxmldsig's parse and
// signature check, so that both meet the same noise, and reports the ratio.
func BenchmarkValidation(b *testing.B) {
	token, certificate := tenClaimToken(b), Pair(b, "issuer").Certificate
	issuers := new(relyingparty.IssuerPool)
	issuers.AddCertificate("https://sts.example.test/metadata", certificate)
	verifier, err := relyingparty.NewVerifier(relyingparty.Options{Issuers: issuers, Audiences: []string{plainRP}, Replay: new(freshKeys)})
	OK(b, err)
	peer := dsiglib.NewDefaultValidationContext(&dsiglib.MemoryX509CertificateStore{Roots: []*x509.Certificate{certificate}})
	peer.IdAttribute = "AssertionID"

	const batch = 100
	timed := func(work func() error) time.Duration {
		start := time.Now()
		for range batch {
			if err := work(); err != nil {
				b.Fatal(err)
			}
		}
		return time.Since(start)
	}
	var ours, theirs time.Duration
	for b.Loop() {
		ours += timed(func() error {
			_, err := verifier.Verify(b.Context(), token, relyingparty.Presentation{})
			return err
		})
		theirs += timed(func() error {
			document := etree.NewDocument()
			if err := document.ReadFromBytes(token); err != nil {
				return err
			}
			_, err := peer.Validate(document.Root())
			return err
		})
	}
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(float64(ours.Microseconds())/float64(b.N*batch), "µs/cardbridge")
	b.ReportMetric(float64(theirs.Microseconds())/float64(b.N*batch), "µs/goxmldsig")
	b.ReportMetric(float64(theirs)/float64(ours), "times-as-fast")
}
