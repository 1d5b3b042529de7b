package trust

import (
	"slices"

	"example.com/cardbridge/internal/core/refusal"
	"example.com/cardbridge/internal/service/contexts"
	"example.com/cardbridge/internal/wire/soap"
	"example.com/cardbridge/internal/wire/trustmsg"
	"example.com/cardbridge/internal/xml/xmltree"
)

// isNegotiation reports whether the request starts SPNEGO inside WS-Trust.
func (x *exchange) isNegotiation() bool { return x.request.Exchange != nil }

// checkNegotiation refuses any negotiation but SPNEGO for a security context.
func (x *exchange) checkNegotiation() error {
	rst := x.request
	switch {
	case slices.ContainsFunc(x.requests[1:], func(other trustmsg.Request) bool { return other.Exchange != nil }):
		return refusal.New(refusal.InvalidRequest, "A negotiation cannot be part of a batch.")
	case !x.isNegotiation():
		return nil
	case rst.Exchange.IsTLSNego():
		return refusal.New(refusal.InvalidRequest, "TLSNego is not supported. "+
			`Set negotiateServiceCredential="false" in the client's binding, and give it this service's encryption certificate.`)
	case !rst.Exchange.IsSPNEGO():
		return refusal.New(refusal.InvalidRequest, "The negotiation %.120q is not supported.", rst.Exchange.ValueType)
	case rst.Type != trustmsg.Issue || x.isProtected || x.security.Kerberos != nil || len(rst.Exchange.Token) == 0:
		return refusal.New(refusal.InvalidRequest, "SPNEGO needs an Issue request with a token, and no other credential.")
	}
	return nil
}

// finishNegotiation answers the ticket, and sends the context's key under Kerberos's own encryption.
// A client that holds a ticket needs one leg, so nothing is kept between legs.
func (x *exchange) finishNegotiation(made contexts.Context) (*soap.Envelope, error) {
	answer, err := x.ticket.Answer()
	if err != nil {
		return nil, err
	}
	response := x.contextResponse(made)
	response.Exchange = trustmsg.Exchange{ValueType: x.request.Exchange.ValueType, Token: answer.Token}
	response.WrappedKey, err = answer.Wrap(made.Key)
	if err != nil {
		return nil, refusal.Wrap(refusal.WeakAlgorithm, err)
	}
	dialect := x.request.Dialect
	issued := response.Element()
	authenticator := response.Authenticator(xmltree.Children(x.call.Request.Body)[0], issued)
	reply := x.call.NewReply(dialect.ReplyAction(trustmsg.Issue, false))
	reply.Body.AddChild(dialect.Collect(issued, authenticator))
	return reply, nil
}
