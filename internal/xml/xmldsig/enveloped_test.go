package xmldsig

import (
	"crypto"
	"testing"

	"pgregory.net/rapid"

	. "example.com/cardbridge/internal/testenv"
	"example.com/cardbridge/internal/xml/ns"
	"example.com/cardbridge/internal/xml/xmltree"
)

// RSA signatures are deterministic, so the two signers can be compared byte for byte.
func TestGoxmldsigAndOurSignerAgree(t *testing.T) {
	signer := Signer{Key: Pair(t, "weak").Key}
	Property(t, func(t *rapid.T) {
		root, err := xmltree.Parse([]byte(XMLDocument().Draw(t, "document")), xmltree.Options{})
		OK(t, err)
		root.CreateAttr("ID", "root")
		theirs, err := signer.signWithGoxmldsig(root, "ID", crypto.SHA256)
		OK(t, err)
		ours := ns.DS.New("Signature")
		OK(t, signer.fill(ours, []Target{{"root", root}}, true))
		Equal(t, string(xmltree.Canonical{}.Bytes(theirs)), string(xmltree.Canonical{}.Bytes(ours)))
	})
}
