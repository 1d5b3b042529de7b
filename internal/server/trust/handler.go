// Package trust is the WS-Trust front door. It translates the protocol, and
// leaves the decisions to packages authn and issuer.
package trust

import (
	"context"
	"log/slog"
	"net/http"
	"time"

	"example.com/cardbridge/relyingparty"

	"example.com/cardbridge/internal/authn"
	"example.com/cardbridge/internal/issuer"
	"example.com/cardbridge/internal/model"
	"example.com/cardbridge/internal/registry"
	"example.com/cardbridge/internal/server/soaphttp"
	"example.com/cardbridge/internal/soap"
	"example.com/cardbridge/internal/store"
	"example.com/cardbridge/internal/trustmsg"
	"example.com/cardbridge/internal/wssec"
	"example.com/cardbridge/internal/xmltree"
)

// A Handler answers WS-Trust requests of every version.
type Handler struct {
	Store         *store.Store
	Registry      *registry.Registry
	Authenticator *authn.Authenticator
	Log           *slog.Logger
	Now           func() time.Time
}

// An exchange is one request on its way through. Fields fill as it goes, so
// that a refusal is answered and logged with whatever is known by then.
type exchange struct {
	*Handler
	call *soaphttp.Call
	http *http.Request
	now  time.Time

	config     *registry.Snapshot
	security   *wssec.Header
	request    trustmsg.Request
	token      *relyingparty.Token
	signatures []signature
	uses       pendingUses
	principal  model.Principal
	grant      issuer.Grant
}

func (h *Handler) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	x := &exchange{Handler: h, call: soaphttp.NewCall(w, r), http: r}
	reply, err := x.answer(r.Context())
	if err == nil {
		err = x.send(reply)
	}
	if err == nil {
		x.logIssued(r.Context())
		return
	}
	fault := x.faultFor(err, w.Header())
	x.logRefused(r.Context(), fault, err)
	if err := x.send(x.call.NewFault(fault)); err != nil {
		http.Error(w, "The request was refused, and the reason could not be written.", http.StatusInternalServerError)
	}
}

func (x *exchange) answer(ctx context.Context) (reply *soap.Envelope, err error) {
	if x.config, err = x.Registry.Current(ctx); err != nil {
		return nil, err
	}
	if err := x.read(); err != nil {
		return nil, err
	}
	if err := x.authenticate(ctx); err != nil {
		return nil, err
	}
	return x.issue(ctx)
}

func (x *exchange) read() (err error) {
	if err := x.call.Read(x.config.Settings.Limits()); err != nil {
		return x.invalidRequest(err)
	}
	x.now = x.Now() // Not before: a slow sender must not hold the clock back.
	if x.security, err = wssec.Read(x.call.Request); err != nil {
		return securityFault("InvalidSecurity", err)
	}
	if action := x.call.Addressing.Action; action != "" && trustmsg.NameOf(action) != "RST/Issue" {
		return x.call.ActionNotSupported()
	}
	var r xmltree.Reader
	body := r.Only(x.call.Request.Body)
	if r.Err() != nil {
		return x.invalidRequest(r.Err())
	}
	if x.request, err = trustmsg.ReadRequest(body); err != nil {
		return x.invalidRequest(err)
	}
	if x.request.Type != "Issue" {
		return x.trustFault("BadRequest", "Only the RequestType Issue is supported.")
	}
	return nil
}

func (x *exchange) send(reply *soap.Envelope) error {
	// WCF throws on a reply without a timestamp to a request that had one.
	if x.security != nil && x.security.Timestamp != nil {
		wssec.Add(reply, x.Now())
	}
	return x.call.Send(reply)
}
