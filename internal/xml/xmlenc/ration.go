package xmlenc

import (
	"crypto"
	"errors"
	"io"
)

// Rationed returns keys of which each decrypts only so many times, for what a stranger may have written.
func Rationed(keys []crypto.Decrypter, times int) []crypto.Decrypter {
	var rationed []crypto.Decrypter
	for _, key := range keys {
		rationed = append(rationed, &rationedKey{key, times})
	}
	return rationed
}

type rationedKey struct {
	crypto.Decrypter
	left int
}

func (k *rationedKey) Decrypt(random io.Reader, data []byte, options crypto.DecrypterOpts) ([]byte, error) {
	if k.left == 0 {
		return nil, errors.New("there are too many encrypted keys")
	}
	k.left--
	return k.Decrypter.Decrypt(random, data, options)
}
