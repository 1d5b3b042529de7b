package issuer

import (
	"crypto/cipher"
	"crypto/rand"
	"encoding/base64"
	"encoding/binary"
	"slices"
	"strings"
	"time"

	"golang.org/x/crypto/chacha20poly1305"
)

// A Lineage is what the service must know when one of its tokens comes back. It is
// sealed inside the token's ID, so issuing needs no database, and tokens for
// different relying parties still cannot be linked.
type Lineage struct {
	// Holder is the principal's ID, and Via the tag of the trusted issuer that vouched for them, if any.
	Holder, Via string
	// First is when the token, or the first that it renews, was issued.
	First, Expires time.Time
	// Renewable and AfterExpiry are WS-Trust's Renewing flags.
	Renewable, AfterExpiry bool
	// Limited says that it came, at any remove, by delegation or through a card.
	Limited bool
	// Unproved says that it came from a holder-of-key token whose key was never proved.
	Unproved bool
	// ForUs says that its audience was one of our own names when it was issued.
	ForUs bool
}

// A LineageCodec makes and reads IDs.
type LineageCodec struct{ aead cipher.AEAD }

// NewLineageCodec takes a secret of 32 bytes.
func NewLineageCodec(secret []byte) (LineageCodec, error) {
	// Its 192-bit nonce is the randomness that X.1141 §7.4 asks of an ID.
	aead, err := chacha20poly1305.NewX(secret)
	return LineageCodec{aead}, err
}

// The layout is: flags, two times in seconds, then Via and Holder with a space between.
const (
	fixedSize = 1 + 2*timeSize
	timeSize  = 5
)

// flags are in the order of their bits, which must never change.
func (l *Lineage) flags() []*bool {
	return []*bool{&l.Renewable, &l.AfterExpiry, &l.Limited, &l.Unproved, &l.ForUs}
}

// ID returns a fresh xs:ID that holds l.
func (c LineageCodec) ID(l Lineage) string {
	var flags byte
	for bit, set := range l.flags() {
		if *set {
			flags |= 1 << bit
		}
	}
	content := slices.Concat([]byte{flags}, encodeTime(l.First), encodeTime(l.Expires), []byte(l.Via+" "+l.Holder))
	nonce := make([]byte, c.aead.NonceSize())
	rand.Read(nonce)
	return "_" + base64.RawURLEncoding.EncodeToString(c.aead.Seal(nonce, nonce, content, nil))
}

// Read returns what an ID holds, if this installation made it. It takes only
// the exact spelling, so that an ID has no aliases to escape a cancellation by.
func (c LineageCodec) Read(id string) (Lineage, bool) {
	sealed, err := base64.RawURLEncoding.DecodeString(strings.TrimPrefix(id, "_"))
	if err != nil || len(sealed) < c.aead.NonceSize() || "_"+base64.RawURLEncoding.EncodeToString(sealed) != id {
		return Lineage{}, false
	}
	content, err := c.aead.Open(nil, sealed[:c.aead.NonceSize()], sealed[c.aead.NonceSize():], nil)
	if err != nil {
		return Lineage{}, false
	}
	var l Lineage
	for bit, set := range l.flags() {
		*set = content[0]&(1<<bit) != 0
	}
	l.First, l.Expires = decodeTime(content[1:]), decodeTime(content[1+timeSize:])
	l.Via, l.Holder, _ = strings.Cut(string(content[fixedSize:]), " ")
	return l, true
}

func encodeTime(t time.Time) []byte {
	return binary.LittleEndian.AppendUint64(nil, uint64(max(t.Unix(), 0)))[:timeSize]
}

func decodeTime(data []byte) time.Time {
	var whole [8]byte
	copy(whole[:], data[:timeSize])
	return time.Unix(int64(binary.LittleEndian.Uint64(whole[:])), 0).UTC() //nolint:gosec // 40 bits.
}
