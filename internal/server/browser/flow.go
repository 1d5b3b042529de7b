package browser

import (
	"errors"
	"net/http"
	"net/url"
	"time"

	"example.com/cardbridge/internal/core/issuer"
	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/data/registry"
	"example.com/cardbridge/internal/data/store"
	"example.com/cardbridge/internal/server/samlhttp"
	"example.com/cardbridge/internal/server/session"
	"example.com/cardbridge/internal/wire/metadata"
	"example.com/cardbridge/internal/wire/samlp"
	"example.com/cardbridge/tokens"
)

// flowLifetime is how long a person may take to sign in.
const flowLifetime = time.Hour

// A flow is a checked request for a token. It travels sealed in the sign-in
// page's address, so that strangers cause no writes.
type flow struct {
	Party string
	Reply metadata.Endpoint
	// State is the RelayState or the wctx.
	State     string
	RequestID string
	TokenType tokens.Type
	Request   samlp.AuthnRequest
	// Home is the upstream provider that was asked for.
	Home string
	// Since is the earliest sign-in that will do.
	Since   time.Time
	Started time.Time
	// Next is set instead of all that for a page of our own.
	Next string

	// locator is for a ticket, and new for each.
	locator []byte
}

// begin takes a new flow on. Another site's post comes without our cookie, so it goes by way of a GET.
func (v *visit) begin(f flow) error {
	if f.Started = v.Now(); f.Request.Force {
		f.Since = f.Started
	}
	if v.R.Method != http.MethodPost {
		return v.proceed(f)
	}
	address, err := v.signInURL(f)
	if err == nil {
		http.Redirect(v.W, v.R, address, http.StatusSeeOther)
	}
	return err
}

func (v *visit) signInURL(f flow) (string, error) {
	if f.Party == "" {
		return registry.SignInPath + "?next=" + url.QueryEscape(f.Next), nil
	}
	sealed, err := store.Seal(v.Store, "flow", f)
	return registry.SignInPath + "?flow=" + url.QueryEscape(sealed), err
}

func (v *visit) currentFlow() (flow, error) {
	query := v.R.URL.Query()
	if !query.Has("flow") {
		return flow{Next: query.Get("next")}, nil
	}
	f, err := store.Unseal[flow](v.Store, "flow", query.Get("flow"))
	if v.Party = f.Party; err != nil || v.Now().Sub(f.Started) > flowLifetime {
		return f, samlhttp.Refusef("this sign-in has expired; go back to the site, and start again")
	}
	return f, nil
}

// proceed answers from the browser's login if that will do, and else has the person sign in.
func (v *visit) proceed(f flow) error {
	if f.Party == "" {
		return v.showSignIn(f, http.StatusOK, nil)
	}
	party, err := v.Registered(f.Party)
	if err != nil {
		return err
	}
	login, err := session.Current(v.Node, v.R)
	if err != nil && !errors.Is(err, session.ErrNone) {
		return err
	}
	if reusable := err == nil && (login.Upstream == nil || !login.Upstream.Source.OneTimeUse); reusable && !signedInAt(login).Before(f.Since) && v.check(f, party, login) == nil {
		return v.complete(f, login)
	}
	home, err := v.homeFor(f, party)
	switch {
	case err != nil:
		return v.decline(f, err)
	case home.EntityID != "":
		return v.goUpstream(f, home)
	case f.Request.Passive:
		return v.decline(f, &samlp.Status{Code: samlp.Responder, Detail: samlp.NoPassive})
	}
	return v.showSignIn(f, http.StatusOK, nil)
}

// signedInAt is when the person last proved who they are, which at a provider may be long before they came here.
func signedInAt(login session.Login) time.Time {
	if up := login.Upstream; up != nil && len(up.Source.Authentications) > 0 {
		return up.Source.Authentications[0].Instant
	}
	return login.Instant
}

// check refuses a login that is not the kind that the request asks for.
func (v *visit) check(f flow, party model.RelyingParty, login session.Login) error {
	vouchedBy := v.Config.Settings.EntityID
	if login.Upstream != nil {
		vouchedBy = login.Upstream.Issuer
	}
	if _, met := f.Request.Context.ClassFor(issuer.Class(login.Principal)); !met {
		return &samlp.Status{Code: samlp.Responder, Detail: samlp.NoAuthnContext, Message: "The way of signing in is not one that the service accepts."}
	}
	switch {
	case party.Home != "" && party.Home != vouchedBy:
		return &samlp.Status{Code: samlp.Responder, Detail: samlp.RequestDenied, Message: "This service's users sign in at another provider."}
	case login.Upstream != nil && !f.mayProxy():
		return errProxyCount
	case !v.Authority().Issuer(v.Ctx).IsSubject(f.delivery(party, login), login.Principal, party):
		return &samlp.Status{Code: samlp.Responder, Detail: samlp.UnknownPrincipal, Message: "The service asked for someone else."}
	}
	return nil
}
