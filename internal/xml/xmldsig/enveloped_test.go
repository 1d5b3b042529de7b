package xmldsig

import (
	"cmp"
	"crypto"
	"io"
	"testing"
	"time"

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

// An instantKey leaves out the arithmetic, which is the same for both signers.
type instantKey struct{ crypto.Signer }

func (instantKey) Sign(io.Reader, []byte, crypto.SignerOpts) ([]byte, error) {
	return make([]byte, 256), nil
}

// BenchmarkEnveloped has the two signers take turns on a token, and reports how much longer goxmldsig takes.
func BenchmarkEnveloped(b *testing.B) {
	token, err := xmltree.Parse(Read(b, "../../../testdata/token.xml"), xmltree.Options{})
	OK(b, err)
	token.RemoveChild(ns.DS.All(token, "Signature")[0])
	target := Target{cmp.Or(xmltree.Attr(token, "ID"), xmltree.Attr(token, "AssertionID")), token}
	signer := Signer{Key: instantKey{Pair(b, "rsa").Key}}
	var ours, theirs time.Duration
	for b.Loop() {
		start := time.Now()
		OK(b, signer.fill(ns.DS.New("Signature"), []Target{target}, true))
		ours += time.Since(start)

		start = time.Now()
		OK(b, signer.SignEnveloped(target, 0))
		theirs += time.Since(start)
		token.RemoveChildAt(0)
	}
	b.ReportMetric(float64(ours)/float64(b.N), "our-ns/op")
	b.ReportMetric(float64(theirs-ours)/float64(b.N), "added-ns/op")
}
