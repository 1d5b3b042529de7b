package seal_test

import (
	"encoding/base64"
	"strings"
	"testing"

	"example.com/cardbridge/internal/secrets/seal"
	. "example.com/cardbridge/internal/testenv"
)

func TestMalformedMasterKeys(t *testing.T) {
	for name, key := range map[string]string{
		"text after the key": strings.TrimSpace(string(seal.NewKey())) + "!",
		"an AES-128 key":     base64.StdEncoding.EncodeToString(make([]byte, 16)),
	} {
		t.Run(name, func(t *testing.T) {
			_, err := seal.New([]byte(key))
			Fails(t, err, "32 bytes in base64")
		})
	}
}

func TestAValueOpensOnlyWithItsKeyAndLabel(t *testing.T) {
	box, err := seal.New(seal.NewKey())
	OK(t, err)
	otherBox, err := seal.New(seal.NewKey())
	OK(t, err)
	sealed := box.Seal("label", []byte("secret"))
	opened, err := box.Open("label", sealed)
	OK(t, err)
	Equal(t, string(opened), "secret")

	_, err = box.Open("other label", sealed)
	Equal(t, err, seal.ErrWrongKey)
	_, err = otherBox.Open("label", sealed)
	Equal(t, err, seal.ErrWrongKey)
}
