package proofkeys

import (
	"crypto/hmac"
	"crypto/sha1"
)

// PSHA1 computes a symmetric proof key of size bytes from the entropy of both
// sides, as WS-Trust's CK/PSHA1 does. It is P_hash of RFC 2246 §5 over
// HMAC-SHA1, which the standard library has but does not export.
func PSHA1(requesterEntropy, issuerEntropy []byte, size int) []byte {
	mac := hmac.New(sha1.New, requesterEntropy)
	var key []byte
	for chain := issuerEntropy; len(key) < size; {
		mac.Reset()
		mac.Write(chain)
		chain = mac.Sum(nil)

		mac.Reset()
		mac.Write(chain)
		mac.Write(issuerEntropy)
		key = mac.Sum(key)
	}
	return key[:size]
}
