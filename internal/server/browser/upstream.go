package browser

import (
	"cmp"
	"crypto/rand"
	"errors"
	"fmt"
	"net/http"
	"slices"

	"example.com/cardbridge/internal/base/web"
	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/data/store"
	"example.com/cardbridge/internal/server/samlhttp"
	"example.com/cardbridge/internal/service/bridge"
	"example.com/cardbridge/internal/wire/metadata"
	"example.com/cardbridge/internal/wire/samlp"
	"example.com/cardbridge/internal/xml/xmltree"
	"example.com/cardbridge/tokens"
)

const (
	// browserCookie ties an answer from upstream to the browser that was sent there.
	browserCookie     = "__Host-upstream"
	defaultProxyCount = 4
)

var errProxyCount = &samlp.Status{Code: samlp.Responder, Detail: samlp.ProxyCountExceeded, Message: "The request may not be passed to another provider."}

func (f flow) mayProxy() bool { return f.Request.ProxyCount == nil || *f.Request.ProxyCount > 0 }

// An excursion is a flow that waits for an upstream provider.
type excursion struct {
	Flow     flow
	Provider string
	// Nonce and Verifier are OpenID Connect's.
	Nonce, Verifier string
}

// providersFor returns the upstream providers that the person may choose from.
func (v *visit) providersFor(f flow, party model.RelyingParty) []model.TrustedIssuer {
	return slices.DeleteFunc(slices.Clone(v.Config.Upstreams), func(provider model.TrustedIssuer) bool {
		return !f.mayProxy() || !party.IsIn(provider.Parties) || provider.Origin.Expired(v.Now())
	})
}

// homeFor returns the provider that the relying party or its request chooses, or none for our own page.
func (v *visit) homeFor(f flow, party model.RelyingParty) (none model.TrustedIssuer, err error) {
	wanted := f.Request.Providers
	if home := cmp.Or(party.Home, f.Home); home != "" {
		wanted = []string{home}
	}
	if len(wanted) == 0 || slices.Contains(wanted, v.Config.Settings.EntityID) {
		return none, nil
	}
	if !f.mayProxy() {
		return none, errProxyCount
	}
	providers := v.providersFor(f, party)
	for _, name := range wanted {
		if i := slices.IndexFunc(providers, func(p model.TrustedIssuer) bool { return p.EntityID == name }); i >= 0 {
			return providers[i], nil
		}
	}
	if party.Home == "" && f.Home != "" {
		return none, nil // whr is only a hint.
	}
	return none, &samlp.Status{Code: samlp.Responder, Detail: samlp.NoSupportedIDP, Message: "None of the providers that were asked for can be used."}
}

func (v *visit) chooseProvider(f flow) error {
	party, err := v.Registered(f.Party)
	if err != nil {
		return err
	}
	for _, provider := range v.providersFor(f, party) {
		if provider.EntityID == v.Form.Get("provider") {
			return v.goUpstream(f, provider)
		}
	}
	return samlhttp.Refusef("that provider cannot be used for this service")
}

// excursionKey has the browser's secret in it, so no other browser can bring the answer.
func excursionKey(browser, id string) string { return "upstream " + browser + " " + id }

func (v *visit) park(id string, trip excursion) error {
	secret := rand.Text()
	if cookie, err := v.R.Cookie(browserCookie); err == nil && len(cookie.Value) == len(secret) {
		secret = cookie.Value // Another tab may be waiting too.
	}
	http.SetCookie(v.W, &http.Cookie{Name: browserCookie, Value: secret, Path: "/", Secure: true, HttpOnly: true, SameSite: http.SameSiteLaxMode})
	return store.Park(v.Ctx, v.Store, excursionKey(secret, id), v.Now().Add(flowLifetime), trip)
}

func (v *visit) resume(id string) (trip excursion, provider model.TrustedIssuer, err error) {
	if cookie, missing := v.R.Cookie(browserCookie); missing == nil {
		trip, err = store.Take[excursion](v.Ctx, v.Store, excursionKey(cookie.Value, id), v.Now())
	}
	if err != nil && !errors.Is(err, store.ErrNotFound) {
		return trip, provider, err
	}
	if provider, _ = v.Config.TrustedIssuer(trip.Provider); provider.Label == "" {
		return trip, provider, samlhttp.Refusef("this answer has been used, or is not to a sign-in that this browser started; go back to the site, and start again")
	}
	v.Party = trip.Flow.Party
	return trip, provider, nil
}

// goUpstream passes the request on, no less strictly (X.1141 §8.2.4.5).
func (v *visit) goUpstream(f flow, provider model.TrustedIssuer) error {
	if provider.OpenID.ID != "" {
		return v.goToOpenID(f, provider)
	}
	asked := samlp.AuthnRequest{
		ReplyURL: v.URL(ConsumerPath), ReplyBinding: metadata.POST, Force: !f.Since.IsZero(), Passive: f.Request.Passive, Context: f.Request.Context,
		Providers: f.Request.Providers, Requesters: append(f.Request.Requesters, f.Party),
	}
	// AD FS and Entra refuse any Scoping, so there is none unless the request had one.
	if count := f.Request.ProxyCount; count != nil {
		asked.ProxyCount = new(*count - 1)
	} else if len(f.Request.Providers)+len(f.Request.Requesters) > 0 {
		asked.ProxyCount = new(defaultProxyCount)
	}
	endpoint, _ := provider.Endpoints.Find(metadata.SignOn, metadata.Redirect, metadata.POST) // Checked when it was saved.
	sender := v.Sender(provider.Algorithms)
	request := sender.AuthnRequest(endpoint.URL, asked)
	if err := v.park(xmltree.Attr(request, "ID"), excursion{Flow: f, Provider: provider.EntityID}); err != nil {
		return err
	}
	return sender.Send(v.W, v.R, endpoint.Binding, request, "")
}

func (v *visit) samlAnswer() error {
	if _, missing := v.R.Cookie(browserCookie); missing != nil && web.Resend(v.W, v.R, v.URL(ConsumerPath)) {
		return nil
	}
	m, err := samlp.FromBrowser(v.R, v.Form)
	if err != nil || m.Binding != metadata.POST {
		return samlhttp.Refused(cmp.Or(err, errors.New("a response must be posted")))
	}
	if err := v.CheckArrival(m); err != nil {
		return err
	}
	trip, provider, err := v.resume(m.InResponseTo)
	if err != nil {
		return err
	}
	if err := m.CheckSuccess("Response"); err != nil {
		status, _ := m.Status()
		return v.upstreamFailed(trip.Flow, status.Detail == samlp.NoPassive, err)
	}
	b := v.Bridge(v.Config)
	token, err := b.Answer(v.Ctx, m.Raw, provider.EntityID, v.Config.Settings.EntityID)
	if err != nil {
		return err
	}
	if err := samlp.CheckSignOn(token.Assertion, token.Confirmation, m.InResponseTo); err != nil || token.Confirmation.Recipient != v.URL(ConsumerPath) {
		return samlhttp.Refused(cmp.Or(err, errors.New("the assertion was to be delivered elsewhere")))
	}
	return v.welcome(trip.Flow, b, token, &model.Participant{EntityID: provider.EntityID, IsUpstream: true, Name: token.Subject.Name, Index: token.Authentications[0].SessionIndex})
}

func (v *visit) upstreamFailed(f flow, wouldAsk bool, cause error) error {
	status := &samlp.Status{Code: samlp.Responder, Detail: samlp.AuthnFailed, Message: fmt.Sprintf("The other provider did not sign you in: %.300q.", cause)}
	if wouldAsk {
		status.Detail = samlp.NoPassive
	}
	return v.decline(f, status)
}

// welcome signs in the subject of a provider's verified token.
func (v *visit) welcome(f flow, b *bridge.Bridge, token bridge.Token, participant *model.Participant) error {
	principal, err := b.Principal(v.Ctx, token)
	if err != nil {
		return v.decline(f, err)
	}
	if err := b.Uses.Record(v.Ctx, v.Store); err != nil {
		return err
	}
	source := principal.Source
	if len(source.Authentications) == 0 {
		source.Authentications = []tokens.Authentication{{}}
	}
	first := &source.Authentications[0]
	if first.Instant.Add(v.Config.Settings.ClockSkew).Before(f.Since) {
		return v.upstreamFailed(f, false, errors.New("the sign-in there is not fresh"))
	}
	first.Instant, first.Authorities = cmp.Or(first.Instant, token.IssueInstant, v.Now()), append(first.Authorities, token.Issuer)
	if lifetime := token.Via.SessionLifetime; lifetime > 0 {
		source.Expires = v.Now().Add(lifetime)
		if len(token.Authentications) > 0 && metadata.Expired(token.Authentications[0].SessionNotOnOrAfter, source.Expires) {
			source.Expires = token.Authentications[0].SessionNotOnOrAfter
		}
	}
	return v.startSession(f, principal, participant)
}
