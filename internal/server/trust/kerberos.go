package trust

import (
	"example.com/cardbridge/internal/core/refusal"
	"example.com/cardbridge/internal/server/peer"
	"example.com/cardbridge/internal/service/authn"
)

// kerberosToken returns the AP-REQ in a negotiation, the security header or HTTP Negotiate, or nil.
func (x *exchange) kerberosToken() ([]byte, error) {
	if x.isNegotiation() {
		return x.request.Exchange.Token, nil
	}
	// No signature covers an HTTP header.
	if x.security.Kerberos != nil || x.isProtected {
		return x.security.Kerberos, nil
	}
	token, err := peer.Negotiate(x.http)
	if err != nil {
		return nil, refusal.Wrap(refusal.BadSecurityHeader, err)
	}
	return token, nil
}

// acceptTicket checks the token that kerberosToken returned. One that came by HTTP
// is answered there, beside a fault too, so that the client may believe the fault.
func (x *exchange) acceptTicket(token []byte) error {
	ticket, err := authn.AcceptTicket(x.Config, token, peer.Connection(x.http), x.now)
	if err != nil {
		return err
	}
	x.ticket = &ticket
	if x.security.Kerberos != nil || x.isNegotiation() {
		return nil
	}
	return peer.AnswerNegotiate(x.call.ReplyHeader(), ticket)
}
