package browser

import (
	"errors"
	"net/http"

	"example.com/cardbridge/internal/base/web"
	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/data/registry"
	"example.com/cardbridge/internal/data/store"
	"example.com/cardbridge/internal/server/queries"
	"example.com/cardbridge/internal/server/samlhttp"
	"example.com/cardbridge/internal/server/session"
	"example.com/cardbridge/internal/service/authority"
	"example.com/cardbridge/internal/wire/metadata"
	"example.com/cardbridge/internal/wire/samlp"
	"example.com/cardbridge/internal/xml/xmltree"
)

// names takes the browser's part in name identifier management (X.1141 §11.4.5).
func (v *visit) names() error {
	if v.Form.Has("rp") {
		return v.startRenaming()
	}
	m, err := samlp.FromBrowser(v.R, v.Form)
	switch {
	case err != nil:
		return samlhttp.Refused(err)
	case m.Kind != "ManageNameIDRequest" && m.Kind != "ManageNameIDResponse":
		return samlhttp.Refusef("the message is a %.80s, expected a ManageNameIDRequest", m.Kind)
	}
	party, err := v.Registered(m.Issuer)
	if err == nil {
		err = v.AuthenticateSender(m, registry.PartyPeer(party))
	}
	if err != nil {
		return err
	}
	if m.Kind == "ManageNameIDResponse" {
		return v.finishRenaming(m, party)
	}
	endpoint, found := party.Endpoints.Find(metadata.ManageName, m.Binding, metadata.Redirect, metadata.POST)
	if !found {
		return samlhttp.Refusef("%s has no ManageNameIDService for the answer", party.EntityID)
	}
	status, err := v.StatusFor(queries.ChangeName(v.Visit, m, party))
	if err != nil {
		return err
	}
	sender := v.Sender(party.Algorithms)
	return sender.Send(v.W, v.R, endpoint.Binding, sender.Response("ManageNameIDResponse", endpoint.ForResponses(), m.ID, status, nil), m.RelayState)
}

type namePage struct{ Party, Done string }

// startRenaming lets people replace or end the name that a site knows them by.
func (v *visit) startRenaming() error {
	party, err := v.Registered(v.Form.Get("rp"))
	if err != nil {
		return err
	}
	login, err := session.Current(v.Node, v.R)
	if errors.Is(err, session.ErrNone) {
		return samlhttp.Refusef("sign in to %s first", party.EntityID)
	} else if err != nil {
		return err
	}
	endpoint, found := party.Endpoints.Find(metadata.ManageName, metadata.Redirect, metadata.POST)
	if v.User = login.Principal.Name; !found {
		return samlhttp.Refusef("%s takes no changes of name from a browser", party.EntityID)
	}
	if v.R.Method != http.MethodPost || web.CrossOrigin(v.R) {
		web.RenderLeaving(v.W, pages, http.StatusOK, "name", namePage{Party: party.EntityID})
		return nil
	}
	renaming, err := v.Authority().StartRenaming(v.Ctx, party, login.Principal.UserID, v.Form.Has("terminate"))
	if errors.Is(err, store.ErrNotFound) {
		return samlhttp.Refusef("%s has no persistent name for you", party.EntityID)
	} else if err != nil {
		return err
	}
	sender := v.Sender(party.Algorithms)
	request := sender.NameChange(endpoint.URL, renaming.NameChange)
	if err := store.Park(v.Ctx, v.Store, renamingKey(party, xmltree.Attr(request, "ID")), v.Now().Add(samlp.Validity), renaming); err != nil {
		return err
	}
	return sender.Send(v.W, v.R, endpoint.Binding, request, "")
}

func renamingKey(party model.RelyingParty, id string) string {
	return "renaming " + party.EntityID + " " + id
}

// finishRenaming takes an answer that is known to be party's.
func (v *visit) finishRenaming(m *samlp.Message, party model.RelyingParty) error {
	renaming, err := store.Take[authority.Renaming](v.Ctx, v.Store, renamingKey(party, m.InResponseTo), v.Now())
	if err == nil {
		err = v.Authority().FinishRenaming(v.Ctx, renaming, m)
	}
	if errors.Is(err, store.ErrNotFound) {
		return samlhttp.Refusef("this change has expired or is over")
	} else if err != nil {
		return err
	}
	queries.LogNameChange(v.Visit, party.EntityID, renaming.NameChange)
	page := namePage{party.EntityID, "now knows you by a new name"}
	if renaming.NewID == "" {
		page.Done = "will take you for someone new"
	}
	web.Render(v.W, pages, http.StatusOK, "name", page)
	return nil
}
