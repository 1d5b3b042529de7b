package xmlenc

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/des"
	"crypto/rand"
	"errors"
	"slices"

	"example.com/cardbridge/internal/base/algorithm"
	"example.com/cardbridge/internal/xml/ns"
)

const (
	aes256GCM = string(ns.XEnc11) + "aes256-gcm"
	aes256CBC = string(ns.XEnc) + "aes256-cbc"
)

type blockCipher struct {
	keySize  int
	newBlock func(key []byte) (cipher.Block, error)
	gcm      bool
	needs    algorithm.Profile
}

var ciphers = map[string]blockCipher{
	string(ns.XEnc11) + "aes128-gcm":  {16, aes.NewCipher, true, algorithm.Modern},
	string(ns.XEnc11) + "aes192-gcm":  {24, aes.NewCipher, true, algorithm.Modern},
	aes256GCM:                         {32, aes.NewCipher, true, algorithm.Modern},
	string(ns.XEnc) + "aes128-cbc":    {16, aes.NewCipher, false, algorithm.Compatible},
	string(ns.XEnc) + "aes192-cbc":    {24, aes.NewCipher, false, algorithm.Compatible},
	aes256CBC:                         {32, aes.NewCipher, false, algorithm.Compatible},
	string(ns.XEnc) + "tripledes-cbc": {24, des.NewTripleDESCipher, false, algorithm.Legacy},
}

func cipherByURI(uri string, profile algorithm.Profile) (blockCipher, error) {
	c, ok := ciphers[uri]
	if !ok {
		return c, algorithm.Unsupported("cipher", uri)
	}
	return c, profile.Allow(uri, c.needs)
}

// seal returns the IV followed by the ciphertext (XML Encryption 1.1 §5.2).
func (c blockCipher) seal(key, plaintext []byte) ([]byte, error) {
	block, err := c.newBlock(key)
	if err != nil {
		return nil, err
	}
	if c.gcm {
		aead, err := cipher.NewGCMWithRandomNonce(block)
		if err != nil {
			return nil, err
		}
		return aead.Seal(nil, nil, plaintext, nil), nil
	}
	size := block.BlockSize()
	padding := size - len(plaintext)%size
	//nolint:gosec // The padding is at most 16.
	out := slices.Concat(make([]byte, size), plaintext, slices.Repeat([]byte{byte(padding)}, padding))
	rand.Read(out[:size])
	cipher.NewCBCEncrypter(block, out[:size]).CryptBlocks(out[size:], out[size:])
	return out, nil
}

func (c blockCipher) open(key, sealed []byte) (plaintext []byte, ok bool) {
	block, err := c.newBlock(key)
	if err != nil || len(key) != c.keySize {
		return nil, false
	}
	if c.gcm {
		aead, err := cipher.NewGCMWithRandomNonce(block)
		if err == nil {
			plaintext, err = aead.Open(nil, nil, sealed, nil)
		}
		return plaintext, err == nil
	}
	size := block.BlockSize()
	if len(sealed) < 2*size || len(sealed)%size != 0 {
		return nil, false
	}
	plaintext = make([]byte, len(sealed)-size)
	cipher.NewCBCDecrypter(block, sealed[:size]).CryptBlocks(plaintext, sealed[size:])
	// §5.2.1: only the last byte of the padding is defined.
	padding := int(plaintext[len(plaintext)-1])
	if padding < 1 || padding > size {
		return nil, false
	}
	return plaintext[:len(plaintext)-padding], true
}

// RefusedCBC reports whether err refuses data only for being encrypted with AES-CBC.
func RefusedCBC(err error) bool {
	weak, ok := errors.AsType[*algorithm.WeakError](err)
	return ok && ciphers[weak.Name].needs == algorithm.Compatible
}
