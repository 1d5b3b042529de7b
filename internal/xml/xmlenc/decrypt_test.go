package xmlenc_test

import (
	"crypto"
	"encoding/base64"
	"testing"

	"github.com/beevik/etree"

	"example.com/cardbridge/internal/base/algorithm"
	. "example.com/cardbridge/internal/testenv"
	"example.com/cardbridge/internal/xml/ns"
	"example.com/cardbridge/internal/xml/xmlenc"
)

// encrypted returns an element encrypted with AES-CBC for the key "rp", and the EncryptedKey inside it.
func encrypted(t *testing.T) (data, key *etree.Element) {
	t.Helper()
	recipient := xmlenc.Recipient{Certificate: Pair(t, "rp").Certificate, Profile: algorithm.Compatible}
	data, err := recipient.Encrypt(etree.NewElement("secret"))
	OK(t, err)
	return data, data.FindElement("KeyInfo/EncryptedKey")
}

func TestDecryptRefuses(t *testing.T) {
	type element = *etree.Element
	cipherValue := func(size int) func(data, _ element) {
		return func(data, _ element) {
			data.FindElement("CipherData/CipherValue").SetText(base64.StdEncoding.EncodeToString(make([]byte, size)))
		}
	}
	for name, c := range map[string]struct {
		change func(data, key element)
		want   string
	}{
		"no wrapped key": {func(_, key element) { key.Parent().RemoveChild(key) }, "0 encrypted keys"},
		"too many wrapped keys": {func(_, key element) {
			for range 4 {
				key.Parent().AddChild(key.Copy())
			}
		}, "5 encrypted keys"},
		"an unknown mask function": {func(_, key element) {
			method := key.FindElement("EncryptionMethod")
			method.CreateAttr("Algorithm", string(ns.XEnc11)+"rsa-oaep")
			ns.XEnc11.Add(method, "MGF").CreateAttr("Algorithm", "urn:mask")
		}, `mask function "urn:mask"`},
		"an unknown cipher": {func(data, _ element) {
			data.FindElement("EncryptionMethod").CreateAttr("Algorithm", "urn:cipher")
		}, `cipher "urn:cipher"`},
		"only an IV":      {cipherValue(16), "decryption failed"},
		"a partial block": {cipherValue(33), "decryption failed"},
	} {
		t.Run(name, func(t *testing.T) {
			data, key := encrypted(t)
			c.change(data, key)
			_, err := xmlenc.Decrypter{Keys: Decrypters(t, "rp"), Profile: algorithm.Compatible}.Decrypt(data)
			Fails(t, err, c.want)
		})
	}
}

func TestAMissingKeyDiffersFromAWrongOne(t *testing.T) {
	data, key := encrypted(t)
	for name, c := range map[string]struct {
		keys []crypto.Decrypter
		want error
	}{
		"missing": {nil, xmlenc.ErrNoKey},
		"wrong":   {Decrypters(t, "other"), xmlenc.ErrDecrypt},
	} {
		t.Run(name, func(t *testing.T) {
			decrypter := xmlenc.Decrypter{Keys: c.keys, Profile: algorithm.Compatible}
			_, err := decrypter.Decrypt(data)
			Equal(t, err, c.want)
			_, err = decrypter.UnwrapKey(key)
			Equal(t, err, c.want)
		})
	}
}

func TestOnlyRSACanBeEncryptedTo(t *testing.T) {
	Fails(t, xmlenc.CheckCertificate(Pair(t, "ec").Certificate, algorithm.Modern), "needs an RSA certificate")
}
