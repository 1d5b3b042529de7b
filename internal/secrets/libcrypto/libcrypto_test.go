//go:build libcrypto

package libcrypto

import (
	"crypto"
	"testing"

	. "example.com/cardbridge/internal/testenv"
)

func TestSignaturesEqualGos(t *testing.T) {
	key := Pair(t, "signing").Key
	fast, err := Signer(key)
	OK(t, err)
	for _, hash := range []crypto.Hash{crypto.SHA256, crypto.SHA512} {
		digest := hash.New().Sum(nil)
		want, err := key.Sign(nil, digest, hash)
		OK(t, err)
		got, err := fast.Sign(nil, digest, hash)
		OK(t, err)
		Equal(t, string(got), string(want))
	}
}
