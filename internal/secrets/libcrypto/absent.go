//go:build !libcrypto

package libcrypto

import "crypto"

// Signer returns key itself in this build.
func Signer(key crypto.Signer) (crypto.Signer, error) { return key, nil }
