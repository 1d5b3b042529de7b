package sso

import (
	"example.com/cardbridge/internal/server/visit"
	"example.com/cardbridge/internal/service/issuing"
	"example.com/cardbridge/internal/wire/metadata"
	"example.com/cardbridge/internal/wire/samlp"
	"example.com/cardbridge/tokens"
)

// ticketRequest takes state as the request's ID, which ties the assertion to the browser that asked.
func (v request) ticketRequest() error {
	var f visit.Flow
	f.Party = v.Form.Get("ticketFor")
	f.RequestID = v.Form.Get("state")
	f.TokenType = tokens.TypeSAML20
	party, err := v.Site(f.Party)
	if err != nil {
		return err
	}
	if f.RequestID != "" && !samlp.IsID(f.RequestID) {
		return visit.BadMessagef("the state is not an XML name")
	}
	f.Reply, err = replyFor(party, v.Form.Get("reply"), metadata.Artifact, metadata.POST)
	if err != nil {
		return err
	}
	f.Reply.Binding = issuing.ByTicket
	return v.begin(f)
}
