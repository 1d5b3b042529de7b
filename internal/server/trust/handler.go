// Package trust is the WS-Trust front door. It translates the protocol, and
// leaves the decisions to packages authn, bridge and issuing.
package trust

import (
	"context"
	"errors"
	"net/http"
	"time"

	"example.com/cardbridge/internal/base/gate"
	"example.com/cardbridge/internal/core/refusal"
	"example.com/cardbridge/internal/core/settings"
	"example.com/cardbridge/internal/server/node"
	"example.com/cardbridge/internal/server/soaphttp"
	"example.com/cardbridge/internal/service/bridge"
	"example.com/cardbridge/internal/service/contexts"
	"example.com/cardbridge/internal/service/issuing"
	"example.com/cardbridge/internal/wire/kerberos"
	"example.com/cardbridge/internal/wire/msgsec"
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
	node.Services
	call *soaphttp.Call
	http *http.Request
	now  time.Time

	endpoint settings.Endpoint
	security *wssec.Header
	requests []trustmsg.Request
	batch    bool
	// request is the one of requests that a refusal would be about.
	request trustmsg.Request

	// isProtected says that the request claims message security, and message is set once that holds.
	isProtected bool
	message     *msgsec.Message
	// sealedHeader is the header as it came. While it is set, every refusal looks the same.
	sealedHeader *wssec.Header
	keyLookups   int
	// isConcealed says that the refusal is the one which hides its cause.
	isConcealed bool
	// outage is a failure of our own while a key was looked up.
	outage error

	token    *bridge.Token
	ticket   *kerberos.Ticket
	tokenErr error
	// decryptedToken says that the token may have cost more uses of the private key than the message's one.
	decryptedToken bool
	signatures     []wssec.Signature

	// named are the contexts that the header names, in the version conversation. context is the one that signed the caller in.
	named        []contexts.Context
	conversation ns.Namespace
	context      *contexts.Context

	caller          issuing.Caller
	isAuthenticated bool
}

func (h *Handler) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	x := &exchange{Handler: h, call: soaphttp.NewCall(w, r), http: r}
	reply, err := x.answer(r.Context())
	if err == nil {
		// A holder of a key who has no account has now been granted something.
		x.isAuthenticated = true
		err = x.send(reply)
	}
	if err != nil {
		err = x.conceal(err)
		x.charge(r.Context())
		x.refuse(w, err)
	}
}

// Busy answers a request that there is no room for.
func (h *Handler) Busy(w http.ResponseWriter, r *http.Request) { h.turnAway(w, r, gate.ErrBusy) }

func (x *exchange) answer(ctx context.Context) (reply *soap.Envelope, err error) {
	x.Services, err = x.ServicesForWSTrust(x.http)
	if err != nil {
		return nil, err
	}
	if err := x.admit(ctx); err != nil {
		return nil, err
	}
	if x.isAboutContext() {
		return x.answerAboutContext(ctx)
	}
	var decisions []*issuing.Decision
	for _, request := range x.requests {
		x.request = request
		order, err := operations[request.Type](x, request)
		if err != nil {
			return nil, err
		}
		decision, err := x.Issuing.Decide(ctx, order)
		if err != nil {
			return nil, err
		}
		decisions = append(decisions, decision)
	}
	results, err := x.Issuing.Commit(ctx, decisions...)
	if err != nil {
		return nil, err
	}
	return x.reply(results), nil
}

// admit reads the request, and finds out who sent it.
func (x *exchange) admit(ctx context.Context) error {
	if err := x.call.Read(x.Config.Settings.Limits()); err != nil {
		return unreadable(err)
	}
	// The clock is read after the body, so that a slow sender cannot have a stale message taken for fresh.
	x.now = x.Now()
	x.endpoint, _ = settings.EndpointAt(x.http.URL.Path) // Only endpoints are routed here.
	if err := x.readSecurity(ctx); err != nil {
		return err
	}
	if err := x.readRequests(); err != nil {
		return err
	}
	if err := x.authenticate(ctx); err != nil {
		return err
	}
	// A key that is no user's is a stranger's, even where it may renew or cancel its token.
	x.isAuthenticated = x.caller.UserID != ""
	if x.isAuthenticated {
		x.sealedHeader = nil
	}
	return nil
}

// unreadable refuses a message with its reader's error. A fault of the envelope stays as it is.
func unreadable(err error) error {
	if _, ofEnvelope := errors.AsType[*soap.Fault](err); ofEnvelope {
		return err
	}
	return refusal.Wrap(refusal.BadMessage, err)
}

func (x *exchange) readRequests() (err error) {
	action := trustmsg.RequestTypeOf(x.call.Addressing.Action)
	if x.call.Addressing.Action != "" && operations[action] == nil {
		return x.call.ActionNotSupported()
	}
	var r xmltree.Reader
	body := r.Only(x.call.Request.Body)
	if r.Err() != nil {
		return unreadable(r.Err())
	}
	x.requests, x.batch, err = trustmsg.ReadRequests(body)
	if len(x.requests) > 0 {
		x.request = x.requests[0]
	}
	switch {
	case err != nil:
		return unreadable(err)
	case operations[x.request.Type] == nil:
		return refusal.New(refusal.UnknownOperation, "The RequestType must be Issue, Validate, Renew or Cancel.")
	case action != "" && action != x.request.Type:
		return refusal.New(refusal.UnknownOperation, "The Action header and the RequestType name different operations.")
	}
	return x.checkNegotiation()
}
