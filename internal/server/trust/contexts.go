package trust

import (
	"cmp"
	"context"
	"slices"

	"example.com/cardbridge/internal/core/issuer"
	"example.com/cardbridge/internal/core/refusal"
	"example.com/cardbridge/internal/service/contexts"
	"example.com/cardbridge/internal/wire/soap"
	"example.com/cardbridge/internal/wire/trustmsg"
	"example.com/cardbridge/internal/wire/wssec"
	"example.com/cardbridge/internal/xml/xmltree"
	"example.com/cardbridge/proofkeys"
	"github.com/beevik/etree"
)

// findContext looks a context up once for each request.
func (x *exchange) findContext(ctx context.Context, id wssec.ContextID) (contexts.Context, error) {
	x.conversation = id.Namespace
	if i := slices.IndexFunc(x.named, func(c contexts.Context) bool { return c.ID == id }); i >= 0 {
		return x.named[i], nil
	}
	found, err := x.Contexts.Find(ctx, id)
	if err == nil {
		x.named = append(x.named, found)
	}
	return found, err
}

// provedContexts returns those whose keys signed the request.
func (x *exchange) provedContexts() []contexts.Context {
	isUnproved := func(c contexts.Context) bool {
		return !slices.ContainsFunc(x.signatures, func(s wssec.Signature) bool { return s.Name.Context == c.ID })
	}
	return slices.DeleteFunc(slices.Clone(x.named), isUnproved)
}

// credentialContext returns the context by which the caller signs in, or nil. One that is being renewed is not it.
func (x *exchange) credentialContext() *contexts.Context {
	for _, proved := range x.provedContexts() {
		if x.request.Type != trustmsg.Renew || proved.ID.Identifier != x.targetContext().Identifier {
			return &proved
		}
	}
	return nil
}

// targetContext returns the context that the request would renew or cancel. It is zero if there is none.
func (x *exchange) targetContext() wssec.ContextID {
	var r xmltree.Reader // A malformed reference names no context.
	return x.security.ContextIn(&r, x.request.Target)
}

// cancelsOwnContext reports whether a signature is by the context that the request cancels. It need not be new:
// WCF signs only the time, and closes a channel within the clock's tick of its last call. A context ends but once.
func (x *exchange) cancelsOwnContext(s wssec.Signature) bool {
	target := x.targetContext().Identifier
	return x.request.Type == trustmsg.Cancel && target != "" && s.Name.Context.Identifier == target
}

// isAboutContext reports whether the request is one of WS-SecureConversation, or a negotiation.
func (x *exchange) isAboutContext() bool {
	asksForOne := func(rst trustmsg.Request) bool { return wssec.ContextNamespace(string(rst.TokenType)) != "" }
	return trustmsg.IsContextAction(x.call.Addressing.Action) || x.isNegotiation() ||
		slices.ContainsFunc(x.requests, asksForOne) || x.targetContext().Identifier != ""
}

// answerAboutContext issues, renews or cancels a context.
func (x *exchange) answerAboutContext(ctx context.Context) (*soap.Envelope, error) {
	rst := x.request
	switch {
	case x.batch || rst.Type == trustmsg.Validate || rst.ActAs != nil || rst.OnBehalfOf != nil:
		return nil, refusal.New(refusal.InvalidRequest,
			"A security context can only be issued, renewed or cancelled, one at a time and for the caller.")
	case rst.Type == trustmsg.Cancel:
		return x.cancelContext(ctx)
	}
	order, err := x.contextOrder()
	if err != nil {
		return nil, err
	}
	made, err := x.makeContext(ctx, order)
	if err != nil {
		return nil, err
	}
	x.Audit.For(x.http).ContextMade(x.caller.Principal, made.ID.Identifier, made.Expires)
	if order.Negotiated {
		return x.finishNegotiation(made)
	}
	return x.contextReply(x.contextResponse(made).Element()), nil
}

func (x *exchange) contextOrder() (contexts.Order, error) {
	rst := x.request
	order := contexts.Order{
		Principal:  x.caller.Principal,
		Parent:     x.context,
		Token:      x.token,
		Until:      rst.Lifetime.Expires,
		Negotiated: x.isNegotiation(),
		Namespace:  cmp.Or(wssec.ContextNamespace(string(rst.TokenType)), rst.Dialect.Conversation()),
		Key:        issuer.KeyRequest{Bits: rst.KeySize, Entropy: rst.Entropy},
	}
	if order.Negotiated {
		order.Key.Entropy = nil
	}
	if x.ticket != nil && (order.Until.IsZero() || x.ticket.Ends.Before(order.Until)) {
		order.Until = x.ticket.Ends
	}
	scope := rst.AppliesTo.Address
	if scope != "" && !x.Config.Settings.Serves(scope) {
		return order, refusal.New(refusal.InvalidScope, "A security context is only for this service, not for %.200q.", scope)
	}
	switch {
	case rst.TokenType != "" && wssec.ContextNamespace(string(rst.TokenType)) == "":
		return order, refusal.New(refusal.InvalidRequest,
			"The request is for a security context, and names another TokenType: %.120q.", rst.TokenType)
	case rst.KeyType != "" && trustmsg.KeyTypeOf(rst.KeyType) != proofkeys.Symmetric:
		return order, refusal.New(refusal.InvalidRequest, "A security context has a symmetric key, not %.120q.", rst.KeyType)
	}
	// A signature by a public key is good at any service, and the context would go to whoever passed it on.
	// They could add a signature of their own, so each must name us, or endorse the one that does.
	namesUs := func(s wssec.Signature) bool { return s.HasTo || s.Body != nil && scope != "" }
	isGoodElsewhere := func(s wssec.Signature) bool {
		return s.Key.Public() != nil && !namesUs(s) && (x.message == nil || !namesUs(x.message.Primary))
	}
	if slices.ContainsFunc(x.signatures, isGoodElsewhere) {
		return order, refusal.New(refusal.Unproved,
			"A request for a security context must name this service in what it signs: in To, or in AppliesTo.")
	}
	return order, nil
}

func (x *exchange) makeContext(ctx context.Context, order contexts.Order) (contexts.Context, error) {
	if x.request.Type == trustmsg.Issue {
		return x.Contexts.Open(ctx, order)
	}
	old, err := x.findTarget(ctx)
	if err != nil {
		return old, err
	}
	return x.Contexts.Renew(ctx, old, order)
}

func (x *exchange) findTarget(ctx context.Context) (contexts.Context, error) {
	id := x.targetContext()
	if id.Identifier == "" {
		return contexts.Context{}, refusal.New(refusal.InvalidRequest, "The request's target is not a security context.")
	}
	// A reference may leave out the instance, and the first key may have expired.
	for _, proved := range x.provedContexts() {
		if proved.ID.Identifier == id.Identifier {
			return proved, nil
		}
	}
	return x.findContext(ctx, id)
}

func (x *exchange) cancelContext(ctx context.Context) (*soap.Envelope, error) {
	target, err := x.findTarget(ctx)
	if err == nil {
		err = x.Contexts.Cancel(ctx, target, x.caller.Principal)
	}
	if err != nil {
		return nil, err
	}
	x.Audit.For(x.http).ContextCancelled(x.caller.Principal, target.ID.Identifier)
	response := trustmsg.Response{Dialect: x.request.Dialect, Context: x.request.Context, Cancelled: true}
	return x.contextReply(response.Element()), nil
}

func (x *exchange) contextResponse(made contexts.Context) trustmsg.ContextResponse {
	return trustmsg.ContextResponse{
		Dialect:  x.request.Dialect,
		Context:  x.request.Context,
		ID:       made.ID,
		Lifetime: trustmsg.Lifetime{Created: made.Created, Expires: made.Expires},
		Key:      made.Key,
		Entropy:  made.Entropy,
	}
}

func (x *exchange) contextReply(response *etree.Element) *soap.Envelope {
	dialect := x.request.Dialect
	action := dialect.ReplyAction(x.request.Type, false)
	if trustmsg.IsContextAction(x.call.Addressing.Action) {
		action = dialect.ContextReplyAction(x.request.Type)
	}
	if dialect.HasCollection() {
		response = dialect.Collect(response)
	}
	reply := x.call.NewReply(action)
	reply.Body.AddChild(response)
	return reply
}
