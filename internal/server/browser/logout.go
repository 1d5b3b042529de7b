package browser

import (
	"cmp"
	"crypto/rand"
	"errors"
	"log/slog"
	"net/http"
	"slices"
	"sync"

	"example.com/cardbridge/internal/lists"
	"example.com/cardbridge/internal/metadata"
	"example.com/cardbridge/internal/model"
	"example.com/cardbridge/internal/samlp"
	"example.com/cardbridge/internal/server/audit"
	"example.com/cardbridge/internal/server/session"
	"example.com/cardbridge/internal/store"
	"example.com/cardbridge/internal/web"
	"example.com/cardbridge/internal/xmltree"
)

// A signOut is a session's end, on its way to the participants (X.1141 §11.4.4).
type signOut struct {
	Remaining []model.Participant
	// Unconfirmed are those who did not say that they signed the person out.
	Unconfirmed []string
	// Asked is the participant whose answer is awaited.
	Asked model.Participant

	// Origin asked for it by SAML, or else Return is a page to go back to, or neither.
	Origin           model.Participant
	RequestID, State string
	Binding          metadata.Binding
	Return           string
}

func signOutKey(id string) string { return "sign-out " + id }

func (v *visit) endBrowserSession() (model.Session, error) {
	session.Forget(v.w)
	s, err := session.Find(v.Node, v.r)
	if err == nil {
		s, err = v.Store.EndSession(v.ctx, s.Handle)
	}
	if errors.Is(err, store.ErrNotFound) {
		return s, nil
	}
	return s, err
}

// signOut is our own page: it asks, ends the session, and later takes the browser on.
func (v *visit) signOut() error {
	switch {
	case v.form.Has("continue"):
		out, err := v.takeSignOut(v.form.Get("continue"))
		if err != nil {
			return err
		}
		return v.nextParticipant(out)
	case v.r.Method != http.MethodPost || web.CrossOrigin(v.r):
		web.Render(v.w, pages, http.StatusOK, "sign-out", "")
		return nil
	}
	s, err := v.endBrowserSession()
	if err != nil {
		return err
	}
	return v.startSignOut(signOut{Remaining: s.Participants}, false)
}

func (v *visit) takeSignOut(id string) (signOut, error) {
	out, err := store.Take[signOut](v.ctx, v.Store, signOutKey(id), v.Now())
	if errors.Is(err, store.ErrNotFound) {
		err = refusef("this sign-out has expired or is over")
	}
	return out, err
}

func (v *visit) peerFor(p model.Participant) samlp.Peer {
	if p.IsUpstream {
		provider, _ := v.config.TrustedIssuer(p.EntityID) // One that is gone has no endpoints.
		return upstreamPeer(provider)
	}
	party, _ := v.config.RelyingParty(p.EntityID)
	return party.Peer()
}

// tellDirectly signs out those who take SOAP, all at once.
func (v *visit) tellDirectly(out *signOut) {
	confirmed := make([]bool, len(out.Remaining))
	var group sync.WaitGroup
	for i, p := range out.Remaining {
		peer := v.peerFor(p)
		if endpoint, found := peer.Endpoints.Find(metadata.Logout, metadata.SOAP); found && p.CleanupURL == "" {
			group.Go(func() {
				sender := v.sender(peer.Profile)
				answer, err := sender.Call(v.ctx, peer.Client(), peer, sender.LogoutRequest(endpoint.URL, p.Name, p.Index))
				if err == nil {
					err = checkSignedOut(answer)
				}
				if confirmed[i] = err == nil; err != nil {
					v.Audit.For(v.r).Line(slog.LevelWarn, "logout not confirmed", slog.String("rp", p.EntityID), audit.Clipped("cause", err.Error()))
				}
			})
		}
	}
	group.Wait()
	var rest []model.Participant
	for i, p := range out.Remaining {
		if !confirmed[i] {
			rest = append(rest, p)
		}
	}
	out.Remaining = rest
}

// startSignOut shows a page first if WS-Federation sites must be told, which its
// images do, or if the browser would not follow a redirect to another site from here.
func (v *visit) startSignOut(out signOut, mayLeave bool) error {
	v.tellDirectly(&out)
	var images, origins []string
	out.Remaining = slices.DeleteFunc(out.Remaining, func(p model.Participant) bool {
		if p.CleanupURL != "" {
			images, origins = append(images, samlp.WithQuery(p.CleanupURL, "wa=wsignoutcleanup1.0")), append(origins, originOf(p.CleanupURL))
			out.Unconfirmed = append(out.Unconfirmed, p.EntityID) // They never answer.
		}
		return p.CleanupURL != ""
	})
	if len(images) == 0 && (mayLeave || len(out.Remaining) == 0) {
		return v.nextParticipant(out)
	}
	id := rand.Text()
	if err := store.Park(v.ctx, v.Store, signOutKey(id), v.Now().Add(samlp.Validity), out); err != nil {
		return err
	}
	next := SignOutPath + "?continue=" + id
	v.w.Header().Set("Refresh", "1; url="+next)
	web.RenderLeaving(v.w, pages, http.StatusOK, "signing-out", struct {
		Images []string
		Next   string
	}{images, next}, origins...)
	return nil
}

func (v *visit) nextParticipant(out signOut) error {
	for len(out.Remaining) > 0 {
		out.Asked, out.Remaining = out.Remaining[0], out.Remaining[1:]
		peer := v.peerFor(out.Asked)
		endpoint, found := peer.Endpoints.Find(metadata.Logout, metadata.Redirect, metadata.POST)
		if !found {
			out.Unconfirmed = append(out.Unconfirmed, out.Asked.EntityID)
			continue
		}
		sender := v.sender(peer.Profile)
		request := sender.LogoutRequest(endpoint.URL, out.Asked.Name, out.Asked.Index)
		if err := store.Park(v.ctx, v.Store, signOutKey(xmltree.Attr(request, "ID")), v.Now().Add(samlp.Validity), out); err != nil {
			return err
		}
		return sender.Send(v.w, v.r, endpoint.Binding, request, "")
	}
	v.Audit.For(v.r).Line(slog.LevelInfo, "signed out", slog.Any("unconfirmed", out.Unconfirmed))
	status := samlp.Status{Code: samlp.Success}
	if len(out.Unconfirmed) > 0 {
		status.Detail = samlp.PartialLogout
	}
	return v.finishSignOut(out, status)
}

func (v *visit) finishSignOut(out signOut, status samlp.Status) error {
	peer := v.peerFor(out.Origin)
	sender := v.sender(peer.Profile)
	switch endpoint, found := peer.Endpoints.Find(metadata.Logout, out.Binding, metadata.Redirect, metadata.POST); {
	case out.Binding == metadata.SOAP:
		return sender.Reply(v.w, sender.Response("LogoutResponse", "", out.RequestID, status, nil))
	case found:
		return sender.Send(v.w, v.r, endpoint.Binding, sender.Response("LogoutResponse", endpoint.ForResponses(), out.RequestID, status, nil), out.State)
	case out.Return != "":
		http.Redirect(v.w, v.r, out.Return, http.StatusSeeOther)
	default:
		web.Render(v.w, pages, http.StatusOK, "signed-out", out.Unconfirmed)
	}
	return nil
}

func (v *visit) samlLogout() error {
	if v.form.Has("SAMLRequest") && web.Resend(v.w, v.r, v.url(LogoutPath)) {
		return nil
	}
	m, err := samlp.FromBrowser(v.r, v.form)
	if err != nil {
		return refused(err)
	}
	return v.logoutMessage(m)
}

// logoutMessage tries both roles for an entity that has both, as AD FS often does.
func (v *visit) logoutMessage(m *samlp.Message) error {
	if m.Kind == "LogoutResponse" {
		return v.logoutAnswer(m)
	}
	if v.party = m.Issuer; m.Kind != "LogoutRequest" {
		return refusef("the message is a %.80s, expected a LogoutRequest", m.Kind)
	}
	party, _ := v.registered(m.Issuer) // Then it has no keys.
	provider, _ := v.config.TrustedIssuer(m.Issuer)
	isParty := party.EntityID != ""
	if isParty && len(provider.Keys) > 0 && m.Verify(model.Keys(provider.Keys), provider.Algorithms) == nil {
		isParty = v.isAboutOurToken(m, party)
	}
	out := signOut{Origin: model.Participant{EntityID: cmp.Or(party.EntityID, m.Issuer), IsUpstream: !isParty}, RequestID: m.ID, State: m.RelayState, Binding: m.Binding}
	if err := v.authenticateSender(m, v.peerFor(out.Origin)); err != nil {
		return err
	}
	request, err := m.LogoutRequest(v.decrypterFor(v.peerFor(out.Origin)), v.Now(), v.config.Settings.ClockSkew)
	if err != nil {
		v.logRefused(string(samlp.Requester), err)
		return v.finishSignOut(out, samlp.Status{Code: samlp.Requester, Message: web.Sentence(err)})
	}
	s, err := v.sessionFor(out.Origin, request)
	if errors.Is(err, store.ErrNotFound) {
		return v.finishSignOut(out, samlp.Status{Code: samlp.Requester, Detail: samlp.UnknownPrincipal, Message: "There is no such session."})
	} else if err != nil {
		return err
	}
	out.Remaining = slices.DeleteFunc(s.Participants, func(p model.Participant) bool {
		return p.EntityID == out.Origin.EntityID && p.IsUpstream == out.Origin.IsUpstream && p.CleanupURL == "" && !p.Former
	})
	if m.Binding != metadata.SOAP {
		return v.startSignOut(out, true)
	}
	v.tellDirectly(&out)
	out.Unconfirmed, out.Remaining = lists.Map(out.Remaining, func(p model.Participant) string { return p.EntityID }), nil
	return v.nextParticipant(out)
}

// isAboutOurToken reports whether a verified request has a session index that we gave to party.
func (v *visit) isAboutOurToken(m *samlp.Message, party model.RelyingParty) bool {
	request, _ := m.LogoutRequest(v.decrypterFor(party.Peer()), v.Now(), v.config.Settings.ClockSkew) // It is read again.
	return slices.ContainsFunc(request.Indexes, func(index string) bool {
		_, err := v.Store.SessionByIndex(v.ctx, party.EntityID, index)
		return err == nil
	})
}

// sessionFor ends the sessions that a participant's request is about, and returns them
// as one: by their indexes, or else the browser's own.
func (v *visit) sessionFor(sender model.Participant, request samlp.LogoutRequest) (all model.Session, err error) {
	indexes := request.Indexes
	if len(indexes) == 0 || sender.IsUpstream {
		indexes = []string{""}
	} else {
		request.Indexes = nil // They may be those of earlier tokens for the same sessions.
	}
	for _, index := range indexes {
		s, err := session.Find(v.Node, v.r)
		if index != "" {
			s, err = v.Store.SessionByIndex(v.ctx, sender.EntityID, index)
		}
		if slices.ContainsFunc(s.Participants, func(p model.Participant) bool {
			return p.EntityID == sender.EntityID && p.IsUpstream == sender.IsUpstream && !p.Former && request.Covers(p.Name, p.Index)
		}) {
			s, err = v.Store.EndSession(v.ctx, s.Handle)
			all.Participants = append(all.Participants, s.Participants...)
		}
		if err != nil && !errors.Is(err, store.ErrNotFound) {
			return all, err
		}
	}
	if len(all.Participants) == 0 {
		return all, store.ErrNotFound
	}
	return all, nil
}

// logoutAnswer goes on whatever the answer is, so that one participant cannot keep the others signed in.
func (v *visit) logoutAnswer(m *samlp.Message) error {
	out, err := v.takeSignOut(m.InResponseTo)
	if err != nil {
		return err
	}
	if v.authenticateSender(m, v.peerFor(out.Asked)) != nil || checkSignedOut(m) != nil {
		out.Unconfirmed = append(out.Unconfirmed, out.Asked.EntityID)
	}
	return v.nextParticipant(out)
}

func checkSignedOut(answer *samlp.Message) error {
	if status, _ := answer.Status(); status.Detail == samlp.PartialLogout { // A malformed one is no success either.
		return errors.New("it could not sign the person out everywhere")
	}
	return answer.CheckSuccess("LogoutResponse")
}
