package testenv

import (
	"slices"
	"strings"
	"testing"
	"time"
)

// A CorpusEntry describes a file that a real product made.
type CorpusEntry struct {
	File, Kind, Expect, Trust string
	At                        time.Time
	Audience, Issuer, Subject string
	Confirmation              string
	Claims                    map[string][]string
}

// CorpusTokens returns the entries of all the SAML tokens in the corpus.
func CorpusTokens(t testing.TB) []CorpusEntry {
	t.Helper()
	isOtherKind := func(e CorpusEntry) bool { return !strings.HasPrefix(e.Kind, "saml") }
	entries := slices.DeleteFunc(Manifest[CorpusEntry](t, "corpus"), isOtherKind)
	if len(entries) == 0 {
		t.Fatal("the corpus has no tokens")
	}
	return entries
}
