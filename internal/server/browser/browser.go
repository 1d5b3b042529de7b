// Package browser is the front door for people: one sign-in page and one login,
// behind WS-Federation and the SAML 2.0 profiles, and in front of upstream providers.
// The SOAP and URI bindings of those profiles are here too.
package browser

import (
	"context"
	"embed"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"net/url"
	"strings"

	"example.com/cardbridge/internal/algorithm"
	"example.com/cardbridge/internal/authn"
	"example.com/cardbridge/internal/issuer"
	"example.com/cardbridge/internal/model"
	"example.com/cardbridge/internal/registry"
	"example.com/cardbridge/internal/samlp"
	"example.com/cardbridge/internal/server/audit"
	"example.com/cardbridge/internal/server/node"
	"example.com/cardbridge/internal/web"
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
type visit struct {
	*node.Node
	w      http.ResponseWriter
	r      *http.Request
	ctx    context.Context
	config *registry.Snapshot
	form   url.Values

	// These are for the log.
	user, party string
}

// A badRequest is a refusal that the visitor is told, and no relying party is.
type badRequest struct{ error }

func (b badRequest) Unwrap() error { return b.error }

func refusef(format string, args ...any) error { return badRequest{fmt.Errorf(format, args...)} }

// refused marks err, unless it is nil, as the fault of what arrived.
func refused(err error) error {
	if err == nil {
		return nil
	}
	return badRequest{err}
}

// Routes returns the handler for each path. All take GET and POST.
func Routes(n *node.Node) map[string]http.Handler {
	routes := map[string]http.Handler{}
	for path, step := range map[string]func(*visit) error{
		registry.SignInPath: (*visit).signIn, SignOutPath: (*visit).signOut, WSFedPath: (*visit).wsFederation, WSFedPath + "/": (*visit).wsFederation,
		SignOnPath: (*visit).samlSignOn, LogoutPath: (*visit).samlLogout, SOAPPath: (*visit).samlSOAP,
		NamesPath: (*visit).names, AssertionPath: (*visit).assertionByURI,
		ConsumerPath: (*visit).samlAnswer, CallbackPath: (*visit).openIDAnswer, ADFSPath: (*visit).either, strings.TrimSuffix(ADFSPath, "/"): (*visit).either,
	} {
		routes[path] = http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			v := &visit{Node: n, w: w, r: r, ctx: r.Context()}
			if err := v.serve(step); err != nil {
				v.fail(err)
			}
		})
	}
	return routes
}

func (v *visit) serve(step func(*visit) error) (err error) {
	if v.config, err = v.Registry.Current(v.ctx); err != nil {
		return err
	}
	if v.r.URL.Path != SOAPPath {
		if v.form, err = samlp.ReadForm(v.w, v.r); err != nil {
			return refused(err)
		}
	}
	return step(v)
}

func (v *visit) either() error {
	if v.form.Has("wa") {
		return v.wsFederation()
	}
	return v.samlSignOn()
}

// isRefusal tells a decision from an outage.
func isRefusal(err error) bool {
	_, bad := errors.AsType[badRequest](err)
	_, status := errors.AsType[*samlp.Status](err)
	_, decided := errors.AsType[*issuer.Refusal](err)
	return bad || status || decided || errors.Is(err, authn.ErrReplay)
}

func (v *visit) logRefused(fault string, err error) {
	v.Audit.For(v.r).Refused(audit.Refusal{User: v.user, Party: v.party, Fault: fault, Reason: err.Error(), Err: err, Outage: fault == outage}, slog.String("operation", v.r.URL.Path))
}

const outage = "RequestFailed"

func (v *visit) fail(err error) {
	status, text := http.StatusBadRequest, web.Sentence(errors.New(strings.TrimSuffix(err.Error(), ".")))
	if _, bad := errors.AsType[badRequest](err); bad {
		v.logRefused("BadRequest", err)
	} else if isRefusal(err) {
		status = http.StatusForbidden
		v.logRefused(string(samlp.RequestDenied), err)
	} else {
		status, text = http.StatusServiceUnavailable, node.TryLater
		v.logRefused(outage, err)
	}
	if v.r.URL.Path == SOAPPath {
		v.soapFault(status, text)
		return
	}
	web.Render(v.w, pages, status, "refused", struct{ Text, RequestID string }{text, audit.RequestID(v.r)})
}

// url returns the address of one of our routes.
func (v *visit) url(path string) string { return v.config.Settings.URL + path }

// sender writes our messages for a peer.
func (v *visit) sender(profile algorithm.Profile) samlp.Sender {
	return v.config.Sender(profile, v.Now())
}

// registered returns a relying party that an admin added. allow-unregistered-rp does not count here,
// nor does a reply URL as a name: anyone's metadata can list any, and would get tokens for that audience.
func (v *visit) registered(name string) (model.RelyingParty, error) {
	party, found := v.config.RelyingParty(name)
	if v.party = name; !found || party.Origin.Expired(v.Now()) || model.EntityKey(name) != model.EntityKey(party.EntityID) {
		return model.RelyingParty{}, refusef("the service %.200q is not registered here, or its metadata has expired", name)
	}
	return party, nil
}

func upstreamPeer(provider model.TrustedIssuer) samlp.Peer {
	return samlp.Peer{EntityID: provider.EntityID, Keys: model.Keys(provider.Keys), Profile: provider.Algorithms, Endpoints: provider.Endpoints}
}
