package browser

import (
	"cmp"
	"slices"
	"strings"

	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/data/registry"
	"example.com/cardbridge/internal/server/samlhttp"
	"example.com/cardbridge/internal/wire/metadata"
	"example.com/cardbridge/internal/wire/samlp"
	"example.com/cardbridge/internal/xml/xmlenc"
	"example.com/cardbridge/tokens"
)

func (v *visit) samlSignOn() error {
	if v.Form.Has("providerId") {
		return v.unsolicited()
	} else if v.Form.Has("ticketFor") {
		return v.ticketRequest()
	}
	m, err := v.receive()
	if err != nil {
		return err
	}
	if strings.HasPrefix(m.Kind, "Logout") { // AD FS has one address for all.
		return v.logoutMessage(m)
	}
	f, _, err := v.acceptRequest(m, metadata.POST, metadata.Artifact)
	if err != nil {
		return err
	}
	return v.begin(f)
}

// receive returns the message that the browser brought, or whose artifact it brought.
func (v *visit) receive() (*samlp.Message, error) {
	if !v.Form.Has("SAMLart") {
		m, err := samlp.FromBrowser(v.R, v.Form)
		return m, samlhttp.Refused(err)
	}
	artifact := samlp.Artifact(v.Form.Get("SAMLart"))
	source, _, err := artifact.Source()
	party, found := v.Config.RelyingPartyBySource(source)
	if err != nil || !found {
		return nil, samlhttp.Refusef("the artifact is not from a registered service")
	}
	m, err := v.Sender(party.Algorithms).Resolve(v.Ctx, registry.PartyPeer(party).Client(), registry.PartyPeer(party), artifact)
	if err != nil {
		return nil, samlhttp.Refused(err)
	}
	m.RelayState = v.Form.Get("RelayState")
	return m, nil
}

// acceptRequest checks who asks, and where the answer may go. Until both hold, nothing is sent anywhere.
func (v *visit) acceptRequest(m *samlp.Message, bindings ...metadata.Binding) (f flow, party model.RelyingParty, err error) {
	f = flow{Party: m.Issuer, State: m.RelayState, RequestID: m.ID, TokenType: tokens.TypeSAML20}
	if party, err = v.Registered(m.Issuer); err != nil {
		return f, party, err
	}
	var decrypter xmlenc.Decrypter
	if peer := registry.PartyPeer(party); party.SignsRequests || m.Signed() && len(peer.Keys) > 0 {
		if err := m.Verify(peer.Keys, peer.Profile); err != nil {
			return f, party, samlhttp.Refusef("the request's signature: %w", err)
		}
		decrypter = v.DecrypterFor(peer)
	}
	if err := v.CheckArrival(m); err != nil {
		return f, party, err
	}
	if f.Request, err = m.AuthnRequest(decrypter); err != nil {
		return f, party, samlhttp.Refused(err)
	}
	address, binding := f.Request.ReplyURL, f.Request.ReplyBinding
	if index := f.Request.ReplyIndex; index != nil {
		endpoint, found := party.Endpoints.ByIndex(metadata.Consumer, *index)
		if address, binding = endpoint.URL, endpoint.Binding; !found {
			return f, party, samlhttp.Refusef("%s has no reply address with the index %d", party.EntityID, *index)
		}
	}
	if slices.Contains(bindings, binding) {
		bindings = []metadata.Binding{binding}
	} else if binding != "" && binding != metadata.SOAP && binding != metadata.Redirect { // Some name the request's own.
		return f, party, samlhttp.Refusef("a response cannot be sent from here by %.100q", binding)
	}
	f.Reply, err = replyFor(party, address, bindings...)
	return f, party, err
}

// unsolicited starts from a link, with the parameters that Shibboleth gave it.
func (v *visit) unsolicited() error {
	f := flow{Party: v.Form.Get("providerId"), State: cmp.Or(v.Form.Get("target"), v.Form.Get("RelayState")), TokenType: tokens.TypeSAML20}
	party, err := v.Registered(f.Party)
	if err == nil {
		f.Reply, err = replyFor(party, v.Form.Get("shire"), metadata.POST, metadata.Artifact)
	}
	if err != nil {
		return err
	}
	return v.begin(f)
}
