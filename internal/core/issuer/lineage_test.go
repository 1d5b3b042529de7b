package issuer_test

import (
	"testing"
	"time"

	"example.com/cardbridge/internal/core/issuer"
	. "example.com/cardbridge/internal/testenv"
)

func FuzzAnIDHasOneSpelling(f *testing.F) {
	codec, err := issuer.NewLineageCodec(make([]byte, 32))
	OK(f, err)
	now := time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC)
	want := issuer.Lineage{Holder: "user", Via: "tag", First: now, Expires: now.Add(time.Hour), AfterExpiry: true}
	id := codec.ID(want)
	Equal(f, codec.ID(want) == id, false)
	for _, suffix := range []string{"", "\n", "=", "A"} {
		f.Add(suffix, 0)
		f.Add(suffix, 1)
	}
	f.Fuzz(func(t *testing.T, suffix string, cut int) {
		changed := id[:len(id)-min(max(cut, 0), len(id))] + suffix
		got, ok := codec.Read(changed)
		Equal(t, ok, changed == id)
		Equal(t, got == want, ok)
	})
}
