package browser

import (
	"cmp"
	"errors"
	"slices"

	"example.com/cardbridge/internal/base/lists"
	"example.com/cardbridge/internal/base/web"
	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/data/registry"
	"example.com/cardbridge/internal/data/store"
	"example.com/cardbridge/internal/server/samlhttp"
	"example.com/cardbridge/internal/server/session"
	"example.com/cardbridge/internal/wire/metadata"
	"example.com/cardbridge/internal/wire/samlp"
)

func (v *visit) samlLogout() error {
	if v.Form.Has("SAMLRequest") && web.Resend(v.W, v.R, v.URL(LogoutPath)) {
		return nil
	}
	m, err := samlp.FromBrowser(v.R, v.Form)
	if err != nil {
		return samlhttp.Refused(err)
	}
	return v.logoutMessage(m)
}

// logoutMessage tries both roles for an entity that has both, as AD FS often does.
func (v *visit) logoutMessage(m *samlp.Message) error {
	if m.Kind == "LogoutResponse" {
		return v.logoutAnswer(m)
	}
	if v.Party = m.Issuer; m.Kind != "LogoutRequest" {
		return samlhttp.Refusef("the message is a %.80s, expected a LogoutRequest", m.Kind)
	}
	party, _ := v.Registered(m.Issuer) // Then it has no keys.
	provider, _ := v.Config.TrustedIssuer(m.Issuer)
	isParty := party.EntityID != ""
	if isParty && len(provider.Keys) > 0 && m.Verify(model.Keys(provider.Keys), provider.Algorithms) == nil {
		isParty = v.isAboutOurToken(m, party)
	}
	out := signOut{Origin: model.Participant{EntityID: cmp.Or(party.EntityID, m.Issuer), IsUpstream: !isParty}, RequestID: m.ID, State: m.RelayState, Binding: m.Binding}
	if err := v.AuthenticateSender(m, v.peerFor(out.Origin)); err != nil {
		return err
	}
	request, err := m.LogoutRequest(v.DecrypterFor(v.peerFor(out.Origin)), v.Now(), v.Config.Settings.ClockSkew)
	if err != nil {
		v.LogRefused(string(samlp.Requester), err)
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
	request, _ := m.LogoutRequest(v.DecrypterFor(registry.PartyPeer(party)), v.Now(), v.Config.Settings.ClockSkew) // It is read again.
	return slices.ContainsFunc(request.Indexes, func(index string) bool {
		_, err := v.Store.SessionByIndex(v.Ctx, party.EntityID, index)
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
		s, err := session.Find(v.Node, v.R)
		if index != "" {
			s, err = v.Store.SessionByIndex(v.Ctx, sender.EntityID, index)
		}
		if slices.ContainsFunc(s.Participants, func(p model.Participant) bool {
			return p.EntityID == sender.EntityID && p.IsUpstream == sender.IsUpstream && !p.Former && request.Covers(p.Name, p.Index)
		}) {
			s, err = v.Store.EndSession(v.Ctx, s.Handle)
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
	if v.AuthenticateSender(m, v.peerFor(out.Asked)) != nil || checkSignedOut(m) != nil {
		out.Unconfirmed = append(out.Unconfirmed, out.Asked.EntityID)
	}
	return v.nextParticipant(out)
}
