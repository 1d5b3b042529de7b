package trust

import (
	"fmt"
	"slices"
	"strings"

	"example.com/cardbridge/internal/base/web"
	"example.com/cardbridge/internal/core/issuer"
	"example.com/cardbridge/internal/server/peer"
	"example.com/cardbridge/internal/wire/trustmsg"
	"example.com/cardbridge/internal/wire/wssec"
	"example.com/cardbridge/internal/xml/xmltree"
	"example.com/cardbridge/proofkeys"
)

func (x *exchange) keyRequest() (issuer.KeyRequest, error) {
	key := issuer.KeyRequest{Type: trustmsg.KeyTypeOf(x.request.KeyType), Bits: x.request.KeySize, Entropy: x.request.Entropy}
	if key.Type == "" && x.request.KeyType != "" {
		return key, x.trustFault("InvalidRequest", fmt.Sprintf("The key type %.120q is not supported.", x.request.KeyType))
	}
	if key.Type != proofkeys.Asymmetric {
		return key, nil
	}
	shown := x.shownKeys()
	var err error
	if key.Public, err = x.useKey(shown); err != nil {
		return key, &issuer.Refusal{Code: issuer.InvalidProofKey, Message: web.Sentence(err)}
	}
	key.Proved = slices.ContainsFunc(shown, key.Public.Equal)
	return key, nil
}

// shownKeys returns the keys whose private halves the caller has just used.
func (x *exchange) shownKeys() []proofkeys.Key {
	var keys []proofkeys.Key
	for _, s := range x.signatures {
		keys = append(keys, s.Key)
	}
	if certificate := peer.Certificate(x.http); certificate != nil {
		keys = append(keys, proofkeys.FromCertificate(certificate))
	}
	return keys
}

// useKey returns the key that the caller wants in the token: the one in UseKey,
// or the one behind its Sig, or else the one that they authenticated with.
func (x *exchange) useKey(shown []proofkeys.Key) (proofkeys.Key, error) {
	var named proofkeys.Key
	stated := len(xmltree.Children(x.request.UseKey)) > 0
	if stated {
		var err error
		if named, err = x.security.Key(x.request.UseKey); err != nil {
			return named, err
		}
	}
	// govmomi leaves out the #.
	if id := strings.TrimPrefix(x.request.UseKeySig, "#"); x.request.UseKeySig != "" {
		i := slices.IndexFunc(x.signatures, func(s signature) bool { return id != "" && wssec.ID(s.Element) == id })
		if i < 0 {
			return named, fmt.Errorf("UseKey names the signature %.80q, which is not in the security header", id)
		}
		if shown = []proofkeys.Key{x.signatures[i].Key}; stated && !named.Equal(shown[0]) {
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
