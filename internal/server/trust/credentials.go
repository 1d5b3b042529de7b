package trust

import (
	"context"
	"errors"

	"example.com/cardbridge/internal/core/model"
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
		if err := timestamp.Check(x.now, x.config.Settings.ClockSkew); err != nil {
			return securityFault("MessageExpired", err)
		}
	}
	if err := x.verifyTokens(ctx); err != nil {
		return err
	}
	if err := x.verifySignatures(); err != nil {
		return err
	}
	x.caller, err = x.identify(ctx)
	keySuffices := x.request.Type == trustmsg.Renew || x.request.Type == trustmsg.Cancel
	if keySuffices && errors.Is(err, authn.ErrUnknownCertificate) {
		return x.acceptSignatures()
	}
	if err != nil {
		return err
	}
	if err := x.acceptSignatures(); err != nil {
		return err
	}
	return x.uses.Record(ctx, x.Store)
}

// verifyTokens checks the issued token or the Kerberos ticket, whose keys may sign the message.
func (x *exchange) verifyTokens(ctx context.Context) error {
	ticket, err := x.kerberosToken()
	switch hasName, hasToken := x.security.Username != nil, len(x.security.Tokens) > 0; {
	case err != nil:
		return err
	case hasName && hasToken, ticket != nil && (hasName || hasToken):
		return securityFault("InvalidSecurity", errors.New("the request has more than one of a password, a token and a Kerberos ticket; send one"))
	case ticket != nil:
		return x.acceptTicket(ticket)
	case hasToken:
		token, err := x.bridge.Credential(ctx, x.call.Raw, x.http.TLS)
		x.token = &token
		return err
	}
	return nil
}

// identify takes the token, ticket or password if there is one; a certificate beside it
// is then only a proof key. Otherwise the first certificate that is a user's counts.
func (x *exchange) identify(ctx context.Context) (model.Principal, error) {
	switch {
	case x.token != nil && x.token.Issuer == tokens.SelfIssuer:
		return x.Authenticator.SelfIssued(ctx, x.token.Token, x.request.Card.ID)
	case x.token != nil:
		return x.bridge.Principal(ctx, *x.token)
	case x.ticket != nil:
		return x.Authenticator.Kerberos(ctx, x.config.Settings, *x.ticket)
	case x.security.Username != nil:
		return x.signInByName(ctx, x.security.Username)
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
	if x.config.Kerberos != nil {
		x.call.Challenge("Negotiate")
	}
	return model.Principal{}, securityFault("FailedAuthentication",
		errors.New("the request has no credential: send a UsernameToken, an issued token, a Kerberos ticket, an X.509 signature or a TLS client certificate"))
}

func (x *exchange) signInByName(ctx context.Context, token *wssec.UsernameToken) (model.Principal, error) {
	login := authn.Login{Name: token.Name, Password: token.Password, Address: peer.Address(x.http)}
	switch skew := x.config.Settings.ClockSkew; token.PasswordType {
	case wssec.PasswordText:
	case wssec.PasswordDigest:
		if err := token.Created.Check(x.now, skew); err != nil {
			return model.Principal{}, securityFault("MessageExpired", err)
		}
		login.Digest = token.DigestMatches
		x.uses.Add("digest "+token.Fingerprint(), token.Created.StaleAt(skew))
	default:
		return model.Principal{}, securityFault("UnsupportedSecurityToken", errors.New("the password's type is neither PasswordText nor PasswordDigest"))
	}
	return x.Authenticator.Password(ctx, x.config.Settings, login)
}
