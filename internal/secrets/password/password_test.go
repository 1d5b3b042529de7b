package password

import (
	"runtime"
	"strings"
	"testing"

	. "example.com/cardbridge/internal/testenv"
)

func TestHashAndMatch(t *testing.T) {
	hash, err := Hash("pä ss")
	OK(t, err)
	Contains(t, hash, "$argon2id$v=19$m=19456,t=2,p=1$")
	Equal(t, Matches(hash, "pä ss"), true)
	Equal(t, Matches(hash, "pa\u0308 ss"), true)
	Equal(t, Matches(hash, "pä ss "), false)
	again, err := Hash("pä ss")
	OK(t, err)
	Equal(t, again == hash, false)
}

func TestNoHashMatchesNothingAtFullCost(t *testing.T) {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	Equal(t, Matches("", ""), false)
	runtime.ReadMemStats(&after)
	Equal(t, after.TotalAlloc-before.TotalAlloc >= uint64(current.memoryKiB)*1024, true)
}

func TestUnusablePasswordsAreRefused(t *testing.T) {
	for _, password := range []string{"", strings.Repeat("x", MaxBytes+1), "a\x00b", "\xe4"} {
		_, err := Hash(password)
		Fails(t, err, "password")
	}
}

func FuzzParse(f *testing.F) {
	f.Add("$argon2id$v=19$m=19456,t=2,p=1$c2FsdA$aGFzaA")
	f.Add("$argon2id$v=19$m=4000000000,t=0,p=0$c2FsdA$aGFzaA")
	f.Fuzz(func(t *testing.T, hash string) {
		if c, _, _, ok := parse(hash); ok && (c.passes == 0 || c.threads == 0 || c.memoryKiB > 1<<20) {
			t.Fatalf("accepted the cost %+v", c)
		}
	})
}

func TestAHashThatIsCutShortIsUnreadable(t *testing.T) {
	_, _, _, ok := parse("$argon2id$v=19$m=8,t=1,p=1$")
	Equal(t, ok, false)
}
