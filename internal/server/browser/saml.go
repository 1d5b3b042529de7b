package browser

import (
	"cmp"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/beevik/etree"

	"example.com/cardbridge/internal/metadata"
	"example.com/cardbridge/internal/model"
	"example.com/cardbridge/internal/ns"
	"example.com/cardbridge/internal/samlp"
	"example.com/cardbridge/internal/store"
	"example.com/cardbridge/internal/xmlenc"
	"example.com/cardbridge/internal/xmltree"
	"example.com/cardbridge/tokens"
)

// artifactLifetime is the time that a relying party has to fetch a response.
const artifactLifetime = 2 * time.Minute

func (v *visit) samlSignOn() error {
	if v.form.Has("providerId") {
		return v.unsolicited()
	} else if v.form.Has("ticketFor") {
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
	if !v.form.Has("SAMLart") {
		m, err := samlp.FromBrowser(v.r, v.form)
		return m, refused(err)
	}
	artifact := samlp.Artifact(v.form.Get("SAMLart"))
	source, _, err := artifact.Source()
	party, found := v.config.RelyingPartyBySource(source)
	if err != nil || !found {
		return nil, refusef("the artifact is not from a registered service")
	}
	m, err := v.sender(party.Algorithms).Resolve(v.ctx, party.Peer().Client(), party.Peer(), artifact)
	if err != nil {
		return nil, refused(err)
	}
	m.RelayState = v.form.Get("RelayState")
	return m, nil
}

func (v *visit) checkArrival(m *samlp.Message) error {
	return refused(m.CheckArrival(v.Now(), v.config.Settings.ClockSkew, v.url(v.r.URL.Path)))
}

// acceptRequest checks who asks, and where the answer may go. Until both hold, nothing is sent anywhere.
func (v *visit) acceptRequest(m *samlp.Message, bindings ...metadata.Binding) (f flow, party model.RelyingParty, err error) {
	f = flow{Party: m.Issuer, State: m.RelayState, RequestID: m.ID, TokenType: tokens.TypeSAML20}
	if party, err = v.registered(m.Issuer); err != nil {
		return f, party, err
	}
	var decrypter xmlenc.Decrypter
	if peer := party.Peer(); party.SignsRequests || m.Signed() && len(peer.Keys) > 0 {
		if err := m.Verify(peer.Keys, peer.Profile); err != nil {
			return f, party, refusef("the request's signature: %w", err)
		}
		decrypter = v.decrypterFor(peer)
	}
	if err := v.checkArrival(m); err != nil {
		return f, party, err
	}
	if f.Request, err = m.AuthnRequest(decrypter); err != nil {
		return f, party, refused(err)
	}
	address, binding := f.Request.ReplyURL, f.Request.ReplyBinding
	if index := f.Request.ReplyIndex; index != nil {
		endpoint, found := party.Endpoints.ByIndex(metadata.Consumer, *index)
		if address, binding = endpoint.URL, endpoint.Binding; !found {
			return f, party, refusef("%s has no reply address with the index %d", party.EntityID, *index)
		}
	}
	if slices.Contains(bindings, binding) {
		bindings = []metadata.Binding{binding}
	} else if binding != "" && binding != metadata.SOAP && binding != metadata.Redirect { // Some name the request's own.
		return f, party, refusef("a response cannot be sent from here by %.100q", binding)
	}
	f.Reply, err = replyFor(party, address, bindings...)
	return f, party, err
}

// unsolicited starts from a link, with the parameters that Shibboleth gave it.
func (v *visit) unsolicited() error {
	f := flow{Party: v.form.Get("providerId"), State: cmp.Or(v.form.Get("target"), v.form.Get("RelayState")), TokenType: tokens.TypeSAML20}
	party, err := v.registered(f.Party)
	if err == nil {
		f.Reply, err = replyFor(party, v.form.Get("shire"), metadata.POST, metadata.Artifact)
	}
	if err != nil {
		return err
	}
	return v.begin(f)
}

func artifactKey(party string, artifact samlp.Artifact) string {
	return "artifact " + model.EntityKey(party) + " " + string(artifact)
}

// respond sends a Response, with token unless that is nil.
func (v *visit) respond(f flow, party model.RelyingParty, status samlp.Status, token *etree.Element) error {
	sender := v.sender(party.Algorithms)
	response := sender.Response("Response", f.Reply.URL, f.RequestID, status, token)
	switch f.Reply.Binding {
	case metadata.PAOS:
		// Only the assertion is signed, since some clients rewrite the Response.
		envelope := samlp.Envelope(response)
		samlp.AddBlock(envelope, ns.ECP, "Response").CreateAttr("AssertionConsumerServiceURL", f.Reply.URL)
		return samlp.Answer(v.w, http.StatusOK, envelope.ContentType(), envelope)
	case metadata.Artifact:
		if err := sender.Sign(response); err != nil {
			return err
		}
		text, err := xmltree.Marshal(response)
		artifact := samlp.NewArtifact(sender.EntityID)
		if err == nil {
			err = store.Park(v.ctx, v.Store, artifactKey(party.EntityID, artifact), v.Now().Add(artifactLifetime), text)
		}
		if err == nil {
			samlp.Redirect(v.w, v.r, f.Reply.URL, samlp.WithRelayState(url.Values{"SAMLart": {string(artifact)}}, f.State).Encode())
		}
		return err
	default:
		return sender.Send(v.w, v.r, metadata.POST, response, f.State)
	}
}
