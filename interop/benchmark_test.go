package interop

import (
	"context"
	"crypto/x509"
	"fmt"
	"net/url"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	crewjam "github.com/crewjam/saml"
	gosaml2 "github.com/russellhaering/gosaml2"

	"github.com/beevik/etree"
	dsiglib "github.com/russellhaering/goxmldsig"

	. "example.com/cardbridge/internal/testenv"
	"example.com/cardbridge/internal/wire/saml"
	"example.com/cardbridge/internal/wire/samlp"
	"example.com/cardbridge/internal/xml/keyinfo"
	"example.com/cardbridge/internal/xml/xmldsig"
	"example.com/cardbridge/internal/xml/xmltree"
	"example.com/cardbridge/relyingparty"
	"example.com/cardbridge/tokens"
)

const benchmarkIssuer = "https://sts.example.test/metadata"

// sampleToken returns a bearer token that is signed with RSA-2048. With ten claims it has about 4 KB.
func sampleToken(b *testing.B, version tokens.Version, claims int, long ...string) *etree.Element {
	b.Helper()
	pair := Pair(b, "issuer")
	now := time.Now()
	a := tokens.Assertion{
		Version: version, ID: xmltree.NewID(), Issuer: benchmarkIssuer, IssueInstant: now,
		Subject:         tokens.Subject{Name: tokens.NameID{Value: "alice"}, Confirmations: []tokens.Confirmation{{Method: tokens.Bearer, Recipient: plainRP, NotOnOrAfter: now.Add(time.Hour)}}},
		Conditions:      tokens.Conditions{NotBefore: now, NotOnOrAfter: now.Add(time.Hour), AudienceRestrictions: [][]string{{plainRP}}},
		Authentications: []tokens.Authentication{{Instant: now, Method: "urn:oasis:names:tc:SAML:1.0:am:password"}},
	}
	for i := range claims {
		a.Claims.Add(fmt.Sprint("http://schemas.example.test/identity/claims/claim", i), fmt.Sprint("value ", i))
	}
	if len(long) > 0 {
		a.Claims.Add("urn:long", long...)
	}
	token, err := saml.Write(a, saml.WriteOptions{Signer: xmldsig.Signer{Key: pair.Key, KeyInfo: keyinfo.ForCertificate(pair.Certificate)}})
	OK(b, err)
	return token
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

const rounds = 9

// An entry in a race does a batch of its work, and returns the time that one piece took.
type entry struct {
	name  string
	batch func() time.Duration
}

// timed warms up first, as xmlsec_rate.c does. A long batch then pays for its own garbage, and for no other entry's.
func timed(t testing.TB, batch int, work func() error) func() time.Duration {
	return func() time.Duration {
		var start time.Time
		for i := -batch / 4; i < batch; i++ {
			if i == 0 {
				start = time.Now()
			}
			if err := work(); err != nil {
				t.Fatal(err)
			}
		}
		return time.Since(start) / time.Duration(batch)
	}
}

// race has its entries take turns, so that all meet the same noise, and prints their medians as rows of docs/performance.md.
func race(b *testing.B, entries ...entry) {
	b.Helper()
	times := make([][]time.Duration, len(entries))
	for b.Loop() {
		for range rounds {
			for i, e := range entries {
				times[i] = append(times[i], e.batch())
			}
		}
	}
	median := func(i int) float64 {
		return float64(slices.Sorted(slices.Values(times[i]))[len(times[i])/2]) / float64(time.Microsecond)
	}
	for i, e := range entries {
		fmt.Printf("| %s | %.0f µs | %.2f |\n", e.name, median(i), median(i)/median(0))
	}
}

func validation(b *testing.B, token []byte) func() error {
	b.Helper()
	issuers := new(relyingparty.IssuerPool)
	issuers.AddCertificate(benchmarkIssuer, Pair(b, "issuer").Certificate)
	verifier, err := relyingparty.NewVerifier(relyingparty.Options{Issuers: issuers, Audiences: []string{plainRP}, Replay: new(freshKeys)})
	OK(b, err)
	return func() error {
		_, err := verifier.Verify(b.Context(), token, relyingparty.Presentation{})
		return err
	}
}

func benchmarkRoots(b *testing.B) *dsiglib.MemoryX509CertificateStore {
	return &dsiglib.MemoryX509CertificateStore{Roots: []*x509.Certificate{Pair(b, "issuer").Certificate}}
}

func BenchmarkValidation(b *testing.B) {
	token := marshal(b, sampleToken(b, tokens.SAML11, 10))
	peer := dsiglib.NewDefaultValidationContext(benchmarkRoots(b))
	peer.IdAttribute = "AssertionID"
	program := filepath.Join(b.TempDir(), "rate")
	file := Write(b, "token.xml", token)
	certificate, _ := PairFiles(b, "issuer")
	run(b, append([]string{"gcc", "-O2", "-o", program, "testdata/xmlsec_rate.c"}, strings.Fields(strings.ReplaceAll(run(b, "pkg-config", "--cflags", "--libs", "xmlsec1-openssl"), `\"`, `"`))...)...)
	race(b,
		entry{"Cardbridge, SAML 1.1 token", timed(b, 1000, validation(b, token))},
		entry{"libxmlsec", func() time.Duration {
			took, err := time.ParseDuration(run(b, program, file, certificate, "1000"))
			OK(b, err)
			return took / 1000
		}},
		entry{"goxmldsig", timed(b, 100, func() error {
			document := etree.NewDocument()
			OK(b, document.ReadFromBytes(token))
			_, err := peer.Validate(document.Root())
			return err
		})},
	)
}

func BenchmarkResponses(b *testing.B) {
	sender := samlp.Sender{EntityID: benchmarkIssuer, Now: time.Now()}
	response := marshal(b, sender.Response("Response", plainRP, "", samlp.Status{Code: samlp.Success}, sampleToken(b, tokens.SAML20, 10)))
	address, err := url.Parse(plainRP)
	OK(b, err)
	crewjam.MaxIssueDelay = time.Hour
	crew := crewjam.ServiceProvider{
		EntityID: plainRP, AcsURL: *address, AllowIDPInitiated: true, IDPMetadata: &crewjam.EntityDescriptor{EntityID: benchmarkIssuer},
		IDPCertificate: new(xmltree.EncodeBase64(Pair(b, "issuer").Certificate.Raw)),
	}
	other := gosaml2.SAMLServiceProvider{IdentityProviderIssuer: benchmarkIssuer, AssertionConsumerServiceURL: plainRP, AudienceURI: plainRP, IDPCertificateStore: benchmarkRoots(b)}
	encoded := xmltree.EncodeBase64(response)
	race(b,
		entry{"Cardbridge, SAML 2.0 Response", timed(b, 1000, validation(b, response))},
		entry{"gosaml2", timed(b, 100, func() error { _, err := other.RetrieveAssertionInfo(encoded); return err })},
		entry{"crewjam/saml", timed(b, 100, func() error { _, err := crew.ParseXMLResponse(response, nil, *address); return err })},
	)
}

func validating(b *testing.B, what string, token *etree.Element) entry {
	b.Helper()
	work := validation(b, marshal(b, token))
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	OK(b, work())
	runtime.ReadMemStats(&after)
	return entry{fmt.Sprintf("validate %s (allocates %d KiB)", what, (after.TotalAlloc-before.TotalAlloc)>>10), timed(b, 100, work)}
}

func BenchmarkMoreClaims(b *testing.B) {
	race(b, validating(b, "100 claims", sampleToken(b, tokens.SAML11, 100)), validating(b, "1000 claims", sampleToken(b, tokens.SAML11, 1000)))
}

func BenchmarkMoreBytes(b *testing.B) {
	valueOf := func(size int) *etree.Element { return sampleToken(b, tokens.SAML11, 0, strings.Repeat("x", size)) }
	race(b, validating(b, "a value of 100 KB", valueOf(100_000)), validating(b, "a value of 1 MB", valueOf(1_000_000)))
}
