package relyingparty

import (
	"crypto/sha256"
	"crypto/x509"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/beevik/etree"

	"example.com/cardbridge/internal/base/algorithm"
	"example.com/cardbridge/internal/base/certname"
	"example.com/cardbridge/internal/secrets/keyfile"
	"example.com/cardbridge/internal/wire/saml"
	"example.com/cardbridge/internal/xml/keyinfo"
	"example.com/cardbridge/internal/xml/ns"
	"example.com/cardbridge/internal/xml/xmldsig"
	"example.com/cardbridge/internal/xml/xmlenc"
	"example.com/cardbridge/internal/xml/xmltree"
	"example.com/cardbridge/proofkeys"
	"example.com/cardbridge/tokens"
)

// verifySignatures returns the key that vouches for assertion. Its own
// signature or that of the response around it will do (X.1141 §8.4.3), and
// each one that is present must hold.
func (v *Verifier) verifySignatures(assertion, response *etree.Element) (proofkeys.Key, error) {
	issuer, err := saml.Issuer(assertion)
	if err != nil {
		return proofkeys.Key{}, classify(err, Malformed)
	}
	if issuer == "" || saml.ID(assertion) == "" {
		return proofkeys.Key{}, refuse(Malformed, "the assertion lacks its issuer or its ID")
	}
	var signingKey proofkeys.Key
	for _, e := range []*etree.Element{response, assertion} {
		switch signatures := ns.DS.All(e, "Signature"); len(signatures) {
		case 0:
		case 1:
			signingKey, err = v.verifySignature(signatures[0], issuer)
			if err != nil {
				return proofkeys.Key{}, err
			}
		default:
			return proofkeys.Key{}, refuse(Signature, "<%s> has more than one signature", e.Tag)
		}
	}
	if signingKey.Public() == nil {
		return proofkeys.Key{}, refuse(Signature, "the assertion is not signed")
	}
	return signingKey, nil
}

func (v *Verifier) verifySignature(e *etree.Element, issuer string) (proofkeys.Key, error) {
	signed := e.Parent()
	named, err := saml.Issuer(signed)
	if err != nil || named != "" && named != issuer {
		return proofkeys.Key{}, mismatch(Untrusted, "the response and its assertion have different issuers",
			quote(issuer), quote(named))
	}
	signature, err := xmldsig.Parse(e)
	if err != nil {
		return proofkeys.Key{}, classify(err, Signature)
	}
	keys, profile, err := v.trustedKeys(issuer, signature)
	if err != nil {
		return proofkeys.Key{}, err
	}
	verified, err := signature.VerifyEnveloped(saml.ID(signed), keys, profile)
	if err == nil {
		return verified.Key, nil
	}
	if errors.Is(err, xmldsig.ErrWrongKey) {
		// The key in the token only chooses the words of the refusal.
		carried := carriedKey(signature)
		if carried.Public() != nil && !slices.ContainsFunc(keys, carried.Equal) {
			return proofkeys.Key{}, mismatch(Untrusted, "the signing key is not pinned for "+quote(issuer),
				describeKeys(keys...), describeKeys(carried))
		}
	}
	return proofkeys.Key{}, classify(algorithm.NameSigner(err, issuer), Signature)
}

func (v *Verifier) trustedKeys(
	issuer string, signature *xmldsig.Signature,
) ([]proofkeys.Key, algorithm.Profile, error) {
	if issuer != tokens.SelfIssuer || !v.options.SelfIssued {
		return v.pinnedKeys(issuer)
	}
	key := carriedKey(signature)
	if key.Public() == nil {
		return nil, 0, refuse(Signature, "the self-issued token does not carry its public key")
	}
	return []proofkeys.Key{key}, v.decrypter.Profile, nil
}

// pinnedKeys returns an issuer's keys, and what it may sign with.
func (v *Verifier) pinnedKeys(issuer string) ([]proofkeys.Key, algorithm.Profile, error) {
	keys, legacy := v.options.Issuers.keysFor(issuer)
	switch {
	case len(keys) == 0:
		trusted := v.options.Issuers.names()
		if v.options.SelfIssued {
			trusted = append(trusted, tokens.SelfIssuer)
		}
		return nil, 0, mismatch(Untrusted, "the issuer is not trusted", quote(trusted...), quote(issuer))
	case legacy:
		return keys, algorithm.Legacy, nil
	}
	return keys, v.decrypter.Profile, nil
}

// carriedKey returns the key that a signature claims for itself, or no key.
func carriedKey(signature *xmldsig.Signature) proofkeys.Key {
	key, err := keyinfo.Read(signature.KeyInfo, xmlenc.Decrypter{})
	if err != nil {
		return proofkeys.Key{}
	}
	return key
}

func describeKeys(keys ...proofkeys.Key) string {
	var descriptions []string
	for _, key := range keys {
		der, _ := x509.MarshalPKIXPublicKey(key.Public()) // An odd key still gets a description.
		description := fmt.Sprintf("key %.8x", sha256.Sum256(der))
		if certificate := key.Certificate(); certificate != nil {
			description += " of " + quote(certname.Readable(certificate.Subject))
		}
		descriptions = append(descriptions, description)
	}
	return strings.Join(descriptions, " or ")
}

func expiryWarnings(key proofkeys.Key, now time.Time) []string {
	certificate := key.Certificate()
	if certificate == nil || keyfile.ValidAt(certificate, now) {
		return nil
	}
	return []string{fmt.Sprintf("the signing certificate is valid only from %s to %s",
		xmltree.FormatTime(certificate.NotBefore), xmltree.FormatTime(certificate.NotAfter))}
}
