package trust

import (
	"context"
	"errors"

	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/core/refusal"
	"example.com/cardbridge/internal/server/peer"
	"example.com/cardbridge/internal/service/authn"
	"example.com/cardbridge/internal/wire/trustmsg"
	"example.com/cardbridge/internal/wire/wssec"
	"example.com/cardbridge/tokens"
)

// authenticate finds out who is calling. Everything in the security header
// must hold, whichever part of it names the caller.
func (x *exchange) authenticate(ctx context.Context) (err error) {
	if timestamp := x.security.Timestamp; timestamp != nil {
		if err := timestamp.Check(x.now, x.Config.Settings.ClockSkew); err != nil {
			return refusal.Wrap(refusal.StaleMessage, err)
		}
	}
	if err := x.verifyTokens(ctx); err != nil {
		return err
	}
	if err := x.verifySignatures(); err != nil {
		return err
	}
	x.caller.Keys = x.shownKeys()
	x.caller.Principal, err = x.identify(ctx)
	keySuffices := x.request.Type == trustmsg.Renew || x.request.Type == trustmsg.Cancel
	if keySuffices && errors.Is(err, authn.ErrUnknownCertificate) {
		// These are recorded only if the request is granted, so that strangers cannot fill the store.
		x.caller.Uses, err = x.acceptSignatures()
		return err
	}
	if err != nil {
		return err
	}
	// A message passes once, even if it is refused. A token is used up only by a request that is granted.
	uses, err := x.acceptSignatures()
	if err != nil {
		return err
	}
	if x.token == nil {
		uses = append(uses, x.caller.Uses...)
		x.caller.Uses = nil
	}
	return x.Spend(ctx, uses...)
}

// verifyTokens checks the issued token or the Kerberos ticket, whose keys may sign the message.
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
	case ticket != nil:
		return x.acceptTicket(ticket)
	case hasToken:
		token, err := x.Bridge.VerifyCredential(ctx, x.call.Raw, x.http.TLS)
		x.token = &token
		return err
	}
	return nil
}

// identify takes the token, ticket or password if there is one; a certificate beside it
// is then only a proof key. Otherwise the first certificate that is a user's counts.
func (x *exchange) identify(ctx context.Context) (model.Principal, error) {
	switch {
	case x.goesByBasic():
		return x.identifyByBasic(ctx)
	case x.token != nil && x.token.Issuer == tokens.SelfIssuer:
		return x.Authenticator.SelfIssued(ctx, x.token.Token, x.token.Uses, x.request.Card.ID)
	case x.token != nil:
		return x.Bridge.Principal(ctx, *x.token)
	case x.ticket != nil:
		return x.Authenticator.Kerberos(ctx, x.Config.Settings, *x.ticket)
	case x.security.Username != nil:
		login, err := x.login(x.security.Username)
		if err != nil {
			return model.Principal{}, err
		}
		return x.Authenticator.Password(ctx, x.Config.Settings, login)
	}
	for _, s := range x.signatures {
		if certificate := s.Key.Certificate(); certificate != nil {
			principal, err := x.Authenticator.Certificate(ctx, certificate, model.BySignature)
			if !errors.Is(err, authn.ErrUnknownCertificate) {
				return principal, err
			}
		}
	}
	if certificate := peer.Certificate(x.http); certificate != nil {
		return x.Authenticator.Certificate(ctx, certificate, model.ByTLS)
	}
	if len(x.signatures) > 0 {
		return model.Principal{}, authn.ErrUnknownCertificate
	}
	if x.Config.Kerberos != nil {
		x.call.Challenge("Negotiate")
	}
	return model.Principal{}, refusal.New(refusal.BadCredential, "The request has no credential: "+
		"send a UsernameToken, an issued token, a Kerberos ticket, an X.509 signature or a TLS client certificate.")
}

func (x *exchange) login(token *wssec.UsernameToken) (authn.Login, error) {
	login := authn.Login{Name: token.Name, Password: token.Password, Address: peer.Address(x.http)}
	switch token.PasswordType {
	case wssec.PasswordText:
		return login, nil
	case wssec.PasswordDigest:
		skew := x.Config.Settings.ClockSkew
		login.Digest = token.DigestMatches
		login.Uses = []model.Use{{Item: "digest " + token.Fingerprint(), Until: token.Created.StaleAt(skew)}}
		return login, refusal.Wrap(refusal.StaleMessage, token.Created.Check(x.now, skew))
	}
	return login, refusal.New(refusal.Unusable, "The password's type is neither PasswordText nor PasswordDigest.")
}
