package trust

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"example.com/cardbridge/internal/base/algorithm"
	"example.com/cardbridge/internal/core/refusal"
	"example.com/cardbridge/internal/server/peer"
	"example.com/cardbridge/internal/service/bridge"
	"example.com/cardbridge/internal/wire/jwt"
	"example.com/cardbridge/internal/wire/wssec"
	"example.com/cardbridge/internal/xml/keyinfo"
	"example.com/cardbridge/internal/xml/ns"
	"example.com/cardbridge/internal/xml/xmldsig"
	"example.com/cardbridge/internal/xml/xmltree"
	"example.com/cardbridge/proofkeys"
	"github.com/beevik/etree"
)

// maxTokenDecryptions opens an issued token that is encrypted, and then its proof key.
const maxTokenDecryptions = 2

// keyFinder returns the keys that a request's signatures and encrypted parts name.
func (x *exchange) keyFinder(ctx context.Context) wssec.KeyFinder {
	return func(header *wssec.Header, name wssec.KeyName) (proofkeys.Key, error) {
		x.security = header
		x.keyLookups++
		switch name.Kind {
		case wssec.CarriedKey:
			return name.Carried, nil
		case wssec.NamedCertificate:
			return x.namedKey(ctx, name.Certificate)
		case wssec.ContextKey:
			found, err := x.findContext(ctx, name.Context)
			return proofkeys.FromSecret(found.Key), x.noteOutage(err)
		case wssec.WrappedKey:
			return proofkeys.Key{}, errNeedsMessageEndpoint
		default:
			return x.credentialKey(ctx)
		}
	}
}

// noteOutage remembers a failure of our own, so that it is not taken for one of the message.
func (x *exchange) noteOutage(err error) error {
	if _, refused := refusal.As(err); err != nil && !refused {
		x.outage = err
	}
	return err
}

// namedKey returns the certificate that a request only names: its token's, or else a user's.
func (x *exchange) namedKey(ctx context.Context, name keyinfo.CertificateName) (proofkeys.Key, error) {
	if err := x.verifyTokens(ctx); err != nil {
		return proofkeys.Key{}, err
	}
	if x.token != nil {
		if key := x.token.Confirmation.Key; key.Certificate() != nil && name.Fits(key.Certificate()) {
			return key, nil
		}
	}
	certificate, err := x.Authenticator.CertificateNamed(ctx, name)
	switch {
	case err != nil:
		return proofkeys.Key{}, x.noteOutage(err)
	case certificate != nil:
		return proofkeys.FromCertificate(certificate), nil
	case x.token != nil:
		return x.token.Confirmation.Key, nil // It may be a bare key, whose certificate only the caller has.
	}
	// The words are those for a wrong signature, so that nobody can ask which certificates are registered.
	return proofkeys.Key{}, refusal.Wrap(refusal.Unproved, xmldsig.ErrWrongKey)
}

func (x *exchange) credentialKey(ctx context.Context) (proofkeys.Key, error) {
	switch err := x.verifyTokens(ctx); {
	case err != nil:
		return proofkeys.Key{}, err
	case x.token != nil:
		return x.token.Confirmation.Key, nil
	case x.ticket != nil:
		return proofkeys.FromSecret(x.ticket.Key), nil
	}
	return proofkeys.Key{}, errors.New("the signature's certificate or public key is not in the message")
}

// verifyTokens checks the issued token or the Kerberos ticket, once, since their keys may sign the message.
func (x *exchange) verifyTokens(ctx context.Context) error {
	ticket, err := x.kerberosToken()
	hasName := x.security.Username != nil
	hasToken := len(x.security.Tokens) > 0
	switch {
	case err != nil:
		return err
	case hasName && hasToken, ticket != nil && (hasName || hasToken):
		return refusal.New(refusal.BadSecurityHeader,
			"The request has more than one of a password, a token and a Kerberos ticket; send one.")
	case len(x.security.Tokens) > 1:
		return refusal.New(refusal.Unusable, "The token was refused: the message holds more than one assertion.")
	case x.tokenErr != nil, x.token != nil, x.ticket != nil:
	case ticket != nil:
		x.tokenErr = x.acceptTicket(ticket)
	case hasToken:
		x.tokenErr = x.verifyIssuedToken(ctx, x.security.Tokens[0])
	}
	return x.noteOutage(x.tokenErr)
}

func (x *exchange) verifyIssuedToken(ctx context.Context, e *etree.Element) error {
	data, err := xmltree.Marshal(xmltree.Detach(e))
	if err != nil {
		return refusal.Wrap(refusal.BadSecurityHeader, err)
	}
	presented := bridge.HeaderToken{Data: data, Fits: x.isSigningKey, TLS: x.http.TLS}
	if x.isProtected {
		// The signature may still be encrypted under this very key.
		presented = bridge.HeaderToken{Data: data, Fits: anyKey, MaxDecryptions: maxTokenDecryptions}
		x.decryptedToken = jwt.IsElement(e) || holdsWrappedKey(e)
	}
	if x.decryptedToken {
		if err := x.Authenticator.CheckAddress(ctx, x.Config.Settings, peer.Address(x.http)); err != nil {
			return err
		}
	}
	token, err := x.Bridge.VerifyBeforeProof(ctx, presented)
	if err == nil {
		x.token = &token
	}
	return err
}

func holdsWrappedKey(e *etree.Element) bool {
	return ns.XEnc.Is(e, "EncryptedKey") || slices.ContainsFunc(xmltree.Children(e), holdsWrappedKey)
}

func anyKey(proofkeys.Key) error { return nil }

// isSigningKey says why none of the header's signatures is by key, or returns nil.
func (x *exchange) isSigningKey(key proofkeys.Key) error {
	if len(x.security.Signatures) == 0 {
		return fmt.Errorf("the token is holder-of-key, and came without proof of its %s key: "+
			"a message signature or TLS client certificate", key.Type())
	}
	_, err := x.security.ProofsOf(key, func(wssec.Signed) error { return nil }, algorithm.Legacy)
	return err
}
