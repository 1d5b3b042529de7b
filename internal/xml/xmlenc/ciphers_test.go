package xmlenc

import (
	"crypto/aes"
	"crypto/cipher"
	"errors"
	"testing"
)

func TestOpenChecksPaddingAndKeySize(t *testing.T) {
	key := make([]byte, 16)
	block, _ := aes.NewCipher(key)
	ending := func(last byte) []byte {
		sealed := make([]byte, 3*aes.BlockSize)
		sealed[len(sealed)-1] = last
		body := sealed[aes.BlockSize:]
		cipher.NewCBCEncrypter(block, sealed[:aes.BlockSize]).CryptBlocks(body, body)
		return sealed
	}
	aes128 := ciphers["http://www.w3.org/2001/04/xmlenc#aes128-cbc"]
	for last, want := range map[byte]bool{0: false, 1: true, 16: true, 17: false, 255: false} {
		if _, ok := aes128.open(key, ending(last)); ok != want {
			t.Errorf("padding %d: opened is %t", last, ok)
		}
	}
	if _, ok := ciphers[aes256CBC].open(key, ending(1)); ok {
		t.Error("a 128-bit key passed for AES-256")
	}
}

func TestOpenFailsWhereTheCipherIsUnavailable(t *testing.T) {
	// As 3DES is, in Go's FIPS-only mode.
	refuse := func([]byte) (cipher.Block, error) { return nil, errors.ErrUnsupported }
	unavailable := blockCipher{keySize: 24, newBlock: refuse}
	if _, ok := unavailable.open(make([]byte, 24), make([]byte, 32)); ok {
		t.Error("it opened")
	}
}
