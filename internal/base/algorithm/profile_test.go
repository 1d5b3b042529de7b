package algorithm_test

import (
	"crypto"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rsa"
	"math/big"
	"testing"

	"example.com/cardbridge/internal/base/algorithm"
	. "example.com/cardbridge/internal/testenv"
)

func rsaKey(bits uint, lowestBit int64, exponent int) *rsa.PublicKey {
	modulus := new(big.Int).Lsh(big.NewInt(1), bits-1)
	return &rsa.PublicKey{N: modulus.Add(modulus, big.NewInt(lowestBit)), E: exponent}
}

func TestKeysThatNoProfileAllows(t *testing.T) {
	OK(t, algorithm.Legacy.AllowKey(rsaKey(1024, 1, 3)))
	for name, c := range map[string]struct {
		key  crypto.PublicKey
		want string
	}{
		"too short":        {rsaKey(1023, 1, 65537), "RSA of 1023 bits"},
		"too long":         {rsaKey(8193, 1, 65537), "RSA of 8193 bits"},
		"an exponent of 1": {rsaKey(2048, 1, 1), "impossible"},
		"an even exponent": {rsaKey(2048, 1, 65536), "impossible"},
		"an even modulus":  {rsaKey(2048, 0, 65537), "impossible"},
		"P-224":            {&ecdsa.PublicKey{Curve: elliptic.P224()}, "not supported"},
	} {
		t.Run(name, func(t *testing.T) { Fails(t, algorithm.Legacy.AllowKey(c.key), c.want) })
	}
}

func TestAShortKeyNeedsTheLegacyProfile(t *testing.T) {
	Fails(t, algorithm.Compatible.AllowKey(rsaKey(1024, 1, 65537)), "only with legacy")
}

func TestAnUnknownProfileIsRefused(t *testing.T) {
	Fails(t, new(algorithm.Profile).UnmarshalText([]byte("strong")), `unknown algorithm profile "strong"`)
}
