package xmldsig

import (
	"crypto"
	"crypto/ecdsa"
	"crypto/hmac"
	"crypto/rand"
	"crypto/rsa"
	_ "crypto/sha1" // Registers the hashes for crypto.Hash.New.
	_ "crypto/sha256"
	_ "crypto/sha512"
	"math/big"

	"example.com/cardbridge/internal/base/algorithm"
	"example.com/cardbridge/proofkeys"
)

const (
	core = "http://www.w3.org/2000/09/xmldsig#"
	more = "http://www.w3.org/2001/04/xmldsig-more#"
	// more2007 has the methods of RFC 6931.
	more2007 = "http://www.w3.org/2007/05/xmldsig-more#"

	envelopedTransform = core + "enveloped-signature"
	exclusiveC14N      = "http://www.w3.org/2001/10/xml-exc-c14n#"
	inclusiveC14N      = "http://www.w3.org/TR/2001/REC-xml-c14n-20010315"
	inclusiveC14N11    = "http://www.w3.org/2006/12/xml-c14n11"
)

var digestURIs = map[crypto.Hash]string{
	crypto.SHA1:   core + "sha1",
	crypto.SHA256: "http://www.w3.org/2001/04/xmlenc#sha256",
	crypto.SHA384: more + "sha384",
	crypto.SHA512: "http://www.w3.org/2001/04/xmlenc#sha512",
}

// DigestByURI returns the hash that a DigestMethod names.
func DigestByURI(uri string) (crypto.Hash, error) { return lookup(digestURIs, "digest", uri) }

type family int

const (
	familyRSA family = iota + 1
	familyPSS
	familyECDSA
	familyHMAC
)

type method struct {
	family family
	hash   crypto.Hash
}

var methodURIs = map[method]string{
	{familyRSA, crypto.SHA1}:     core + "rsa-sha1",
	{familyRSA, crypto.SHA256}:   more + "rsa-sha256",
	{familyRSA, crypto.SHA384}:   more + "rsa-sha384",
	{familyRSA, crypto.SHA512}:   more + "rsa-sha512",
	{familyPSS, crypto.SHA256}:   more2007 + "sha256-rsa-MGF1",
	{familyPSS, crypto.SHA384}:   more2007 + "sha384-rsa-MGF1",
	{familyPSS, crypto.SHA512}:   more2007 + "sha512-rsa-MGF1",
	{familyECDSA, crypto.SHA1}:   more + "ecdsa-sha1",
	{familyECDSA, crypto.SHA256}: more + "ecdsa-sha256",
	{familyECDSA, crypto.SHA384}: more + "ecdsa-sha384",
	{familyECDSA, crypto.SHA512}: more + "ecdsa-sha512",
	{familyHMAC, crypto.SHA1}:    core + "hmac-sha1",
	{familyHMAC, crypto.SHA256}:  more + "hmac-sha256",
	{familyHMAC, crypto.SHA384}:  more + "hmac-sha384",
	{familyHMAC, crypto.SHA512}:  more + "hmac-sha512",
}

// aliases are the JWT names that Microsoft.IdentityModel writes where a URI belongs.
var aliases = map[string]string{
	"RS256":  methodURIs[method{familyRSA, crypto.SHA256}],
	"RS384":  methodURIs[method{familyRSA, crypto.SHA384}],
	"RS512":  methodURIs[method{familyRSA, crypto.SHA512}],
	"SHA256": digestURIs[crypto.SHA256],
	"SHA384": digestURIs[crypto.SHA384],
	"SHA512": digestURIs[crypto.SHA512],
}

func lookup[T comparable](uris map[T]string, role, uri string) (T, error) {
	for value, known := range uris {
		if known == uri || known == aliases[uri] {
			return value, nil
		}
	}
	var none T
	return none, algorithm.Unsupported(role, uri)
}

// verify checks a signature value over the canonical SignedInfo. A key counts
// only for its own family, so a public key never acts as an HMAC secret.
func (m method) verify(key proofkeys.Key, signedInfo, value []byte) bool {
	switch public := key.Public().(type) {
	case *rsa.PublicKey:
		if m.family == familyPSS {
			options := &rsa.PSSOptions{SaltLength: rsa.PSSSaltLengthEqualsHash} // RFC 6931 §2.3.10
			return rsa.VerifyPSS(public, m.hash, m.digest(signedInfo), value, options) == nil
		}
		return m.family == familyRSA && rsa.VerifyPKCS1v15(public, m.hash, m.digest(signedInfo), value) == nil
	case *ecdsa.PublicKey:
		size := scalarSize(public)
		if m.family != familyECDSA || len(value) != 2*size {
			return false
		}
		r := new(big.Int).SetBytes(value[:size])
		s := new(big.Int).SetBytes(value[size:])
		return ecdsa.Verify(public, m.digest(signedInfo), r, s)
	}
	secret := key.Secret()
	return m.family == familyHMAC && len(secret) > 0 && hmac.Equal(value, m.mac(secret, signedInfo))
}

func (m method) sign(signer Signer, signedInfo []byte) ([]byte, error) {
	if m.family == familyHMAC {
		return m.mac(signer.Secret, signedInfo), nil
	}
	return xmlKey{signer.Key}.Sign(rand.Reader, m.digest(signedInfo), m.hash)
}

func (m method) digest(data []byte) []byte {
	h := m.hash.New()
	h.Write(data)
	return h.Sum(nil)
}

func (m method) mac(secret, data []byte) []byte {
	h := hmac.New(m.hash.New, secret)
	h.Write(data)
	return h.Sum(nil)
}

func scalarSize(key *ecdsa.PublicKey) int { return (key.Params().BitSize + 7) / 8 }
