package browser

import (
	"crypto/rand"
	"errors"
	"log/slog"
	"net/http"
	"slices"
	"sync"

	"example.com/cardbridge/internal/base/web"
	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/data/registry"
	"example.com/cardbridge/internal/data/store"
	"example.com/cardbridge/internal/server/audit"
	"example.com/cardbridge/internal/server/samlhttp"
	"example.com/cardbridge/internal/server/session"
	"example.com/cardbridge/internal/wire/metadata"
	"example.com/cardbridge/internal/wire/samlp"
	"example.com/cardbridge/internal/xml/xmltree"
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
	session.Forget(v.W)
	s, err := session.Find(v.Node, v.R)
	if err == nil {
		s, err = v.Store.EndSession(v.Ctx, s.Handle)
	}
	if errors.Is(err, store.ErrNotFound) {
		return s, nil
	}
	return s, err
}

// signOut is our own page: it asks, ends the session, and later takes the browser on.
func (v *visit) signOut() error {
	switch {
	case v.Form.Has("continue"):
		out, err := v.takeSignOut(v.Form.Get("continue"))
		if err != nil {
			return err
		}
		return v.nextParticipant(out)
	case v.R.Method != http.MethodPost || web.CrossOrigin(v.R):
		web.Render(v.W, pages, http.StatusOK, "sign-out", "")
		return nil
	}
	s, err := v.endBrowserSession()
	if err != nil {
		return err
	}
	return v.startSignOut(signOut{Remaining: s.Participants}, false)
}

func (v *visit) takeSignOut(id string) (signOut, error) {
	out, err := store.Take[signOut](v.Ctx, v.Store, signOutKey(id), v.Now())
	if errors.Is(err, store.ErrNotFound) {
		err = samlhttp.Refusef("this sign-out has expired or is over")
	}
	return out, err
}

func (v *visit) peerFor(p model.Participant) samlp.Peer {
	if p.IsUpstream {
		provider, _ := v.Config.TrustedIssuer(p.EntityID) // One that is gone has no endpoints.
		return registry.IssuerPeer(provider)
	}
	party, _ := v.Config.RelyingParty(p.EntityID)
	return registry.PartyPeer(party)
}

// tellDirectly signs out those who take SOAP, all at once.
func (v *visit) tellDirectly(out *signOut) {
	confirmed := make([]bool, len(out.Remaining))
	var group sync.WaitGroup
	for i, p := range out.Remaining {
		peer := v.peerFor(p)
		if endpoint, found := peer.Endpoints.Find(metadata.Logout, metadata.SOAP); found && p.CleanupURL == "" {
			group.Go(func() {
				sender := v.Sender(peer.Profile)
				answer, err := sender.Call(v.Ctx, peer.Client(), peer, sender.LogoutRequest(endpoint.URL, p.Name, p.Index))
				if err == nil {
					err = checkSignedOut(answer)
				}
				if confirmed[i] = err == nil; err != nil {
					v.Audit.For(v.R).Line(slog.LevelWarn, "logout not confirmed", slog.String("rp", p.EntityID), audit.Clipped("cause", err.Error()))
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
	if err := store.Park(v.Ctx, v.Store, signOutKey(id), v.Now().Add(samlp.Validity), out); err != nil {
		return err
	}
	next := SignOutPath + "?continue=" + id
	v.W.Header().Set("Refresh", "1; url="+next)
	web.RenderLeaving(v.W, pages, http.StatusOK, "signing-out", struct {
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
		sender := v.Sender(peer.Profile)
		request := sender.LogoutRequest(endpoint.URL, out.Asked.Name, out.Asked.Index)
		if err := store.Park(v.Ctx, v.Store, signOutKey(xmltree.Attr(request, "ID")), v.Now().Add(samlp.Validity), out); err != nil {
			return err
		}
		return sender.Send(v.W, v.R, endpoint.Binding, request, "")
	}
	v.Audit.For(v.R).Line(slog.LevelInfo, "signed out", slog.Any("unconfirmed", out.Unconfirmed))
	status := samlp.Status{Code: samlp.Success}
	if len(out.Unconfirmed) > 0 {
		status.Detail = samlp.PartialLogout
	}
	return v.finishSignOut(out, status)
}

func (v *visit) finishSignOut(out signOut, status samlp.Status) error {
	peer := v.peerFor(out.Origin)
	sender := v.Sender(peer.Profile)
	switch endpoint, found := peer.Endpoints.Find(metadata.Logout, out.Binding, metadata.Redirect, metadata.POST); {
	case out.Binding == metadata.SOAP:
		return sender.Reply(v.W, sender.Response("LogoutResponse", "", out.RequestID, status, nil))
	case found:
		return sender.Send(v.W, v.R, endpoint.Binding, sender.Response("LogoutResponse", endpoint.ForResponses(), out.RequestID, status, nil), out.State)
	case out.Return != "":
		http.Redirect(v.W, v.R, out.Return, http.StatusSeeOther)
	default:
		web.Render(v.W, pages, http.StatusOK, "signed-out", out.Unconfirmed)
	}
	return nil
}

func checkSignedOut(answer *samlp.Message) error {
	if status, _ := answer.Status(); status.Detail == samlp.PartialLogout { // A malformed one is no success either.
		return errors.New("it could not sign the person out everywhere")
	}
	return answer.CheckSuccess("LogoutResponse")
}
