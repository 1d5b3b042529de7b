package queries

import (
	"log/slog"
	"strings"

	"github.com/beevik/etree"

	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/data/registry"
	"example.com/cardbridge/internal/server/samlhttp"
	"example.com/cardbridge/internal/wire/samlp"
)

// namesBySOAP takes a ManageNameIDRequest or a NameIDMappingRequest.
func (v *visit) namesBySOAP(m *samlp.Message) error {
	party, err := v.requester(m, false)
	var mapped *etree.Element
	switch {
	case err != nil:
		party = model.RelyingParty{}
	case m.Kind == "ManageNameIDRequest":
		err = ChangeName(v.Visit, m, party)
	default:
		mapped, err = v.mapName(m, party)
	}
	status, outage := v.StatusFor(err)
	if outage != nil {
		return outage
	}
	kind := strings.TrimSuffix(m.Kind, "Request") + "Response"
	if kind == "NameIDMappingResponse" && mapped == nil {
		kind = "Response" // The schema has no NameIDMappingResponse without a name.
	}
	sender := v.Sender(party.Algorithms)
	return sender.Reply(v.W, sender.Response(kind, "", m.ID, status, mapped))
}

// ChangeName carries out a ManageNameIDRequest that is known to be party's.
func ChangeName(v *samlhttp.Visit, m *samlp.Message, party model.RelyingParty) error {
	change, err := m.NameChange(v.DecrypterFor(registry.PartyPeer(party)))
	if err != nil {
		return samlhttp.Malformed(err)
	}
	if err = v.Authority().ChangeName(v.Ctx, party, change); err == nil {
		LogNameChange(v, party.EntityID, change)
	}
	return err
}

// LogNameChange records a change, whoever started it.
func LogNameChange(v *samlhttp.Visit, party string, change samlp.NameChange) {
	v.Audit.For(v.R).Line(slog.LevelInfo, "name changed", slog.String("rp", party), slog.Bool("terminated", change.NewID == ""))
}

func (v *visit) mapName(m *samlp.Message, party model.RelyingParty) (*etree.Element, error) {
	q, err := m.NameMapping(v.DecrypterFor(registry.PartyPeer(party)))
	if err != nil {
		return nil, samlhttp.Malformed(err)
	}
	mapped, err := v.Authority().MapName(v.Ctx, party, q)
	if err == nil {
		v.Audit.For(v.R).Line(slog.LevelInfo, "name mapped", slog.String("rp", party.EntityID), slog.String("target", q.Target))
	}
	return mapped, err
}
