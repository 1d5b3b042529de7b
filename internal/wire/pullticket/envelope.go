package pullticket

import (
	"crypto/rand"
	"encoding/base64"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"
)

// maxText keeps a ticket within what a URL can carry.
const maxText = 2048

var encoding = base64.RawURLEncoding.Strict()

// A Key is shared by the issuer and one relying party. It works with one suite only.
type Key struct {
	ID     string
	Suite  Suite
	Secret []byte
}

// NewKey returns a random key.
func NewKey(id string, suite Suite) Key {
	key := Key{id, suite, make([]byte, 32)}
	rand.Read(key.Secret)
	return key
}

// Text returns the whole key, secret included, as ParseKey reads it.
func (k Key) Text() string {
	return fmt.Sprintf("%s.%d.%s", k.ID, k.Suite, encoding.EncodeToString(k.Secret))
}

var keyText = regexp.MustCompile(`^(\w{1,20})\.([01])\.([\w-]{43})$`)

// ParseKey is the inverse of Key.Text.
func ParseKey(text string) (Key, error) {
	parts := keyText.FindStringSubmatch(strings.TrimSpace(text))
	if parts == nil {
		return Key{}, errors.New("a ticket key must be as `sts ticket-key add` printed it")
	}
	secret, err := encoding.DecodeString(parts[3])
	return Key{parts[1], Suite(parts[2][0] - '0'), secret}, err
}

// header is all that comes before the body (Appendix A.2). The version, 0, is the first byte's high half.
func (k Key) header(bodySize int) []byte {
	return appendInteger(appendField([]byte{byte(k.Suite)}, []byte(k.ID)), uint64(max(bodySize, 0)))
}

// Seal returns a ticket as text for a URL.
func (k Key) Seal(t Ticket) (string, error) {
	seal := k.sealGCM
	if k.Suite == CTRWithHMAC {
		seal = k.sealCTR
	}
	body, checksum, err := seal(t.encode())
	text := encoding.EncodeToString(appendField(append(k.header(len(body)), body...), checksum))
	if len(text) > maxText {
		return "", errors.New("the ticket would be too long for a URL")
	}
	return text, err
}

// Open returns the content of a ticket that was sealed with one of keys, and has not expired.
func Open(text string, keys []Key, now time.Time) (Ticket, error) {
	data, err := encoding.DecodeString(text[:min(len(text), maxText)])
	if err != nil || len(data) == 0 || encoding.EncodedLen(len(data)) != len(text) {
		return Ticket{}, errors.New("the ticket is not base64url, or is too long")
	}
	d := decoder{rest: data[1:]}
	id := d.field()
	body := d.field()
	checksum := d.field()
	if len(d.rest) > 0 {
		d.fail("the ticket has bytes after its checksum")
	}
	if d.err != nil {
		return Ticket{}, d.err
	}
	i := slices.IndexFunc(keys, func(k Key) bool { return k.ID == string(id) && byte(k.Suite) == data[0] })
	if i < 0 {
		return Ticket{}, fmt.Errorf("there is no key %.20q for version %d and suite %d", id, data[0]>>4, data[0]&0xf)
	}
	open := keys[i].openGCM
	if keys[i].Suite == CTRWithHMAC {
		open = keys[i].openCTR
	}
	body, err = open(body, checksum)
	if err != nil {
		return Ticket{}, errChecksum
	}
	t, err := decodeBody(body)
	if err != nil {
		return Ticket{}, err
	}
	if !now.Before(t.Expires) {
		return Ticket{}, errors.New("the ticket has expired")
	}
	return t, nil
}
