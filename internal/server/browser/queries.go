package browser

import (
	"cmp"
	"errors"
	"log/slog"
	"net/http"
	"net/url"
	"strings"

	"github.com/beevik/etree"

	"example.com/cardbridge/internal/algorithm"
	"example.com/cardbridge/internal/authority"
	"example.com/cardbridge/internal/model"
	"example.com/cardbridge/internal/samlp"
	"example.com/cardbridge/internal/server/audit"
	"example.com/cardbridge/internal/store"
	"example.com/cardbridge/internal/web"
	"example.com/cardbridge/internal/xmlenc"
)

func (v *visit) authority() authority.Authority { return v.Authority(v.config) }

func (v *visit) decrypterFor(peer samlp.Peer) xmlenc.Decrypter {
	decrypter := v.config.Decrypter()
	decrypter.Profile = max(decrypter.Profile, peer.Profile)
	return decrypter
}

// basicRequester takes the entity ID URL-encoded or as it is. A secret has no colon.
func (v *visit) basicRequester() (model.RelyingParty, error) {
	name, rest, _ := v.r.BasicAuth()
	credentials := name + ":" + rest
	end := strings.LastIndexByte(credentials, ':')
	if decoded, err := url.QueryUnescape(name); err == nil && end == len(name) {
		name = decoded
	} else {
		name = credentials[:end]
	}
	party, err := v.registered(name)
	if err == nil && !party.QuerySecret.Matches(credentials[end+1:]) {
		err = refusef("the secret is wrong")
	}
	return party, err
}

// requester returns the relying party that sent m, or that asks by the URI binding if m is nil.
// A credential that fails never falls back to anonymous access.
func (v *visit) requester(m *samlp.Message, mayBeAnonymous bool) (party model.RelyingParty, err error) {
	_, _, basic := v.r.BasicAuth()
	certificate, signed := v.clientCertificate(), m != nil && m.Signed()
	switch anonymous := v.config.Settings.AnonymousRP; {
	case basic:
		party, err = v.basicRequester()
	case m != nil && v.namesItsSender(m) && (signed || certificate != nil):
		party, err = v.registered(m.Issuer)
	case signed:
		party, _ = v.config.RelyingPartyByKey(m.ClaimedKey().Public())
		party, err = v.registered(party.EntityID)
	case certificate != nil:
		party, _ = v.config.RelyingPartyByKey(certificate.PublicKey)
		party, err = v.registered(party.EntityID)
	case mayBeAnonymous && anonymous != "":
		return v.registered(anonymous)
	default:
		err = refusef("the request has no signature, client certificate or secret")
	}
	switch {
	case err != nil || m == nil:
		return party, err
	case m.Issuer != "" && !m.IsSAML11() && model.EntityKey(m.Issuer) != model.EntityKey(party.EntityID):
		return party, refusef("the credential is not that of the message's issuer, %.200q", m.Issuer)
	case basic && !signed:
		return party, v.checkArrival(m)
	}
	return party, v.authenticateSender(m, party.Peer())
}

// namesItsSender is false for a SAML 1.1 query whose Resource is just that.
func (v *visit) namesItsSender(m *samlp.Message) bool {
	_, err := v.registered(m.Issuer)
	return m.Issuer != "" && (err == nil || !m.IsSAML11())
}

// statusFor logs a refusal, and returns what the requester is told. Its error is an outage.
func (v *visit) statusFor(err error) (samlp.Status, error) {
	if err == nil {
		return samlp.Status{Code: samlp.Success}, nil
	} else if !isRefusal(err) {
		return samlp.Status{}, err
	}
	status, told := errors.AsType[*samlp.Status](err)
	if !told {
		status = authority.ErrDenied
	}
	v.logRefused(string(cmp.Or(status.Detail, status.Code)), err)
	return *status, nil
}

// malformed marks err, unless it is nil, as one that an authenticated requester is told.
func malformed(err error) error {
	if err == nil {
		return nil
	}
	return &samlp.Status{Code: samlp.Requester, Message: web.Sentence(err)}
}

func (v *visit) query(m *samlp.Message) error {
	party, err := v.requester(m, true)
	var assertions []*etree.Element
	if err == nil {
		assertions, err = v.answer(m, party)
	} else {
		party = model.RelyingParty{} // Not even its algorithms show.
	}
	status, err := v.statusFor(err)
	if err != nil {
		return err
	}
	return v.sender(party.Algorithms).ReplyToQuery(v.w, m, status, assertions)
}

func (v *visit) answer(m *samlp.Message, party model.RelyingParty) ([]*etree.Element, error) {
	if !party.Pulls() {
		return nil, refusef("it has no right to query; `sts rp update --allow-queries` gives it")
	}
	decrypter := v.decrypterFor(party.Peer())
	if v.config.Issuer().IsAnonymous(party) {
		decrypter.Profile = algorithm.Modern // Strangers get no padding oracle.
	}
	q, err := m.Query(decrypter)
	if err != nil {
		return nil, malformed(err)
	}
	answer, err := v.authority().Answer(v.ctx, party, q)
	if v.user = answer.User; err != nil {
		return nil, err
	}
	line := []slog.Attr{slog.String("rp", party.EntityID), slog.String("query", string(q.Kind)), audit.Clipped("user", answer.User), slog.Int("assertions", len(answer.Assertions))}
	if verdict := answer.Verdict; verdict.Effect != "" {
		resource, _, _ := strings.Cut(q.Resource, "?") // A query string may hold a secret.
		line = append(line, audit.Clipped("resource", resource), slog.String("decision", string(verdict.Effect)),
			audit.Clipped("policies", strings.Join(verdict.Policies, " ")), audit.Clipped("cause", verdict.Why))
	}
	v.Audit.For(v.r).Line(slog.LevelInfo, "query answered", line...)
	return answer.Assertions, nil
}

// assertionByURI is the URI binding (X.1141 §10.2.7).
func (v *visit) assertionByURI() error {
	v.w.Header().Set("Cache-Control", "no-cache, no-store")
	v.w.Header().Set("Pragma", "no-cache")
	party, err := v.requester(nil, false)
	var kept model.KeptAssertion
	if err == nil {
		kept, err = v.authority().Kept(v.ctx, party, v.form.Get("ID"))
	}
	if errors.Is(err, store.ErrNotFound) {
		http.Error(v.w, "There is no such assertion.", http.StatusNotFound)
		return nil
	}
	switch status, err := v.statusFor(err); {
	case err != nil:
		return err
	case status.Code != samlp.Success:
		http.Error(v.w, status.Message, http.StatusForbidden)
	default:
		v.Audit.For(v.r).Line(slog.LevelInfo, "query answered", slog.String("rp", party.EntityID), slog.String("query", "URI"))
		v.w.Header().Set("Content-Type", "application/samlassertion+xml")
		_, _ = v.w.Write(kept.Text) // A caller that has gone cannot be told.
	}
	return nil
}
