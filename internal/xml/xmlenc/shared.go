package xmlenc

import (
	"errors"
	"fmt"
	"slices"

	"github.com/beevik/etree"

	"example.com/cardbridge/internal/base/algorithm"
	"example.com/cardbridge/internal/xml/ns"
	"example.com/cardbridge/internal/xml/xmltree"
)

// WS-Security encrypts several parts of a message under keys that both sides already have.

const typeContent = string(ns.XEnc) + "Content"

// A Cipher is the URI of a block cipher.
type Cipher string

// CipherOf returns the cipher of an xenc:EncryptedData, if it is AES.
func CipherOf(data *etree.Element) (Cipher, error) {
	var r xmltree.Reader
	uri := r.Attr(r.Required(data, ns.XEnc, "EncryptionMethod"), "Algorithm")
	_, err := cipherByURI(uri, algorithm.Compatible)
	r.Fail(err)
	return Cipher(uri), r.Err()
}

// KeySize returns the size of the cipher's key, in bytes.
func (c Cipher) KeySize() int { return ciphers[string(c)].keySize }

// keyFrom cuts a longer secret to the cipher's size, as WSS4J does with a context's key.
func (c Cipher) keyFrom(secret []byte) []byte { return secret[:min(len(secret), c.KeySize())] }

// DecryptInPlace replaces an xenc:EncryptedData by what it holds, and returns the one element in that.
// The caller must keep its failure from whoever sent the data.
func DecryptInPlace(data *etree.Element, secret []byte, limits xmltree.Options) (*etree.Element, error) {
	cipher, err := CipherOf(data)
	if err != nil {
		return nil, err
	}
	var r xmltree.Reader
	sealed := cipherValue(&r, data)
	if r.Err() != nil {
		return nil, r.Err()
	}
	plaintext, ok := ciphers[string(cipher)].open(cipher.keyFrom(secret), sealed)
	if !ok {
		return nil, ErrDecrypt
	}
	// White space around the element may be signed, so it is read too.
	parent := data.Parent()
	holder, err := xmltree.ParseIn(parent, fmt.Appendf(nil, "<x>%s</x>", plaintext), limits)
	if err != nil || len(xmltree.Children(holder)) != 1 || slices.ContainsFunc(holder.Child, isStray) {
		return nil, ErrDecrypt
	}
	element := xmltree.Children(holder)[0]
	for len(holder.Child) > 0 {
		parent.InsertChildAt(data.Index(), holder.RemoveChildAt(0))
	}
	parent.RemoveChild(data)
	return element, nil
}

// isStray is true of all but elements and white space. No signature would cover
// text beside a header's element, so accepting it would show which blocks decrypt to text.
func isStray(token etree.Token) bool {
	switch token := token.(type) {
	case *etree.Element:
		return false
	case *etree.CharData:
		return xmltree.Trim(token.Data) != ""
	}
	return true
}

// EncryptInPlace replaces e by an xenc:EncryptedData with a new Id, and returns that. With asContent,
// e is all that its parent holds. keyInfo may be nil.
func (c Cipher) EncryptInPlace(e *etree.Element, asContent bool, secret []byte, keyInfo *etree.Element) (
	*etree.Element, error,
) {
	if c.KeySize() == 0 || len(secret) < c.KeySize() {
		return nil, errors.New("the key does not fit the cipher")
	}
	// WCF parses the plain text alone, so it must declare its namespaces.
	plaintext, err := xmltree.Marshal(xmltree.Extract(e))
	if err != nil {
		return nil, err
	}
	sealed, err := ciphers[string(c)].seal(c.keyFrom(secret), plaintext)
	if err != nil {
		return nil, err
	}
	data := ns.XEnc.New("EncryptedData")
	data.CreateAttr("Id", xmltree.NewID())
	data.CreateAttr("Type", typeElement)
	if asContent {
		data.CreateAttr("Type", typeContent)
	}
	ns.XEnc.Add(data, "EncryptionMethod").CreateAttr("Algorithm", string(c))
	if keyInfo != nil {
		data.AddChild(keyInfo.Copy())
	}
	addCipherData(data, sealed)
	e.Parent().InsertChildAt(e.Index(), data)
	e.Parent().RemoveChild(e)
	return data, nil
}

// WrappedValue returns the bytes in an xenc:EncryptedKey.
func WrappedValue(encryptedKey *etree.Element) ([]byte, error) {
	var r xmltree.Reader
	value := cipherValue(&r, encryptedKey)
	return value, r.Err()
}
