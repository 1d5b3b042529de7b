package trust

import (
	"context"
	"crypto/x509"
	"errors"

	"example.com/cardbridge/internal/authn"
	"example.com/cardbridge/internal/model"
	"example.com/cardbridge/internal/server/peer"
	"example.com/cardbridge/internal/wssec"
)

// authenticate finds out who is calling. Everything in the security header
// must hold, whichever part of it names the caller.
func (x *exchange) authenticate(ctx context.Context) (err error) {
	if timestamp := x.security.Timestamp; timestamp != nil {
		if err := timestamp.Check(x.now, x.config.Settings.ClockSkew); err != nil {
			return securityFault("MessageExpired", err)
		}
	}
	if err := x.verifyToken(ctx); err != nil {
		return err
	}
	if err := x.verifySignatures(); err != nil {
		return err
	}
	if x.principal, err = x.identify(ctx); err != nil {
		return err
	}
	if err := x.acceptSignatures(); err != nil {
		return err
	}
	return x.recordUses(ctx)
}

// identify takes the token or password if there is one; a certificate beside it is then
// only a proof key. Otherwise the first certificate that is a user's counts.
func (x *exchange) identify(ctx context.Context) (model.Principal, error) {
	if x.token != nil {
		return x.Authenticator.SelfIssued(ctx, x.token, x.request.Card.ID)
	}
	if token := x.security.Username; token != nil {
		if token.PasswordType != wssec.PasswordText {
			return model.Principal{}, securityFault("UnsupportedSecurityToken",
				errors.New("only PasswordText is supported, because passwords are stored as one-way hashes"))
		}
		login := authn.Login{Name: token.Name, Password: token.Password, Address: peer.Address(x.http)}
		return x.Authenticator.Password(ctx, x.config.Settings, login)
	}
	for _, s := range x.signatures {
		if certificate := s.Key.Certificate(); certificate != nil {
			principal, err := x.Authenticator.Certificate(ctx, certificate, model.BySignature)
			if !errors.Is(err, authn.ErrUnknownCertificate) {
				return principal, err
			}
		}
	}
	if certificate := x.tlsCertificate(); certificate != nil {
		return x.Authenticator.Certificate(ctx, certificate, model.ByTLS)
	}
	if len(x.signatures) > 0 {
		return model.Principal{}, authn.ErrUnknownCertificate
	}
	return model.Principal{}, securityFault("FailedAuthentication",
		errors.New("the request has no credential: send a UsernameToken, an X.509 signature or a TLS client certificate"))
}

func (x *exchange) tlsCertificate() *x509.Certificate {
	if state := x.http.TLS; state != nil && len(state.PeerCertificates) > 0 {
		return state.PeerCertificates[0]
	}
	return nil
}
