// Package browser is the front door for people: one sign-in page and one login,
// behind WS-Federation and the SAML 2.0 profiles, and in front of upstream providers.
// It passes on to package queries what arrives for that at the same addresses.
package browser

import (
	"embed"
	"errors"
	"net/http"
	"strings"

	"example.com/cardbridge/internal/base/web"
	"example.com/cardbridge/internal/data/registry"
	"example.com/cardbridge/internal/server/audit"
	"example.com/cardbridge/internal/server/node"
	"example.com/cardbridge/internal/server/queries"
	"example.com/cardbridge/internal/server/samlhttp"
	"example.com/cardbridge/internal/wire/samlp"
)

// The routes.
const (
	WSFedPath     = "/wsfed"
	SignOnPath    = "/saml2/sso"
	LogoutPath    = "/saml2/slo"
	SOAPPath      = "/saml2/soap"
	NamesPath     = "/saml2/names"
	AssertionPath = "/saml2/assertion"
	ConsumerPath  = "/saml2/acs"
	CallbackPath  = "/oidc/callback"
	SignOutPath   = "/sign-out"
	// ADFSPath takes both protocols.
	ADFSPath = "/adfs/ls/"
)

//go:embed pages/*.html
var files embed.FS

var pages = web.MustParse(files, "pages/*.html")

// A visit is one request.
type visit struct{ *samlhttp.Visit }

// Routes returns the handler for each path. All take GET and POST.
func Routes(n *node.Node) map[string]http.Handler {
	routes := map[string]http.Handler{}
	for path, step := range map[string]func(*visit) error{
		registry.SignInPath: (*visit).signIn, SignOutPath: (*visit).signOut, WSFedPath: (*visit).wsFederation, WSFedPath + "/": (*visit).wsFederation,
		SignOnPath: (*visit).samlSignOn, LogoutPath: (*visit).samlLogout, SOAPPath: (*visit).samlSOAP,
		NamesPath: (*visit).names, AssertionPath: func(v *visit) error { return queries.ByURI(v.Visit) },
		ConsumerPath: (*visit).samlAnswer, CallbackPath: (*visit).openIDAnswer, ADFSPath: (*visit).either, strings.TrimSuffix(ADFSPath, "/"): (*visit).either,
	} {
		routes[path] = http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			v := &visit{&samlhttp.Visit{Node: n, W: w, R: r, Ctx: r.Context()}}
			if err := v.serve(step); err != nil {
				v.fail(err)
			}
		})
	}
	return routes
}

func (v *visit) serve(step func(*visit) error) (err error) {
	if v.Config, err = v.Registry.Current(v.Ctx); err != nil {
		return err
	}
	if v.R.URL.Path != SOAPPath {
		if v.Form, err = samlp.ReadForm(v.W, v.R); err != nil {
			return samlhttp.Refused(err)
		}
	}
	return step(v)
}

func (v *visit) either() error {
	if v.Form.Has("wa") {
		return v.wsFederation()
	}
	return v.samlSignOn()
}

func (v *visit) fail(err error) {
	status, text := http.StatusBadRequest, web.Sentence(errors.New(strings.TrimSuffix(err.Error(), ".")))
	if _, bad := errors.AsType[samlhttp.BadRequest](err); bad {
		v.LogRefused("BadRequest", err)
	} else if samlhttp.IsRefusal(err) {
		status = http.StatusForbidden
		v.LogRefused(string(samlp.RequestDenied), err)
	} else {
		status, text = http.StatusServiceUnavailable, node.TryLater
		v.LogRefused(samlhttp.Outage, err)
	}
	if v.R.URL.Path == SOAPPath {
		v.soapFault(status, text)
		return
	}
	web.Render(v.W, pages, status, "refused", struct{ Text, RequestID string }{text, audit.RequestID(v.R)})
}
