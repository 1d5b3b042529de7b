package proofkeys_test

import (
	"crypto/sha1"
	"encoding/base64"
	"fmt"
	"strings"
	"testing"

	. "example.com/cardbridge/internal/testenv"
	"example.com/cardbridge/proofkeys"
)

// The vector is published with leandrob/node-psha1.
func ExamplePSHA1() {
	requester, _ := base64.StdEncoding.DecodeString("GS5olVevYMI4vW1Df/7FUpHcJJopTszp6sodlK4/rP8=")
	issuer, _ := base64.StdEncoding.DecodeString("LmF9Mjf9lYMa9YkxZDjaRFe6iMAfReKjzhLHDx376jA=")
	fmt.Println(base64.StdEncoding.EncodeToString(proofkeys.PSHA1(requester, issuer, 32)))
	// Output: ZMOP1NFa5VKTQ8I2awGXDjzKP+686eujiangAgf5N+Q=
}

func TestEqual(t *testing.T) {
	one := Pair(t, "ec-one").Certificate
	other := Pair(t, "ec-other").Certificate
	thumbprint := sha1.Sum(one.Raw)
	keys := []struct {
		key proofkeys.Key
		// Keys are equal when they share a letter.
		same string
	}{
		{proofkeys.Key{}, "n"},
		{proofkeys.FromSecret([]byte("one")), "s"},
		{proofkeys.FromSecret([]byte("other")), "o"},
		{proofkeys.FromCertificate(one), "pt"},
		{proofkeys.FromPublicKey(one.PublicKey), "p"},
		{proofkeys.FromThumbprint(thumbprint[:]), "t"},
		{proofkeys.FromCertificate(other), "c"},
		{proofkeys.FromReference(proofkeys.Symmetric, "one"), "r"},
		{proofkeys.FromReference(proofkeys.Asymmetric, "one"), "a"},
		{proofkeys.FromSecret(nil), ""},
		{proofkeys.FromThumbprint(nil), ""},
	}
	for i, a := range keys {
		for j, b := range keys {
			if got := a.key.Equal(b.key); got != strings.ContainsAny(a.same, b.same) {
				t.Errorf("keys %d and %d: Equal is %v", i, j, got)
			}
		}
	}
}

func TestPrintingHidesTheSecret(t *testing.T) {
	key := proofkeys.FromSecret([]byte("secret"))
	Equal(t, fmt.Sprintf("%v %+v %#v", key, key, key), "symmetric symmetric symmetric")
}
