package browser

import (
	"cmp"
	"errors"
	"log/slog"
	"net/http"
	"net/url"
	"path"
	"slices"
	"strings"

	"github.com/beevik/etree"

	"example.com/cardbridge/internal/core/issuer"
	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/data/store"
	"example.com/cardbridge/internal/server/samlhttp"
	"example.com/cardbridge/internal/server/session"
	"example.com/cardbridge/internal/service/mint"
	"example.com/cardbridge/internal/wire/metadata"
	"example.com/cardbridge/internal/wire/pullticket"
	"example.com/cardbridge/internal/wire/samlp"
	"example.com/cardbridge/internal/xml/ns"
	"example.com/cardbridge/internal/xml/xmltree"
	"example.com/cardbridge/proofkeys"
)

// complete gives the relying party its token.
func (v *visit) complete(f flow, login session.Login) error {
	if v.User = login.Principal.Name; f.Party == "" {
		http.Redirect(v.W, v.R, ownPage(f.Next, login.User), http.StatusSeeOther)
		return nil
	}
	party, err := v.Registered(f.Party)
	if err != nil {
		return err
	}
	f.locator = pullticket.NewLocator()
	grant, token, err := v.issue(f, party, login)
	if err != nil {
		return v.decline(f, err)
	}
	participant := model.Participant{EntityID: party.EntityID, Name: grant.Assertion.Subject.Name, Index: grant.Assertion.Authentications[0].SessionIndex}
	if f.Reply.Binding == metadata.WSFed {
		participant.CleanupURL = f.Reply.URL
	}
	if err := v.Store.UpdateSession(v.Ctx, login.Handle, func(s *model.Session) { session.Join(s, participant) }); err != nil {
		return err
	}
	v.setCommonDomainCookie()
	switch f.Reply.Binding {
	case metadata.WSFed:
		return v.postResult(f, grant, token)
	case byTicket:
		return v.sendTicket(f, grant)
	default:
		return v.respond(f, party, samlp.Status{Code: samlp.Success}, token)
	}
}

func (f flow) delivery(party model.RelyingParty, login session.Login) issuer.Delivery {
	q := f.Request
	d := issuer.Delivery{InResponseTo: f.RequestID, SessionEnd: login.Expires, Subject: q.Subject, NameFormat: q.NameFormat, NameQualifier: q.NameQualifier}
	d.SessionIndex, d.Transient = login.Earlier(party.EntityID)
	if f.Reply.Binding != metadata.WSFed { // WIF refuses a Recipient (ID4157).
		d.Recipient = f.Reply.URL
	}
	if q.Context.Comparison != "" {
		d.Class, _ = q.Context.ClassFor(issuer.Class(login.Principal))
	}
	return d
}

func (v *visit) issue(f flow, party model.RelyingParty, login session.Login) (issuer.Grant, *etree.Element, error) {
	if err := v.check(f, party, login); err != nil {
		return issuer.Grant{}, nil, err
	}
	delivery := f.delivery(party, login)
	if login.Handle != "" && delivery.SessionIndex == "" {
		delivery.SessionIndex = v.Store.SessionIndex(login.Session, party.EntityID)
	}
	request := issuer.Request{Principal: login.Principal, AppliesTo: f.Party, TokenType: f.TokenType, Key: issuer.KeyRequest{Type: proofkeys.Bearer}, Delivery: &delivery}
	grant, err := v.Authority().Issuer(v.Ctx).Decide(request, v.Now())
	if err != nil {
		return grant, nil, err
	}
	if f.Reply.Binding == byTicket {
		grant.Assertion.ID = pullticket.Ticket{Locator: f.locator}.AssertionID()
	}
	token, err := v.Authority().Mint(v.Ctx, grant, mint.Wishes{})
	if err == nil {
		err = v.Authority().Remember(v.Ctx, party, grant.Assertion.Subject.Name, login.Principal.UserID, cmp.Or(delivery.SessionEnd, grant.Assertion.Conditions.NotOnOrAfter))
	}
	if err == nil {
		v.Audit.For(v.R).Issued(login.Principal, grant, slog.String("operation", path.Base(string(f.Reply.Binding))))
	}
	return grant, token, err
}

// decline tells a SAML 2.0 relying party why it gets no token. WS-Federation and tickets have no way to.
func (v *visit) decline(f flow, err error) error {
	if f.Reply.Binding == metadata.WSFed || f.Reply.Binding == byTicket || !samlhttp.IsRefusal(err) {
		return err
	}
	status, _ := errors.AsType[*samlp.Status](err)
	if status == nil {
		status = &samlp.Status{Code: samlp.Responder, Detail: samlp.RequestDenied, Message: err.Error()}
		if refusal, ok := errors.AsType[*issuer.Refusal](err); ok && refusal.Code == issuer.InvalidName {
			status.Code, status.Detail = samlp.Requester, samlp.InvalidNameIDPolicy
		}
	}
	party, lookupErr := v.Registered(f.Party)
	if lookupErr != nil {
		return lookupErr
	}
	v.LogRefused(string(status.Detail), err)
	return v.respond(f, party, *status, nil)
}

// ownPage keeps the sign-in from being a redirect to anywhere.
func ownPage(wanted string, user model.User) string {
	u, err := url.Parse(wanted)
	switch {
	case err == nil && (strings.HasPrefix(u.Path, "/admin/") && user.Admin || u.Path == "/account/") && !strings.Contains(u.Path, ".."):
		return (&url.URL{Path: u.Path, RawQuery: u.RawQuery}).String()
	case user.Admin:
		return "/admin/"
	}
	return "/account/"
}

// respond sends a Response, with token unless that is nil.
func (v *visit) respond(f flow, party model.RelyingParty, status samlp.Status, token *etree.Element) error {
	sender := v.Sender(party.Algorithms)
	response := sender.Response("Response", f.Reply.URL, f.RequestID, status, token)
	switch f.Reply.Binding {
	case metadata.PAOS:
		// Only the assertion is signed, since some clients rewrite the Response.
		envelope := samlp.Envelope(response)
		samlp.AddBlock(envelope, ns.ECP, "Response").CreateAttr("AssertionConsumerServiceURL", f.Reply.URL)
		return samlp.Answer(v.W, http.StatusOK, envelope.ContentType(), envelope)
	case metadata.Artifact:
		if err := sender.Sign(response); err != nil {
			return err
		}
		text, err := xmltree.Marshal(response)
		artifact := samlp.NewArtifact(sender.EntityID)
		if err == nil {
			err = store.Park(v.Ctx, v.Store, artifactKey(party.EntityID, artifact), v.Now().Add(artifactLifetime), text)
		}
		if err == nil {
			samlp.Redirect(v.W, v.R, f.Reply.URL, samlp.WithRelayState(url.Values{"SAMLart": {string(artifact)}}, f.State).Encode())
		}
		return err
	default:
		return sender.Send(v.W, v.R, metadata.POST, response, f.State)
	}
}

// replyFor returns where a token goes: a registered address that takes one of
// bindings, which is wanted unless that is empty. An address that metadata does not describe takes any.
func replyFor(party model.RelyingParty, wanted string, bindings ...metadata.Binding) (metadata.Endpoint, error) {
	fits := func(address string) bool {
		return slices.Contains(party.ReplyURLs, address) && (wanted == "" || model.EntityKey(address) == model.EntityKey(wanted))
	}
	if endpoint, found := party.Endpoints.First(func(e metadata.Endpoint) bool {
		return e.Service == metadata.Consumer && slices.Contains(bindings, e.Binding) && fits(e.URL)
	}); found {
		return endpoint, nil
	}
	for _, address := range party.ReplyURLs {
		if _, described := party.Endpoints.First(func(e metadata.Endpoint) bool { return e.Service == metadata.Consumer && e.URL == address }); !described && fits(address) {
			return metadata.Endpoint{Binding: bindings[0], URL: address}, nil
		}
	}
	return metadata.Endpoint{}, samlhttp.Refusef("the reply address %.200q is not registered for %s with this protocol and binding", wanted, party.EntityID)
}
