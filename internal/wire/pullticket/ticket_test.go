package pullticket

import (
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	. "example.com/cardbridge/internal/testenv"
)

var now = time.Date(2026, 1, 1, 0, 0, 0, 0, time.UTC)

func TestTheSketchsExamples(t *testing.T) {
	integers := map[uint64]string{0: "80", 1: "81", 2: "82", 127: "FF", 128: "0081", 16383: "7FFF", 2097151: "7F7FFF"}
	for value, want := range integers {
		d := decoder{rest: appendInteger(nil, value)}
		Equal(t, fmt.Sprintf("%X", d.rest), want)
		Equal(t, d.integer(), value)
	}
	hash := "\x16\xe4\xc8\xf6\x68\x1d\xc7\x86\x56\x0b\x90\x12\x71\x2c\x60\x2e\x34\x8f\x39\xee"
	body := "\x80\x94" + hash + "\x82\x85Alice"
	decoded, err := decodeBody([]byte(body))
	OK(t, err)
	Equal(t, string(decoded.AssertionHash)+decoded.Account, hash+"Alice")
	Equal(t, string(decoded.encode()[:len(body)]), body)
}

func TestMalformedBodies(t *testing.T) {
	for body, words := range map[string]string{
		"\x82\x81a\x82\x81b": "twice",
		"\x86\x80":           "unknown tag",
		"\x82\x85Al":         "cut short",
		"\x02\x80\x80":       "malformed integer",
		"\x84\x82\x81\x81":   "expiry",
	} {
		_, err := decodeBody([]byte(body))
		Fails(t, err, words)
	}
}

func TestAnyChangeRefusesATicket(t *testing.T) {
	Property(t, func(t *rapid.T) {
		some := func(name string) []byte { return rapid.SliceOfN(rapid.Byte(), 1, 140).Draw(t, name) }
		suite := rapid.SampledFrom([]Suite{CTRWithHMAC, GCM}).Draw(t, "suite")
		key := Key{"k1", suite, rapid.SliceOfN(rapid.Byte(), 32, 32).Draw(t, "key")}
		keys := []Key{NewKey("k0", GCM), key}
		want := Ticket{
			AssertionHash:  some("hash"),
			Locator:        some("locator"),
			Account:        string(some("account")),
			ClaimedAccount: string(some("claimed")),
			Expires:        now.Add(time.Minute),
			Secret:         some("secret"),
		}
		text, err := key.Seal(want)
		OK(t, err)
		got, err := Open(text, keys, now)
		OK(t, err)
		Equal(t, reflect.DeepEqual(got, want), true)

		data, _ := encoding.DecodeString(text)
		mask := rapid.ByteMin(1).Draw(t, "mask")
		for i := range data {
			changed := slices.Clone(data)
			changed[i] ^= mask
			for _, other := range [][]byte{changed, data[:i], slices.Insert(slices.Clone(data), i+1, mask)} {
				_, err := Open(encoding.EncodeToString(other), keys, now)
				Fails(t, err)
			}
		}
	})
}

func TestSizeExpiryAndKeys(t *testing.T) {
	for _, suite := range []Suite{CTRWithHMAC, GCM} {
		key, err := ParseKey(NewKey("ABCDE", suite).Text() + "\r\n")
		OK(t, err)
		text, err := key.Seal(Ticket{Locator: NewLocator(), Expires: now.Add(time.Minute)})
		OK(t, err)
		Equal(t, encoding.DecodedLen(len(text)), 62)
		_, err = Open(text, []Key{key}, now.Add(time.Minute))
		Fails(t, err, "expired")
		_, err = Open(text, []Key{NewKey(key.ID, suite)}, now)
		Fails(t, err, "checksum")
		_, err = Open(text, []Key{{key.ID, 1 - suite, key.Secret}}, now)
		Fails(t, err, "no key")
		_, err = Open(text[:5]+"\n"+text[5:], []Key{key}, now)
		Fails(t, err, "base64url")
	}
}

func FuzzOpen(f *testing.F) {
	keys := []Key{{"0", CTRWithHMAC, make([]byte, 32)}, {"1", GCM, make([]byte, 32)}}
	genuine := Ticket{Account: "alice", Expires: now.Add(time.Hour)}
	f.Add(genuine.encode())
	for _, key := range keys {
		text, _ := key.Seal(genuine)
		data, _ := encoding.DecodeString(text)
		f.Add(data)
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		if opened, err := Open(encoding.EncodeToString(data), keys, now); err == nil {
			Equal(t, reflect.DeepEqual(opened, genuine), true)
		}
		if decoded, err := decodeBody(data); err == nil {
			again, err := decodeBody(decoded.encode())
			OK(t, err)
			Equal(t, string(again.encode()), string(decoded.encode()))
		}
	})
}

func TestAChecksumOfAnotherSizeIsRefusedEvenIfItIsRight(t *testing.T) {
	key := NewKey("1", CTRWithHMAC)
	body, _, err := key.sealCTR(nil)
	OK(t, err)
	_, err = key.openCTR(body, key.mac(body, 20))
	OK(t, err)
	for _, c := range [][2][]byte{
		{body, key.mac(body, minMACSize-1)},
		{body, make([]byte, 21)},
		{body[:15], key.mac(body[:15], minMACSize)},
	} {
		_, err := key.openCTR(c[0], c[1])
		Equal(t, errors.Is(err, errChecksum), true)
	}
	_, err = key.Seal(Ticket{Account: strings.Repeat("a", maxText)})
	Fails(t, err, "too long")
	_, err = ParseKey("1.2.3")
	Fails(t, err, "as `sts ticket-key add`")
}

func TestAnEmptyExpiryIsMalformed(t *testing.T) {
	_, err := decodeBody([]byte("\x84\x80"))
	Fails(t, err, "expiry is malformed")
}

func TestUnusableChecksumsAndKeys(t *testing.T) {
	body := make([]byte, 32)
	_, err := NewKey("1", CTRWithHMAC).openCTR(body, make([]byte, 64))
	Equal(t, err, errChecksum)
	_, err = NewKey("1", GCM).openGCM(body, make([]byte, gcmTagSize-1))
	Equal(t, err, errChecksum)
	_, err = Key{ID: "1", Suite: GCM}.openGCM(body, make([]byte, gcmTagSize))
	Equal(t, err, errChecksum)
}
