package keyinfo_test

import (
	"bytes"
	"fmt"
	"strings"
	"testing"

	"github.com/beevik/etree"

	. "example.com/cardbridge/internal/testenv"
	"example.com/cardbridge/internal/xml/keyinfo"
	"example.com/cardbridge/internal/xml/ns"
	"example.com/cardbridge/internal/xml/xmlenc"
	"example.com/cardbridge/internal/xml/xmltree"
	"example.com/cardbridge/proofkeys"
)

func keyInfo(t *testing.T, content string) *etree.Element {
	t.Helper()
	text := fmt.Sprintf(`<KeyInfo xmlns=%q xmlns:ds11=%q xmlns:e=%q>%s</KeyInfo>`, ns.DS, ns.DS11, ns.XEnc, content)
	e, err := xmltree.Parse([]byte(text), xmltree.Options{})
	OK(t, err)
	return e
}

func certificate(der []byte) string {
	return "<X509Certificate>" + xmltree.EncodeBase64(der) + "</X509Certificate>"
}

func rsaValue(modulus []byte, exponent string) string {
	const format = "<RSAKeyValue><Modulus>%s</Modulus><Exponent>%s</Exponent></RSAKeyValue>"
	return fmt.Sprintf(format, xmltree.EncodeBase64(modulus), exponent)
}

func TestReadRefuses(t *testing.T) {
	one := certificate(Pair(t, "ec").Certificate.Raw)
	another := certificate(Pair(t, "ec-other").Certificate.Raw)
	modulus := bytes.Repeat([]byte{0xff}, 256)
	for name, c := range map[string]struct{ content, want string }{
		"too many elements":     {strings.Repeat("<KeyName/>", 128), "more than 128 elements"},
		"two keys":              {one + another, "two different keys"},
		"too many wrapped keys": {strings.Repeat("<e:EncryptedKey/>", 3), "more than 2 encrypted keys"},
		"a short RSA key":       {rsaValue(modulus[:64], "AQAB"), "RSA of 512 bits"},
		"a large exponent":      {rsaValue(modulus, "AQAAAAE="), "exponent is too large"},
		"an unknown curve":      {`<ds11:ECKeyValue><ds11:NamedCurve URI="urn:x"/></ds11:ECKeyValue>`, `curve "urn:x"`},
		"a long chain":          {"<X509Data>" + strings.Repeat(one, 11) + "</X509Data>", "more than 10 certificates"},
		"a large certificate":   {certificate(make([]byte, 16<<10+1)), "larger than 16384 bytes"},
	} {
		t.Run(name, func(t *testing.T) {
			_, err := keyinfo.Read(keyInfo(t, c.content), xmlenc.Decrypter{})
			Fails(t, err, c.want)
		})
	}
}

func TestABinaryTokenMustBeACertificate(t *testing.T) {
	token := ns.WSSE.New("BinarySecurityToken")
	token.CreateAttr("ValueType", "urn:other")
	token.CreateText(xmltree.EncodeBase64(Pair(t, "ec").Certificate.Raw))
	_, err := keyinfo.ReadBinaryToken(token)
	Fails(t, err, `"urn:other" is not supported`)
}

func TestWriteRefuses(t *testing.T) {
	for name, c := range map[string]struct {
		key  proofkeys.Key
		want string
	}{
		"a key that is only named": {proofkeys.FromThumbprint([]byte{1}), "at hand"},
		"a secret for nobody":      {proofkeys.FromSecret([]byte{1}), "needs a recipient"},
	} {
		t.Run(name, func(t *testing.T) {
			_, err := keyinfo.Write(c.key, nil)
			Fails(t, err, c.want)
		})
	}
}
