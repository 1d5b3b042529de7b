package browser

import (
	"net/url"

	"example.com/cardbridge/internal/core/issuer"
	"example.com/cardbridge/internal/server/samlhttp"
	"example.com/cardbridge/internal/wire/metadata"
	"example.com/cardbridge/internal/wire/pullticket"
	"example.com/cardbridge/internal/wire/samlp"
	"example.com/cardbridge/tokens"
)

// byTicket is the delivery of the architecture sketch's §2.1.
const byTicket metadata.Binding = "ticket"

// ticketRequest takes state as the request's ID, which ties the assertion to the browser that asked.
func (v *visit) ticketRequest() error {
	f := flow{Party: v.Form.Get("ticketFor"), RequestID: v.Form.Get("state"), TokenType: tokens.TypeSAML20}
	party, err := v.Registered(f.Party)
	if err != nil {
		return err
	}
	if _, found := party.TicketKeyAt(v.Now()); !found || f.RequestID != "" && !samlp.IsID(f.RequestID) {
		return samlhttp.Refusef("%s has no ticket key, or the state is not an XML name", party.EntityID)
	}
	if f.Reply, err = replyFor(party, v.Form.Get("reply"), metadata.Artifact, metadata.POST); err != nil {
		return err
	}
	f.Reply.Binding = byTicket
	return v.begin(f)
}

func (v *visit) sendTicket(f flow, grant issuer.Grant) error {
	stored, found := grant.Party.TicketKeyAt(v.Now())
	if !found {
		return samlhttp.Refusef("%s no longer has a ticket key", grant.Party.EntityID)
	}
	key, err := v.Store.TicketKey(stored)
	if err != nil {
		return err
	}
	subject := grant.Assertion.Subject
	text, err := key.Seal(pullticket.Ticket{Locator: f.locator, Account: subject.Name.Value, Expires: subject.Confirmations[0].NotOnOrAfter})
	if err == nil {
		samlp.Redirect(v.W, v.R, f.Reply.URL, url.Values{"ticket": {text}, "state": {f.RequestID}}.Encode())
	}
	return err
}
