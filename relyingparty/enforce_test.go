package relyingparty_test

import (
	"crypto/tls"
	"net/http"
	"net/http/httptest"
	"testing"
	"time"

	. "example.com/cardbridge/internal/testenv"
	"example.com/cardbridge/internal/wire/samlp"
	. "example.com/cardbridge/relyingparty"
	"example.com/cardbridge/tokens"
)

// served is the status of the handler that a middleware protects.
const served = http.StatusTeapot

var protected = http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(served) })

func asAlice(*http.Request) (tokens.Subject, bool) { return alice, true }

func (p *provider) enforcer(config Enforcement) func(*http.Request) int {
	p.t.Helper()
	config.Origin = siteURL
	handler, err := p.requester().Enforce(config, protected)
	OK(p.t, err)
	return func(r *http.Request) int {
		w := httptest.NewRecorder()
		handler.ServeHTTP(w, r)
		return w.Code
	}
}

func get(target string) *http.Request { return httptest.NewRequest(http.MethodGet, target, nil) }

// decide has the provider answer with effect for GET on /report.
func (p *provider) decide(effect tokens.Effect, oneTimeUse bool) {
	p.answerWith(success, p.assertion("ec-idp", func(a *tokens.Assertion) {
		actions := []tokens.Action{{Namespace: tokens.ActionsHTTP, Name: http.MethodGet}}
		a.Decisions = []tokens.Decision{{Resource: siteURL + "report", Effect: effect, Actions: actions}}
		a.Conditions.OneTimeUse = oneTimeUse
	}))
}

func TestEnforceNeedsAnOrigin(t *testing.T) {
	requester := newProvider(t).requester()
	for _, origin := range []string{"", "site.test", "https://site.test/app", "https://site.test:port", "https:///"} {
		t.Run(origin, func(t *testing.T) {
			_, err := requester.Enforce(Enforcement{Origin: origin}, protected)
			Fails(t, err, "needs an Origin")
		})
	}
}

func TestOnlyAPermitLetsARequestThrough(t *testing.T) {
	for name, c := range map[string]struct {
		effect          tokens.Effect
		oneTimeUse      bool
		status, queries int
	}{
		"Permit":             {tokens.Permit, false, served, 1},
		"Permit for one use": {tokens.Permit, true, served, 2},
		"Deny":               {tokens.Deny, false, http.StatusForbidden, 1},
		"Indeterminate":      {tokens.Indeterminate, false, http.StatusForbidden, 2},
	} {
		t.Run(name, func(t *testing.T) {
			p := newProvider(t)
			status := p.enforcer(Enforcement{Subject: asAlice})
			p.decide(c.effect, c.oneTimeUse)
			Equal(t, status(get("/report")), c.status)
			Equal(t, status(get("/report")), c.status)
			Equal(t, p.queriesSoFar(), c.queries)
		})
	}
}

func TestAPermitEndsWithItsAssertion(t *testing.T) {
	p := newProvider(t)
	status := p.enforcer(Enforcement{Subject: asAlice})
	p.decide(tokens.Permit, false)
	Equal(t, status(get("/report")), served)
	p.clock.Advance(time.Hour)
	p.decide(tokens.Deny, false)
	Equal(t, status(get("/report")), http.StatusForbidden)
}

func TestWithoutADecisionNothingIsServed(t *testing.T) {
	p := newProvider(t)
	var failure error
	status := p.enforcer(Enforcement{Subject: asAlice, Failed: func(_ *http.Request, err error) { failure = err }})
	p.answerWith(samlp.Status{Code: samlp.Responder, Detail: samlp.UnknownPrincipal}, "")
	Equal(t, status(get("/report")), http.StatusForbidden)
	OK(t, failure)
	p.answerWith(samlp.Status{Code: samlp.Responder, Message: "out of order"}, "")
	Equal(t, status(get("/report")), http.StatusServiceUnavailable)
	Fails(t, failure, "out of order")
}

func TestTheAuthorityIsNotAskedAboutAStrangerOrAnOddAddress(t *testing.T) {
	p := newProvider(t)
	p.decide(tokens.Permit, false)
	for _, target := range []string{"/x/../report", "//report", "/./report", "/report?a#b"} {
		t.Run(target, func(t *testing.T) {
			Equal(t, p.enforcer(Enforcement{Subject: asAlice})(get(siteURL+target[1:])), http.StatusBadRequest)
		})
	}
	for name, connection := range map[string]*tls.ConnectionState{"no TLS": nil, "no certificate": {}} {
		t.Run(name, func(t *testing.T) {
			request := get("/report")
			request.TLS = connection
			Equal(t, p.enforcer(Enforcement{})(request), http.StatusForbidden)
		})
	}
	Equal(t, p.queriesSoFar(), 0)
}
