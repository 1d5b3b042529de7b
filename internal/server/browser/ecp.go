package browser

import (
	"errors"
	"net/http"

	"example.com/cardbridge/internal/base/web"
	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/server/peer"
	"example.com/cardbridge/internal/server/session"
	"example.com/cardbridge/internal/service/authn"
	"example.com/cardbridge/internal/wire/metadata"
	"example.com/cardbridge/internal/wire/samlp"
)

// enhancedClient signs in by HTTP Basic or a TLS client certificate, and keeps no session (X.1141 §11.4.2).
func (v *visit) enhancedClient(m *samlp.Message) error {
	f, party, err := v.acceptRequest(m, metadata.PAOS)
	if err != nil {
		return err
	}
	var login session.Login
	if name, password, basic := v.R.BasicAuth(); basic {
		login.Principal, err = v.byPassword(name, password)
	} else if certificate := peer.Certificate(v.R); certificate != nil {
		login.Principal, err = v.Authenticator.Certificate(v.Ctx, certificate, model.ByTLS)
	} else {
		err = &authn.Failure{Cause: "the request has no credential"}
	}
	if failure, failed := errors.AsType[*authn.Failure](err); failed {
		v.LogRefused("FailedAuthentication", err)
		v.W.Header().Set("WWW-Authenticate", `Basic realm="sign-in", charset="UTF-8"`)
		v.soapFault(http.StatusUnauthorized, web.Sentence(failure.ForCaller("the user name, password or certificate was not accepted")))
		return nil
	} else if err != nil {
		return err
	}
	v.User = login.Principal.Name
	_, token, err := v.issue(f, party, login)
	if err != nil {
		return v.decline(f, err)
	}
	return v.respond(f, party, samlp.Status{Code: samlp.Success}, token)
}
