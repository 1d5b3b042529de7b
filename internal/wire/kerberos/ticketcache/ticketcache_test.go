package ticketcache_test

import (
	"path/filepath"
	"testing"

	. "example.com/cardbridge/internal/testenv"
	"example.com/cardbridge/internal/wire/kerberos/ticketcache"
)

func TestUnusableFiles(t *testing.T) {
	// A version 4 cache of the principal a@R, without tickets.
	const cache = "\x05\x04\x00\x00" + "\x00\x00\x00\x01\x00\x00\x00\x01" + "\x00\x00\x00\x01R" + "\x00\x00\x00\x01a"
	for name, c := range map[string]struct{ cache, want string }{
		"an empty cache":   {"", "empty or damaged"},
		"no configuration": {cache, "reading the Kerberos configuration"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Setenv("KRB5CCNAME", Write(t, "cache", []byte(c.cache)))
			t.Setenv("KRB5_CONFIG", filepath.Join(t.TempDir(), "absent"))
			_, err := ticketcache.Token(t.Context(), "localhost")
			Fails(t, err, c.want)
		})
	}
}
