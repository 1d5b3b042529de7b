package browser

import (
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"net/url"
	"path"
	"slices"
	"strings"
	"time"

	"github.com/beevik/etree"

	"example.com/cardbridge/internal/issuer"
	"example.com/cardbridge/internal/metadata"
	"example.com/cardbridge/internal/mint"
	"example.com/cardbridge/internal/model"
	"example.com/cardbridge/internal/registry"
	"example.com/cardbridge/internal/samlp"
	"example.com/cardbridge/internal/server/session"
	"example.com/cardbridge/internal/store"
	"example.com/cardbridge/internal/ticket"
	"example.com/cardbridge/internal/xmltree"
	"example.com/cardbridge/proofkeys"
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
	if v.r.Method != http.MethodPost {
		return v.proceed(f)
	}
	address, err := v.signInURL(f)
	if err == nil {
		http.Redirect(v.w, v.r, address, http.StatusSeeOther)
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
	query := v.r.URL.Query()
	if !query.Has("flow") {
		return flow{Next: query.Get("next")}, nil
	}
	f, err := store.Unseal[flow](v.Store, "flow", query.Get("flow"))
	if v.party = f.Party; err != nil || v.Now().Sub(f.Started) > flowLifetime {
		return f, refusef("this sign-in has expired; go back to the site, and start again")
	}
	return f, nil
}

// proceed answers from the browser's login if that will do, and else has the person sign in.
func (v *visit) proceed(f flow) error {
	if f.Party == "" {
		return v.showSignIn(f, http.StatusOK, nil)
	}
	party, err := v.registered(f.Party)
	if err != nil {
		return err
	}
	login, err := session.Current(v.Node, v.r)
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
	vouchedBy := v.config.Settings.EntityID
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
	case !v.authority().Issuer(v.ctx).IsSubject(f.delivery(party, login), login.Principal, party):
		return &samlp.Status{Code: samlp.Responder, Detail: samlp.UnknownPrincipal, Message: "The service asked for someone else."}
	}
	return nil
}

// complete gives the relying party its token.
func (v *visit) complete(f flow, login session.Login) error {
	if v.user = login.Principal.Name; f.Party == "" {
		http.Redirect(v.w, v.r, ownPage(f.Next, login.User), http.StatusSeeOther)
		return nil
	}
	party, err := v.registered(f.Party)
	if err != nil {
		return err
	}
	f.locator = ticket.NewLocator()
	grant, token, err := v.issue(f, party, login)
	if err != nil {
		return v.decline(f, err)
	}
	participant := model.Participant{EntityID: party.EntityID, Name: grant.Assertion.Subject.Name, Index: grant.Assertion.Authentications[0].SessionIndex}
	if f.Reply.Binding == metadata.WSFed {
		participant.CleanupURL = f.Reply.URL
	}
	if err := v.Store.UpdateSession(v.ctx, login.Handle, func(s *model.Session) { session.Join(s, participant) }); err != nil {
		return err
	}
	v.setCommonDomainCookie()
	switch f.Reply.Binding {
	case metadata.WSFed:
		return v.postResult(f, grant, token)
	case byTicket:
		return v.sendTicket(f, grant)
	default:
		return v.respond(f, party, samlp.Status{Code: samlp.Success}, token)
	}
}

func (f flow) delivery(party model.RelyingParty, login session.Login) issuer.Delivery {
	q := f.Request
	d := issuer.Delivery{InResponseTo: f.RequestID, SessionEnd: login.Expires, Subject: q.Subject, NameFormat: q.NameFormat, NameQualifier: q.NameQualifier}
	d.SessionIndex, d.Transient = login.Earlier(party.EntityID)
	if f.Reply.Binding != metadata.WSFed { // WIF refuses a Recipient (ID4157).
		d.Recipient = f.Reply.URL
	}
	if q.Context.Comparison != "" {
		d.Class, _ = q.Context.ClassFor(issuer.Class(login.Principal))
	}
	return d
}

func (v *visit) issue(f flow, party model.RelyingParty, login session.Login) (issuer.Grant, *etree.Element, error) {
	if err := v.check(f, party, login); err != nil {
		return issuer.Grant{}, nil, err
	}
	delivery := f.delivery(party, login)
	if login.Handle != "" && delivery.SessionIndex == "" {
		delivery.SessionIndex = v.Store.SessionIndex(login.Session, party.EntityID)
	}
	request := issuer.Request{Principal: login.Principal, AppliesTo: f.Party, TokenType: f.TokenType, Key: issuer.KeyRequest{Type: proofkeys.Bearer}, Delivery: &delivery}
	grant, err := v.authority().Issuer(v.ctx).Decide(request, v.Now())
	if err != nil {
		return grant, nil, err
	}
	if f.Reply.Binding == byTicket {
		grant.Assertion.ID = ticket.Ticket{Locator: f.locator}.AssertionID()
	}
	token, err := v.authority().Mint(v.ctx, grant, mint.Wishes{})
	if err == nil {
		err = v.authority().Remember(v.ctx, party, grant.Assertion.Subject.Name, login.Principal.UserID, cmp.Or(delivery.SessionEnd, grant.Assertion.Conditions.NotOnOrAfter))
	}
	if err == nil {
		v.Audit.For(v.r).Issued(login.Principal, grant, slog.String("operation", path.Base(string(f.Reply.Binding))))
	}
	return grant, token, err
}

// decline tells a SAML 2.0 relying party why it gets no token. WS-Federation and tickets have no way to.
func (v *visit) decline(f flow, err error) error {
	if f.Reply.Binding == metadata.WSFed || f.Reply.Binding == byTicket || !isRefusal(err) {
		return err
	}
	status, _ := errors.AsType[*samlp.Status](err)
	if status == nil {
		status = &samlp.Status{Code: samlp.Responder, Detail: samlp.RequestDenied, Message: err.Error()}
		if refusal, ok := errors.AsType[*issuer.Refusal](err); ok && refusal.Code == issuer.InvalidName {
			status.Code, status.Detail = samlp.Requester, samlp.InvalidNameIDPolicy
		}
	}
	party, lookupErr := v.registered(f.Party)
	if lookupErr != nil {
		return lookupErr
	}
	v.logRefused(string(status.Detail), err)
	return v.respond(f, party, *status, nil)
}

// ownPage keeps the sign-in from being a redirect to anywhere.
func ownPage(wanted string, user model.User) string {
	u, err := url.Parse(wanted)
	switch {
	case err == nil && (strings.HasPrefix(u.Path, "/admin/") && user.Admin || u.Path == "/account/") && !strings.Contains(u.Path, ".."):
		return (&url.URL{Path: u.Path, RawQuery: u.RawQuery}).String()
	case user.Admin:
		return "/admin/"
	}
	return "/account/"
}

// setCommonDomainCookie makes this the latest identity provider in the list (X.1141 §11.4.3.1).
func (v *visit) setCommonDomainCookie() {
	const name = "_saml_idp"
	s := v.config.Settings
	if s.CommonDomain == "" {
		return
	}
	ours := xmltree.EncodeBase64([]byte(s.EntityID))
	var others []string
	if cookie, err := v.r.Cookie(name); err == nil {
		list, _ := url.QueryUnescape(cookie.Value) // A damaged list is dropped.
		others = slices.DeleteFunc(strings.Fields(list), func(entry string) bool { return entry == ours })
	}
	value := strings.ReplaceAll(url.QueryEscape(strings.Join(append(others, ours), " ")), "+", "%20")
	// By hand, since net/http drops the leading period that the profile asks for.
	v.w.Header().Add("Set-Cookie", fmt.Sprintf("%s=%s; Path=/; Domain=.%s; Secure; SameSite=None", name, value, strings.TrimPrefix(s.CommonDomain, ".")))
}
