package xmlenc

import (
	"testing"

	. "example.com/cardbridge/internal/testenv"
	"example.com/cardbridge/internal/xml/xmltree"
	"github.com/beevik/etree"
)

func TestOnlyWhiteSpaceMayStandBesideADecryptedElement(t *testing.T) {
	key := make([]byte, 32)
	for plaintext, want := range map[string]error{
		"<a/>": nil, "\n <a/>\n": nil,
		"<a/>text": ErrDecrypt, "<a/><b/>": ErrDecrypt, "text": ErrDecrypt, "<a>": ErrDecrypt, "</x><x><a/>": ErrDecrypt,
	} {
		parent := etree.NewElement("parent")
		data, err := Cipher(aes256CBC).EncryptInPlace(parent.CreateElement("a"), false, key, nil)
		OK(t, err)
		sealed, err := ciphers[aes256CBC].seal(key, []byte(plaintext))
		OK(t, err)
		data.FindElement("//CipherValue").SetText(xmltree.EncodeBase64(sealed))
		_, err = DecryptInPlace(data, key, xmltree.Options{})
		Equal(t, err, want)
		Equal(t, parent.SelectElement("a") != nil, want == nil)
	}
}
