// Package trust is the WS-Trust front door. It translates the protocol, and
// leaves the decisions to packages authn, bridge and issuer.
package trust

import (
	"context"
	"net/http"
	"time"

	"example.com/cardbridge/internal/base/gate"
	"example.com/cardbridge/internal/core/issuer"
	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/data/registry"
	"example.com/cardbridge/internal/server/audit"
	"example.com/cardbridge/internal/server/node"
	"example.com/cardbridge/internal/server/soaphttp"
	"example.com/cardbridge/internal/service/authn"
	"example.com/cardbridge/internal/service/bridge"
	"example.com/cardbridge/internal/wire/kerberos"
	"example.com/cardbridge/internal/wire/soap"
	"example.com/cardbridge/internal/wire/trustmsg"
	"example.com/cardbridge/internal/wire/wssec"
	"example.com/cardbridge/internal/xml/ns"
	"example.com/cardbridge/internal/xml/xmltree"
)

// A Handler answers WS-Trust requests of every version.
type Handler struct{ *node.Node }

// An exchange is one request on its way through. Fields fill as it goes, so
// that a refusal is answered and logged with whatever is known by then.
type exchange struct {
	*Handler
	call *soaphttp.Call
	http *http.Request
	now  time.Time

	config   *registry.Snapshot
	bridge   *bridge.Bridge
	security *wssec.Header
	requests []trustmsg.Request
	batch    bool
	// request is the one of requests that is being answered.
	request trustmsg.Request

	token      *bridge.Token
	ticket     *kerberos.Ticket
	signatures []signature
	uses       authn.Uses
	// caller is the zero value for someone who only proved a key, to renew or cancel its token.
	caller   model.Principal
	outcomes []outcome
}

// An outcome is the decision on one request. Nothing is signed or stored until
// a whole batch is decided, so that it succeeds or fails as one.
type outcome struct {
	request trustmsg.Request
	subject model.Principal

	grant        *issuer.Grant
	status       *trustmsg.Status
	cancellation *bridge.Cancellation
}

func (h *Handler) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	x := &exchange{Handler: h, call: soaphttp.NewCall(w, r), http: r}
	reply, err := x.answer(r.Context())
	if err == nil {
		err = x.call.SendAfter(x.logOutcomes, x.stamped(reply)) // No token leaves unlogged.
	}
	if err != nil {
		x.refuse(w, err)
	}
}

// Busy answers a request that there is no room for.
func (h *Handler) Busy(w http.ResponseWriter, r *http.Request) {
	x := &exchange{Handler: h, call: soaphttp.NewCall(w, r), http: r}
	if x.call.Read(xmltree.Options{}) == nil { // Only to answer in kind.
		x.security, _ = wssec.Read(x.call.Request)
	}
	x.refuse(w, gate.ErrBusy)
}

func (x *exchange) refuse(w http.ResponseWriter, err error) {
	fault := x.faultFor(err, w.Header())
	x.logRefused(fault, err)
	reference := ns.Cardbridge.New("RequestID")
	reference.SetText(audit.RequestID(x.http))
	fault.Detail = append(fault.Detail, reference)
	if err := x.call.Send(x.stamped(x.call.NewFault(fault))); err != nil {
		http.Error(w, "The request was refused, and the reason could not be written.", http.StatusInternalServerError)
	}
}

func (x *exchange) answer(ctx context.Context) (reply *soap.Envelope, err error) {
	if x.config, err = x.Registry.Current(ctx); err != nil {
		return nil, err
	}
	x.bridge = x.Bridge(x.config)
	if err := x.read(); err != nil {
		return nil, err
	}
	if err := x.authenticate(ctx); err != nil {
		return nil, err
	}
	decide := operations[x.request.Type]
	for _, x.request = range x.requests {
		o, err := decide(x, ctx)
		if err != nil {
			return nil, err
		}
		o.request = x.request
		x.outcomes = append(x.outcomes, o)
	}
	if err := x.uses.Record(ctx, x.Store); err != nil {
		return nil, err
	}
	if err := x.bridge.Uses.Record(ctx, x.Store); err != nil {
		return nil, err
	}
	return x.reply(ctx)
}

var operations = map[trustmsg.RequestType]func(*exchange, context.Context) (outcome, error){
	trustmsg.Issue:    (*exchange).issue,
	trustmsg.Validate: (*exchange).validate,
	trustmsg.Renew:    (*exchange).renew,
	trustmsg.Cancel:   (*exchange).cancel,
}

func (x *exchange) read() (err error) {
	if err := x.call.Read(x.config.Settings.Limits()); err != nil {
		return x.invalidRequest(err)
	}
	x.now = x.Now() // Not before: a slow sender must not hold the clock back.
	if x.security, err = wssec.Read(x.call.Request); err != nil {
		return securityFault("InvalidSecurity", err)
	}
	action := trustmsg.RequestTypeOf(x.call.Addressing.Action)
	if x.call.Addressing.Action != "" && operations[action] == nil {
		return x.call.ActionNotSupported()
	}
	var r xmltree.Reader
	body := r.Only(x.call.Request.Body)
	if r.Err() != nil {
		return x.invalidRequest(r.Err())
	}
	if x.requests, x.batch, err = trustmsg.ReadRequests(body); len(x.requests) > 0 {
		x.request = x.requests[0]
	}
	switch {
	case err != nil:
		return x.invalidRequest(err)
	case operations[x.request.Type] == nil:
		return x.trustFault("BadRequest", "The RequestType must be Issue, Validate, Renew or Cancel.")
	case action != "" && action != x.request.Type:
		return x.trustFault("BadRequest", "The Action header and the RequestType name different operations.")
	}
	return nil
}

func (x *exchange) stamped(reply *soap.Envelope) *soap.Envelope {
	// WCF throws on a reply without a timestamp to a request that had one.
	if x.security != nil && x.security.Timestamp != nil {
		wssec.Add(reply, x.Now())
	}
	return reply
}
