// Package seal encrypts the secrets in the database under a master key that
// is kept outside it.
package seal

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/hkdf"
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"encoding/base64"
	"errors"
	"strings"

	"example.com/cardbridge/internal/base/charset"
)

const keySize = 32

// ErrWrongKey means that a value was sealed under another master key, or damaged.
var ErrWrongKey = errors.New("the master key does not open this installation's secrets")

// A Box seals and opens values with AES-256-GCM.
type Box struct {
	aead      cipher.AEAD
	digestKey []byte
}

// NewKey returns a master key, as text.
func NewKey() []byte {
	key := make([]byte, keySize)
	rand.Read(key)
	return []byte(base64.StdEncoding.EncodeToString(key) + "\n")
}

// New returns the Box for a master key from NewKey.
func New(masterKey []byte) (*Box, error) {
	text, _, err := charset.Decode(masterKey)
	if err != nil {
		return nil, err
	}
	key, err := base64.StdEncoding.DecodeString(strings.TrimSpace(string(text)))
	if err != nil || len(key) != keySize {
		return nil, errors.New("the master key must be 32 bytes in base64, as from `openssl rand -base64 32`")
	}
	return FromBytes(key)
}

// FromBytes returns the Box for a key of 32 bytes.
func FromBytes(key []byte) (*Box, error) {
	block, err := aes.NewCipher(key)
	if err != nil {
		return nil, err
	}
	aead, err := cipher.NewGCMWithRandomNonce(block)
	if err != nil {
		return nil, err
	}
	digestKey, err := hkdf.Key(sha256.New, key, nil, "cardbridge digest", keySize)
	return &Box{aead, digestKey}, err
}

// Digest returns a hash of text that cannot be guessed at without the master key.
func (b *Box) Digest(text string) string {
	mac := hmac.New(sha256.New, b.digestKey)
	mac.Write([]byte(text))
	return base64.RawStdEncoding.EncodeToString(mac.Sum(nil))
}

// Seal encrypts secret. It opens only under the same label, so one sealed
// value cannot stand in for another.
func (b *Box) Seal(label string, secret []byte) string {
	return base64.StdEncoding.EncodeToString(b.aead.Seal(nil, nil, secret, []byte(label)))
}

// Open is the inverse of Seal.
func (b *Box) Open(label, sealed string) ([]byte, error) {
	data, err := base64.StdEncoding.DecodeString(sealed)
	if err == nil {
		data, err = b.aead.Open(nil, nil, data, []byte(label))
	}
	if err != nil {
		return nil, ErrWrongKey
	}
	return data, nil
}
