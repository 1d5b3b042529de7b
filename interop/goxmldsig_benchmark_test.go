package interop

import (
	"encoding/json"
	"path/filepath"
	"testing"

	. "example.com/cardbridge/internal/testenv"
)

// buildWithOurSigner builds an sts that makes every enveloped signature without goxmldsig.
func buildWithOurSigner(b *testing.B) string {
	b.Helper()
	source := filepath.Join(Root(), "internal", "xml", "xmldsig", "enveloped.go")
	edited := Replace(b, string(Read(b, source)), "if m.family == familyHMAC ||", "if true ||")
	overlay, err := json.Marshal(struct{ Replace map[string]string }{
		map[string]string{source: Write(b, "enveloped.go", []byte(edited))},
	})
	OK(b, err)
	program := filepath.Join(b.TempDir(), "sts")
	run(b, "go", "build", "-C", Root(), "-overlay", Write(b, "overlay.json", overlay), "-o", program, "./cmd/sts")
	return program
}

// BenchmarkGoxmldsig is BenchmarkIssuing with and without goxmldsig. A second
// server without it shows how far two equal servers differ.
func BenchmarkGoxmldsig(b *testing.B) {
	ourSigner := buildWithOurSigner(b)
	for _, keyType := range []string{"rsa", "ecdsa"} {
		b.Run(keyType, func(b *testing.B) {
			issuing := func(name, program string) entry {
				s := newService(b)
				s.program = program
				s.sts("key", "rotate", "--type", keyType, "--after", "0s")
				s.serve()
				return s.issuing(keyType+", "+name, busy)
			}
			race(b,
				issuing("our signer", ourSigner),
				issuing("goxmldsig", binary(b)),
				issuing("our signer again", ourSigner),
			)
		})
	}
}
