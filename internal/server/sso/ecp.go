package sso

import (
	"net/http"

	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/core/refusal"
	"example.com/cardbridge/internal/server/peer"
	"example.com/cardbridge/internal/service/authn"
	"example.com/cardbridge/internal/service/issuing"
	"example.com/cardbridge/internal/service/sessions"
	"example.com/cardbridge/internal/wire/metadata"
	"example.com/cardbridge/internal/wire/samlp"
)

// enhancedClient signs in by HTTP Basic or a TLS client certificate, and keeps no session (X.1141 §11.4.2).
func (v request) enhancedClient(m *samlp.Message) error {
	f, err := v.acceptRequest(m, metadata.PAOS)
	if err != nil {
		return err
	}
	if _, err := v.Issuing.Admit(f.SiteRequest); err != nil {
		return err
	}
	principal, err := v.authenticateClient()
	if refused, ok := refusal.As(err); ok {
		v.LogRefused("FailedAuthentication", err)
		v.W.Header().Set("WWW-Authenticate", `Basic realm="sign-in", charset="UTF-8"`)
		told := authn.Reworded(refused, "The user name, password or certificate was not accepted.")
		v.soapFault(http.StatusUnauthorized, told.Message)
		return nil
	}
	if err != nil {
		return err
	}
	v.User = principal.Name
	order := issuing.SignOn{SiteRequest: f.SiteRequest, Login: sessions.Login{Principal: principal}, JustSignedIn: true}
	decision, err := v.Issuing.Decide(v.Ctx, order)
	if err != nil {
		return v.decline(f, err)
	}
	return v.deliver(f, decision)
}

func (v request) authenticateClient() (model.Principal, error) {
	if login, basic := peer.Basic(v.R); basic {
		return v.Authenticator.Password(v.Ctx, v.Config.Settings, login)
	}
	if certificate := peer.Certificate(v.R); certificate != nil {
		return v.Authenticator.Certificate(v.Ctx, certificate, model.ByTLS)
	}
	return model.Principal{}, authn.Failure("", "the request has no credential")
}
