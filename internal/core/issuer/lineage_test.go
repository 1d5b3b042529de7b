package issuer

import (
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"example.com/cardbridge/internal/core/model"
	. "example.com/cardbridge/internal/testenv"
)

var lineageStart = time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC)

func fullLineage() Lineage {
	provenance := model.Provenance{UserID: "user", Via: "tag", Ancestors: []model.Mark{1, 1 << 63}, Until: lineageStart}
	for i, method := range methods {
		provenance = provenance.With(model.Proof{Method: method, Stamp: model.Stamp(i), Delegate: string(method)})
	}
	return Lineage{Provenance: provenance, First: lineageStart, Expires: lineageStart.Add(time.Hour), AfterExpiry: true}
}

func FuzzAnIDHasOneSpelling(f *testing.F) {
	codec, err := NewLineageCodec(make([]byte, 32))
	OK(f, err)
	want := fullLineage()
	id := codec.ID(want)
	Equal(f, codec.ID(want) == id, false)
	for _, suffix := range []string{"", "\n", "=", "A"} {
		f.Add(suffix, 0)
		f.Add(suffix, 1)
		f.Add(suffix, len(id)-5)
	}
	f.Fuzz(func(t *testing.T, suffix string, cut int) {
		changed := id[:len(id)-min(max(cut, 0), len(id))] + suffix
		got, ok := codec.Read(changed)
		Equal(t, ok, changed == id)
		if diff := cmp.Diff(want, got); ok && diff != "" {
			t.Error(diff)
		}
	})
}

func FuzzDecodeLineage(f *testing.F) {
	f.Add(fullLineage().encode())
	f.Fuzz(func(t *testing.T, content []byte) {
		if first, ok := decodeLineage(content); ok {
			second, _ := decodeLineage(first.encode())
			if diff := cmp.Diff(first, second); diff != "" {
				t.Error(diff)
			}
		}
	})
}

func TestALineageThatIsCutShortOrFromALaterReleaseIsNotRead(t *testing.T) {
	content := fullLineage().encode()
	for length := range len(content) - len("tag user") {
		if _, ok := decodeLineage(content[:length]); ok {
			t.Errorf("%d of %d bytes were read as a lineage", length, len(content))
		}
	}
	const firstMethod = 1 + 3*timeSize + 1
	content[firstMethod] = byte(len(methods))
	_, ok := decodeLineage(content)
	Equal(t, ok, false)
}

func TestALineageOfFormat6IsRead(t *testing.T) {
	// Renewable and Limited, two times, and the names.
	got, ok := decodeLineage([]byte("\x05" + "\x80\xd8\xdb\x70\x00" + "\x90\xe6\xdb\x70\x00" + "tag user"))
	Equal(t, ok, true)
	want := Lineage{
		Provenance: model.Provenance{UserID: "user", Via: "tag"},
		First:      lineageStart, Expires: lineageStart.Add(time.Hour), Renewable: true, Limited: true,
	}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Error(diff)
	}
}
