package pullticket

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha1"
	"errors"
	"slices"
)

// A Suite is a way to protect a ticket.
type Suite byte

// The suites.
const (
	// CTRWithHMAC is the sketch's own: AES, then HMAC-SHA1.
	CTRWithHMAC Suite = 0
	GCM         Suite = 1
)

const (
	gcmNonceSize = 12
	gcmTagSize   = 16
	// minMACSize is the shortest checksum of Appendix A.2, and the one that is written.
	minMACSize = 12
)

var errChecksum = errors.New("the ticket's checksum is wrong")

func (k Key) gcm() (cipher.AEAD, error) {
	block, err := aes.NewCipher(k.Secret)
	if err != nil {
		return nil, err
	}
	return cipher.NewGCMWithRandomNonce(block)
}

func (k Key) sealGCM(plain []byte) (body, checksum []byte, err error) {
	aead, err := k.gcm()
	if err != nil {
		return nil, nil, err
	}
	size := gcmNonceSize + len(plain)
	sealed := aead.Seal(nil, nil, plain, k.header(size))
	return sealed[:size], sealed[size:], nil
}

func (k Key) openGCM(body, checksum []byte) ([]byte, error) {
	aead, err := k.gcm()
	if err != nil || len(checksum) != gcmTagSize {
		return nil, errChecksum
	}
	return aead.Open(nil, nil, slices.Concat(body, checksum), k.header(len(body)))
}

// mac covers every byte before the checksum, its length included, so that it cannot be shortened.
func (k Key) mac(body []byte, size int) []byte {
	mac := hmac.New(sha1.New, k.Secret[16:])
	mac.Write(appendInteger(append(k.header(len(body)), body...), uint64(max(size, 0))))
	return mac.Sum(nil)[:size]
}

func (k Key) ctr(counter, text []byte) ([]byte, error) {
	block, err := aes.NewCipher(k.Secret[:16])
	if err != nil {
		return nil, err
	}
	out := make([]byte, len(text))
	cipher.NewCTR(block, counter).XORKeyStream(out, text)
	return out, nil
}

func (k Key) sealCTR(plain []byte) (body, checksum []byte, err error) {
	counter := make([]byte, aes.BlockSize)
	rand.Read(counter)
	encrypted, err := k.ctr(counter, plain)
	body = slices.Concat(counter, encrypted)
	return body, k.mac(body, minMACSize), err
}

func (k Key) openCTR(body, checksum []byte) ([]byte, error) {
	size := len(checksum)
	if len(body) < aes.BlockSize || size < minMACSize || size > sha1.Size || !hmac.Equal(checksum, k.mac(body, size)) {
		return nil, errChecksum
	}
	return k.ctr(body[:aes.BlockSize], body[aes.BlockSize:])
}
