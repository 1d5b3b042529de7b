// Package queries is the front door for relying parties that ask about users who are
// not there: SAML queries, name management and mapping, and the URI binding.
package queries

import (
	"errors"
	"log/slog"
	"net/http"
	"strings"

	"github.com/beevik/etree"

	"example.com/cardbridge/internal/base/algorithm"
	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/data/registry"
	"example.com/cardbridge/internal/data/store"
	"example.com/cardbridge/internal/server/audit"
	"example.com/cardbridge/internal/server/samlhttp"
	"example.com/cardbridge/internal/wire/samlp"
)

// A visit is one request.
type visit struct{ *samlhttp.Visit }

// Takes reports whether a message that came by SOAP is for this door.
func Takes(m *samlp.Message) bool {
	return m.IsQuery() || m.Kind == "ManageNameIDRequest" || m.Kind == "NameIDMappingRequest"
}

// Answer answers such a message.
func Answer(v *samlhttp.Visit, m *samlp.Message) error {
	if m.IsQuery() {
		return (&visit{v}).query(m)
	}
	return (&visit{v}).namesBySOAP(m)
}

func (v *visit) query(m *samlp.Message) error {
	party, err := v.requester(m, true)
	var assertions []*etree.Element
	if err == nil {
		assertions, err = v.answer(m, party)
	} else {
		party = model.RelyingParty{} // Not even its algorithms show.
	}
	status, err := v.StatusFor(err)
	if err != nil {
		return err
	}
	return v.Sender(party.Algorithms).ReplyToQuery(v.W, m, status, assertions)
}

func (v *visit) answer(m *samlp.Message, party model.RelyingParty) ([]*etree.Element, error) {
	if !party.Pulls() {
		return nil, samlhttp.Refusef("it has no right to query; `sts rp update --allow-queries` gives it")
	}
	decrypter := v.DecrypterFor(registry.PartyPeer(party))
	if v.Config.Issuer().IsAnonymous(party) {
		decrypter.Profile = algorithm.Modern // Strangers get no padding oracle.
	}
	q, err := m.Query(decrypter)
	if err != nil {
		return nil, samlhttp.Malformed(err)
	}
	answer, err := v.Authority().Answer(v.Ctx, party, q)
	if v.User = answer.User; err != nil {
		return nil, err
	}
	line := []slog.Attr{slog.String("rp", party.EntityID), slog.String("query", string(q.Kind)), audit.Clipped("user", answer.User), slog.Int("assertions", len(answer.Assertions))}
	if verdict := answer.Verdict; verdict.Effect != "" {
		resource, _, _ := strings.Cut(q.Resource, "?") // A query string may hold a secret.
		line = append(line, audit.Clipped("resource", resource), slog.String("decision", string(verdict.Effect)),
			audit.Clipped("policies", strings.Join(verdict.Policies, " ")), audit.Clipped("cause", verdict.Why))
	}
	v.Audit.For(v.R).Line(slog.LevelInfo, "query answered", line...)
	return answer.Assertions, nil
}

// ByURI is the URI binding (X.1141 §10.2.7).
func ByURI(request *samlhttp.Visit) error {
	v := &visit{request}
	v.W.Header().Set("Cache-Control", "no-cache, no-store")
	v.W.Header().Set("Pragma", "no-cache")
	party, err := v.requester(nil, false)
	var kept model.KeptAssertion
	if err == nil {
		kept, err = v.Authority().Kept(v.Ctx, party, v.Form.Get("ID"))
	}
	if errors.Is(err, store.ErrNotFound) {
		http.Error(v.W, "There is no such assertion.", http.StatusNotFound)
		return nil
	}
	switch status, err := v.StatusFor(err); {
	case err != nil:
		return err
	case status.Code != samlp.Success:
		http.Error(v.W, status.Message, http.StatusForbidden)
	default:
		v.Audit.For(v.R).Line(slog.LevelInfo, "query answered", slog.String("rp", party.EntityID), slog.String("query", "URI"))
		v.W.Header().Set("Content-Type", "application/samlassertion+xml")
		_, _ = v.W.Write(kept.Text) // A caller that has gone cannot be told.
	}
	return nil
}
