package browser

import (
	"errors"
	"log/slog"
	"net/http"
	"strings"

	"github.com/beevik/etree"

	"example.com/cardbridge/internal/authority"
	"example.com/cardbridge/internal/metadata"
	"example.com/cardbridge/internal/model"
	"example.com/cardbridge/internal/samlp"
	"example.com/cardbridge/internal/server/session"
	"example.com/cardbridge/internal/store"
	"example.com/cardbridge/internal/web"
	"example.com/cardbridge/internal/xmltree"
)

// names takes the browser's part in name identifier management (X.1141 §11.4.5).
func (v *visit) names() error {
	if v.form.Has("rp") {
		return v.startRenaming()
	}
	m, err := samlp.FromBrowser(v.r, v.form)
	switch {
	case err != nil:
		return refused(err)
	case m.Kind != "ManageNameIDRequest" && m.Kind != "ManageNameIDResponse":
		return refusef("the message is a %.80s, expected a ManageNameIDRequest", m.Kind)
	}
	party, err := v.registered(m.Issuer)
	if err == nil {
		err = v.authenticateSender(m, party.Peer())
	}
	if err != nil {
		return err
	}
	if m.Kind == "ManageNameIDResponse" {
		return v.finishRenaming(m, party)
	}
	endpoint, found := party.Endpoints.Find(metadata.ManageName, m.Binding, metadata.Redirect, metadata.POST)
	if !found {
		return refusef("%s has no ManageNameIDService for the answer", party.EntityID)
	}
	status, err := v.statusFor(v.changeName(m, party))
	if err != nil {
		return err
	}
	sender := v.sender(party.Algorithms)
	return sender.Send(v.w, v.r, endpoint.Binding, sender.Response("ManageNameIDResponse", endpoint.ForResponses(), m.ID, status, nil), m.RelayState)
}

func (v *visit) changeName(m *samlp.Message, party model.RelyingParty) error {
	change, err := m.NameChange(v.decrypterFor(party.Peer()))
	if err != nil {
		return malformed(err)
	}
	if err = v.authority().ChangeName(v.ctx, party, change); err == nil {
		v.logNameChange(party.EntityID, change)
	}
	return err
}

func (v *visit) logNameChange(party string, change samlp.NameChange) {
	v.Audit.For(v.r).Line(slog.LevelInfo, "name changed", slog.String("rp", party), slog.Bool("terminated", change.NewID == ""))
}

// namesBySOAP takes a ManageNameIDRequest or a NameIDMappingRequest.
func (v *visit) namesBySOAP(m *samlp.Message) error {
	party, err := v.requester(m, false)
	var mapped *etree.Element
	switch {
	case err != nil:
		party = model.RelyingParty{}
	case m.Kind == "ManageNameIDRequest":
		err = v.changeName(m, party)
	default:
		mapped, err = v.mapName(m, party)
	}
	status, outage := v.statusFor(err)
	if outage != nil {
		return outage
	}
	kind := strings.TrimSuffix(m.Kind, "Request") + "Response"
	if kind == "NameIDMappingResponse" && mapped == nil {
		kind = "Response" // The schema has no NameIDMappingResponse without a name.
	}
	sender := v.sender(party.Algorithms)
	return sender.Reply(v.w, sender.Response(kind, "", m.ID, status, mapped))
}

func (v *visit) mapName(m *samlp.Message, party model.RelyingParty) (*etree.Element, error) {
	q, err := m.NameMapping(v.decrypterFor(party.Peer()))
	if err != nil {
		return nil, malformed(err)
	}
	mapped, err := v.authority().MapName(v.ctx, party, q)
	if err == nil {
		v.Audit.For(v.r).Line(slog.LevelInfo, "name mapped", slog.String("rp", party.EntityID), slog.String("target", q.Target))
	}
	return mapped, err
}

type namePage struct{ Party, Done string }

// startRenaming lets people replace or end the name that a site knows them by.
func (v *visit) startRenaming() error {
	party, err := v.registered(v.form.Get("rp"))
	if err != nil {
		return err
	}
	login, err := session.Current(v.Node, v.r)
	if errors.Is(err, session.ErrNone) {
		return refusef("sign in to %s first", party.EntityID)
	} else if err != nil {
		return err
	}
	endpoint, found := party.Endpoints.Find(metadata.ManageName, metadata.Redirect, metadata.POST)
	if v.user = login.Principal.Name; !found {
		return refusef("%s takes no changes of name from a browser", party.EntityID)
	}
	if v.r.Method != http.MethodPost || web.CrossOrigin(v.r) {
		web.RenderLeaving(v.w, pages, http.StatusOK, "name", namePage{Party: party.EntityID})
		return nil
	}
	renaming, err := v.authority().StartRenaming(v.ctx, party, login.Principal.UserID, v.form.Has("terminate"))
	if errors.Is(err, store.ErrNotFound) {
		return refusef("%s has no persistent name for you", party.EntityID)
	} else if err != nil {
		return err
	}
	sender := v.sender(party.Algorithms)
	request := sender.NameChange(endpoint.URL, renaming.NameChange)
	if err := store.Park(v.ctx, v.Store, renamingKey(party, xmltree.Attr(request, "ID")), v.Now().Add(samlp.Validity), renaming); err != nil {
		return err
	}
	return sender.Send(v.w, v.r, endpoint.Binding, request, "")
}

func renamingKey(party model.RelyingParty, id string) string {
	return "renaming " + party.EntityID + " " + id
}

// finishRenaming takes an answer that is known to be party's.
func (v *visit) finishRenaming(m *samlp.Message, party model.RelyingParty) error {
	renaming, err := store.Take[authority.Renaming](v.ctx, v.Store, renamingKey(party, m.InResponseTo), v.Now())
	if err == nil {
		err = v.authority().FinishRenaming(v.ctx, renaming, m)
	}
	if errors.Is(err, store.ErrNotFound) {
		return refusef("this change has expired or is over")
	} else if err != nil {
		return err
	}
	v.logNameChange(party.EntityID, renaming.NameChange)
	page := namePage{party.EntityID, "now knows you by a new name"}
	if renaming.NewID == "" {
		page.Done = "will take you for someone new"
	}
	web.Render(v.w, pages, http.StatusOK, "name", page)
	return nil
}
