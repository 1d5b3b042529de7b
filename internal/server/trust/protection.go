package trust

import (
	"context"
	"slices"
	"strings"

	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/core/refusal"
	"example.com/cardbridge/internal/core/settings"
	"example.com/cardbridge/internal/server/peer"
	"example.com/cardbridge/internal/wire/carrier"
	"example.com/cardbridge/internal/wire/trustmsg"
	"example.com/cardbridge/internal/wire/wssec"
	"example.com/cardbridge/internal/xml/ns"
	"example.com/cardbridge/tokens"
	"github.com/beevik/etree"
)

// checkProtection refuses a request that lacks the protection which its endpoint or its connection calls for.
func (x *exchange) checkProtection() error {
	// What was signed for plain HTTP may have been seen there, however it comes now.
	isPlain := peer.IsPlain(x.http) && x.endpoint.Mode == settings.MessageMode || x.isSignedForPlainHTTP()
	switch {
	case isPlain && !x.Config.Settings.AllowPlainHTTP:
		return errPlainHTTPOff
	case x.isNegotiation():
		return nil // Kerberos protects it.
	case x.message != nil && isPlain:
		return x.checkPlainMessage()
	// AD FS's message-mode paths also take requests that only TLS protects.
	case x.message == nil && (isPlain || x.endpoint.Mode == settings.MessageMode && !x.endpoint.IsADFS()):
		return refusal.New(refusal.BadSecurityHeader,
			"This endpoint needs message security: a signature over the timestamp and the body. "+
				"Without it, send the request to /trust over HTTPS.")
	}
	return nil
}

func (x *exchange) isSignedForPlainHTTP() bool {
	return slices.ContainsFunc(x.signatures, func(s wssec.Signature) bool { return isHTTP(s.To) })
}

func isHTTP(address string) bool { return strings.HasPrefix(strings.ToLower(address), "http:") }

// checkPlainMessage leaves nothing of use to whoever watched the wire. No signature covers the
// encryption itself, so without a signed address they could strip it and send the rest over HTTPS.
func (x *exchange) checkPlainMessage() error {
	secrets := ns.WSSE.All(x.security.Element, "UsernameToken")
	if x.hasBearerToken() {
		secrets = append(secrets, x.security.Tokens...)
	}
	isExposed := func(e *etree.Element) bool { return !x.message.WasEncrypted(e) }
	if !isHTTP(x.message.Primary.To) || !x.message.BodyWasEncrypted() || slices.ContainsFunc(secrets, isExposed) {
		return refusal.New(refusal.BadSecurityHeader,
			"Over plain HTTP a request must sign its http address in To, and encrypt its body and any password or bearer token.")
	}
	return nil
}

// hasBearerToken reports whether the request's issued token serves whoever has a copy.
func (x *exchange) hasBearerToken() bool {
	return x.token != nil && x.token.Confirmation.Method != tokens.HolderOfKey
}

// couldBeResigned reports whether the signature may be an eavesdropper's. Only plain HTTP lets them see a request.
func (x *exchange) couldBeResigned() bool {
	return x.Config.Settings.AllowPlainHTTP && x.message != nil && x.message.CouldBeResigned()
}

// checkSigner refuses a password or a bearer token that someone else may have signed around.
// The reply would be encrypted for them.
func (x *exchange) checkSigner(ctx context.Context) error {
	hasSecret := x.security.Username != nil || x.hasBearerToken()
	hasProof := x.ticket != nil || x.token != nil || x.context != nil || x.caller.SignIn == model.BySignature
	if !x.couldBeResigned() || hasProof && !hasSecret {
		return nil
	}
	if certificate := x.message.Primary.Key.Certificate(); certificate != nil {
		signer, err := x.Authenticator.Certificate(ctx, certificate, model.BySignature)
		if _, refused := refusal.As(err); err != nil && !refused || err == nil && signer.UserID == x.caller.UserID {
			return err
		}
	}
	return errNotOpened.Because("with allow-plain-http, a request with a password or a bearer token " +
		"must encrypt its public-key signature, or make it with a certificate of the same user")
}

// checkBodySigner is checkSigner for a token or a password in the body. Whoever signed around
// it could be a user too, and have it exchanged, so no certificate makes up for a signature in the clear.
func (x *exchange) checkBodySigner() error {
	holdsSecret := func(rst trustmsg.Request) bool {
		return rst.ActAs != nil || rst.OnBehalfOf != nil || rst.Type == trustmsg.Validate
	}
	if x.couldBeResigned() && slices.ContainsFunc(x.requests, holdsSecret) {
		return errNotOpened.Because("with allow-plain-http, a request with a token or a password in its body " +
			"must encrypt its public-key signature")
	}
	return nil
}

// checkStrangersTargets keeps a caller who has only a key to the one use of the private key that opened their message.
func (x *exchange) checkStrangersTargets() error {
	isEncrypted := func(rst trustmsg.Request) bool {
		found, err := carrier.Open(standalone(rst.Target), x.Config.Settings.Limits())
		return err == nil && found.IsEncrypted()
	}
	if x.message != nil && slices.ContainsFunc(x.requests, isEncrypted) {
		return refusal.New(refusal.BadCredential,
			"Under message security, only a caller who has signed in can renew or cancel an encrypted token.")
	}
	return nil
}
