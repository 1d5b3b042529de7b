package trust

import (
	"crypto/x509"
	"fmt"
	"slices"
	"strings"

	"example.com/cardbridge/internal/core/issuer"
	"example.com/cardbridge/internal/core/refusal"
	"example.com/cardbridge/internal/server/peer"
	"example.com/cardbridge/internal/wire/trustmsg"
	"example.com/cardbridge/internal/wire/wssec"
	"example.com/cardbridge/internal/xml/xmltree"
	"example.com/cardbridge/proofkeys"
)

func (x *exchange) keyRequest(rst trustmsg.Request) (issuer.KeyRequest, error) {
	key := issuer.KeyRequest{Type: trustmsg.KeyTypeOf(rst.KeyType), Bits: rst.KeySize, Entropy: rst.Entropy}
	if key.Type == "" && rst.KeyType != "" {
		return key, refusal.New(refusal.InvalidRequest, "The key type %.120q is not supported.", rst.KeyType)
	}
	if key.Type != proofkeys.Asymmetric {
		return key, nil
	}
	var err error
	key.Public, err = x.useKey(rst)
	if err != nil {
		return key, refusal.Wrap(refusal.InvalidProofKey, err)
	}
	key.Proved = slices.ContainsFunc(x.caller.Keys, key.Public.Equal)
	return key, nil
}

// shownKeys returns the keys whose private halves the caller has just used.
func (x *exchange) shownKeys() []proofkeys.Key {
	var keys []proofkeys.Key
	for _, s := range x.signatures {
		if s.Key.Public() != nil {
			keys = append(keys, s.Key)
		}
	}
	if certificate := x.connectionCertificate(); certificate != nil {
		keys = append(keys, proofkeys.FromCertificate(certificate))
	}
	return keys
}

// connectionCertificate returns the TLS client certificate, or nil. It is tied to no
// signature, so it does not count under message security.
func (x *exchange) connectionCertificate() *x509.Certificate {
	if x.isProtected {
		return nil
	}
	return peer.Certificate(x.http)
}

// useKey returns the key that the caller wants in the token: the one in UseKey,
// or the one behind its Sig, or else the one that they authenticated with.
func (x *exchange) useKey(rst trustmsg.Request) (proofkeys.Key, error) {
	shown := x.caller.Keys
	var named proofkeys.Key
	stated := len(xmltree.Children(rst.UseKey)) > 0
	if stated {
		var err error
		named, err = x.security.Key(rst.UseKey)
		if err != nil {
			return named, err
		}
	}
	// govmomi leaves out the #.
	id := strings.TrimPrefix(rst.UseKeySig, "#")
	if rst.UseKeySig != "" {
		i := slices.IndexFunc(x.signatures, func(s wssec.Signature) bool { return id != "" && wssec.ID(s.Element) == id })
		if i < 0 {
			return named, fmt.Errorf("UseKey names the signature %.80q, which is not in the security header", id)
		}
		shown = []proofkeys.Key{x.signatures[i].Key}
		if stated && !named.Equal(shown[0]) {
			return named, fmt.Errorf("the signature %.80q was not made with the key in UseKey", id)
		}
	}
	if named.Public() != nil {
		return named, nil
	}
	for _, key := range shown {
		if !stated || key.Equal(named) {
			return key, nil
		}
	}
	return named, nil
}
