package wssec

import (
	"cmp"
	"crypto/rand"
	"slices"
	"strconv"

	"github.com/beevik/etree"

	"example.com/cardbridge/internal/xml/ns"
	"example.com/cardbridge/internal/xml/xmltree"
	"example.com/cardbridge/proofkeys"
)

// These bound the work that derived keys can cause. WCF has the same limits on tokens and offset.
const (
	maxDerivedKeys  = 4
	maxOffset       = 64
	minDerivedBytes = 16
	maxDerivedBytes = 64
	maxSeedBytes    = 256
)

const (
	// defaultLabel is the client's label followed by the service's (WS-SecureConversation 1.3 §7.1).
	defaultLabel  = "WS-SecureConversationWS-SecureConversation"
	defaultLength = 32
	nonceBytes    = 16
)

// A Derivation is a wsc:DerivedKeyToken, less its reference to the key that it starts from.
type Derivation struct {
	Namespace      ns.Namespace
	Label          string
	Nonce          []byte
	Offset, Length int
}

// NewDerivation returns a derivation with a fresh nonce.
func NewDerivation(namespace ns.Namespace, length int) Derivation {
	nonce := make([]byte, nonceBytes)
	rand.Read(nonce)
	return Derivation{Namespace: namespace, Nonce: nonce, Length: length}
}

func readDerivation(token *etree.Element) (Derivation, error) {
	var r xmltree.Reader
	sc := ns.Of(token)
	number := func(local string) int {
		e := r.Optional(token, sc, local)
		return r.Number(e, r.Text(e))
	}
	d := Derivation{
		Namespace: sc,
		Label:     r.Exact(r.Optional(token, sc, "Label")),
		Nonce:     r.Base64(r.Required(token, sc, "Nonce")),
		Offset:    number("Offset"),
		Length:    cmp.Or(number("Length"), defaultLength),
	}
	generation := number("Generation")
	if generation > 0 && d.Offset == 0 {
		d.Offset = min(generation, maxOffset) * min(d.Length, maxDerivedBytes)
	}
	switch algorithm := xmltree.Attr(token, "Algorithm"); {
	case algorithm != "" && algorithm != string(sc)+"/dk/p_sha1":
		r.Failf("the key derivation %.120q is not supported", algorithm)
	case d.Length < minDerivedBytes || d.Length > maxDerivedBytes:
		r.Failf("a derived key must have %d to %d bytes", minDerivedBytes, maxDerivedBytes)
	case d.Offset > maxOffset:
		r.Failf("a derived key's offset must be at most %d", maxOffset)
	case len(d.Nonce) == 0 || len(d.Label)+len(d.Nonce) > maxSeedBytes:
		r.Failf("a derived key needs a nonce, of at most %d bytes with its label", maxSeedBytes)
	}
	return d, r.Err()
}

// From derives the key.
func (d Derivation) From(secret []byte) []byte {
	seed := slices.Concat([]byte(cmp.Or(d.Label, defaultLabel)), d.Nonce)
	return proofkeys.PSHA1(secret, seed, d.Offset+d.Length)[d.Offset:]
}

// AddDerived adds a key that is derived from the one that reference names, and returns a reference to it.
func (b *Builder) AddDerived(d Derivation, reference *etree.Element) *etree.Element {
	sc := d.Namespace
	token := sc.Add(b.security, "DerivedKeyToken")
	token.AddChild(reference.Copy())
	sc.AddText(token, "Offset", strconv.Itoa(d.Offset))
	sc.AddText(token, "Length", strconv.Itoa(d.Length))
	sc.AddOptional(token, "Label", d.Label)
	sc.AddText(token, "Nonce", xmltree.EncodeBase64(d.Nonce))
	return Reference("#"+Target(token).ID, string(sc)+"/dk")
}
