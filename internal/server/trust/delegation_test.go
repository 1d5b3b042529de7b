package trust_test

import (
	"fmt"
	"testing"
	"time"

	"example.com/cardbridge/claims"
	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/ststest"
	. "example.com/cardbridge/internal/testenv"
	"example.com/cardbridge/internal/wire/saml"
	"example.com/cardbridge/internal/xml/ns"
	"example.com/cardbridge/relyingparty"
	"example.com/cardbridge/tokens"
	"example.com/cardbridge/wstrust"
)

func actingAs(token *wstrust.Token) func(*wstrust.Request) {
	return func(r *wstrust.Request) { r.ActAs = token }
}

func onBehalfOf(token *wstrust.Token) func(*wstrust.Request) {
	return func(r *wstrust.Request) { r.OnBehalfOf = token }
}

func TestActAs(t *testing.T) {
	s := newScene(t)
	portal := s.user("portal")
	alices := s.get(s.issue(s.Client()))
	s.refused("RequestFailed", "not allowed to use ActAs")(s.issue(portal, actingAs(alices)))
	s.EditParty(ststest.PlainRP, func(p *model.RelyingParty) { p.ActAs = []string{"Portal"} })
	s.refused("RequestFailed")(s.issue(portal, onBehalfOf(alices)))
	s.refused("RequestFailed")(s.issue(portal, actingAs(alices), to(ststest.EncryptedRP)))

	s.Clock.Advance(time.Minute)
	for _, version := range []tokens.Version{tokens.SAML11, tokens.SAML20, tokens.JWT} {
		got := s.read(s.issue(portal, actingAs(alices), as(version)))
		Equal(t, got.Subject.Name.Value+" "+got.Conditions.Delegates[0].Name.Value, "alice portal")
		Equal(t, got.Conditions.NotOnOrAfter.After(alices.Expires), false)
	}
	first := s.get(s.issue(portal, actingAs(alices), as(tokens.SAML11)))
	Contains(t, string(first.XML), `AttributeName="actor"`, `>&lt;Actor&gt;&lt;saml:Attribute `) // As .NET parses it.
	Equal(t, len(s.read(s.issue(portal, actingAs(first), as(tokens.SAML11))).Conditions.Delegates), 2)
	second := s.get(s.issue(portal, actingAs(first)))
	Equal(t, len(s.read(second, nil).Conditions.Delegates), 2)
	s.refused("UnableToRenew")(s.Client().Renew(t.Context(), second, 0))
	OK(t, portal.Cancel(t.Context(), second))
	s.refused("InvalidSecurityToken")(s.issue(portal, actingAs(second)))

	options := s.Options()
	options.AllowDelegation = false
	verifier, err := relyingparty.NewVerifier(options)
	OK(t, err)
	for _, token := range []*wstrust.Token{first, second} {
		_, err = verifier.Verify(t.Context(), token.XML, relyingparty.Presentation{})
		Fails(t, err, "delegation is not allowed")
	}

	held := stolen(s.get(s.issue(s.Client(), s.withKey("proof"))))
	s.refused("InvalidProofKey", "only with proof")(s.issue(portal, actingAs(held)))
	s.get(s.issue(portal, actingAs(held), s.withKey("stranger")))
}

func TestTheRightToDelegateIsTheUsersOwn(t *testing.T) {
	s := newScene(t)
	alices := s.get(s.issue(s.Client()))
	s.EditParty(ststest.PlainRP, func(p *model.RelyingParty) { p.ActAs = []string{partnersAlice, "portal"} })
	s.refused("RequestFailed", "not allowed")(s.issue(s.bearing(s.partner(nil)), actingAs(alices)))

	s.EditUser("portal", func(u *model.User) { u.Links = []model.Link{{Authority: ststest.Partner, Subject: "alice"}} })
	s.get(s.issue(s.bearing(s.partner(nil)), actingAs(alices)))
	delegated := func() *wstrust.Client {
		return s.bearing(s.partner(func(a *tokens.Assertion) {
			a.Conditions.Delegates = []tokens.Delegate{{Name: tokens.NameID{Value: "portal"}}}
		}))
	}
	s.refused("RequestFailed", "not allowed")(s.issue(delegated(), actingAs(alices)))
	Equal(t, s.read(s.issue(delegated())).Conditions.Delegates[0].Name.Value, ststest.Partner+"!portal")
}

func TestOnBehalfOf(t *testing.T) {
	s := newScene(t)
	portal := s.user("portal")
	login := func(password string) func(*wstrust.Request) {
		return onBehalfOf(&wstrust.Token{XML: fmt.Appendf(nil, `<UsernameToken xmlns=%q><Username>alice</Username>%s</UsernameToken>`, ns.WSSE, password)})
	}
	s.refused("RequestFailed")(s.issue(portal, login("<Password>wrong</Password>")))
	s.EditParty(ststest.PlainRP, func(p *model.RelyingParty) { p.OnBehalfOf = []string{"portal"} })
	s.refused("FailedAuthentication")(s.issue(portal, login("<Password>wrong</Password>")))
	s.refused("InvalidRequest", "Password")(s.issue(portal, login("")))
	issued := s.get(s.issue(portal, login("<Password>"+ststest.Password+"</Password>")))
	got := s.read(issued, nil)
	Equal(t, fmt.Sprint(got.Subject.Name.Value, got.Conditions.Delegates), "alice[]")
	s.refused("UnableToRenew")(s.Client().Renew(t.Context(), issued, 0))

	theirs := s.partner(nil)
	Equal(t, s.read(s.issue(portal, onBehalfOf(theirs))).Subject.Name.Value, partnersAlice)
	s.refused("InvalidSecurity", "used before")(s.issue(portal, onBehalfOf(theirs)))
}

func TestOneRelyingPartysRulesDoNotReachTheNext(t *testing.T) {
	s := newScene(t)
	OK(t, s.Store.RelyingParties().Add(t.Context(), model.RelyingParty{
		EntityID: "urn:front", Release: []string{claims.Role, claims.GivenName}, Rules: ststest.Rules(t, "constant role admin"),
	}))
	s.EditParty(ststest.PlainRP, func(p *model.RelyingParty) { p.ActAs = []string{"portal"} })
	for client, want := range map[*wstrust.Client]string{s.Client(): "Alice", s.bearing(s.partner(nil)): "Alicia"} {
		front := s.get(s.issue(client, to("urn:front")))
		Contains(t, string(front.XML), ">admin<")
		next := string(s.get(s.issue(s.user("portal"), actingAs(front))).XML)
		Contains(t, next, ">"+want+"<")
		Lacks(t, next, ">admin<")
	}
}

func TestADelegatesOwnKeyGainsItNothing(t *testing.T) {
	s := newScene(t)
	s.EditParty(ststest.PlainRP, func(p *model.RelyingParty) {
		p.OnBehalfOf = []string{"portal"}
		p.Quirks = []model.Quirk{model.VMwareShape}
	})
	alices := s.get(s.issue(s.Client(), s.withKey("proof")))
	portal := s.user("portal")
	s.get(s.issue(s.bearing(alices), to(ststest.EncryptedRP)))

	rebound := s.get(s.issue(portal, onBehalfOf(stolen(alices)), s.withKey("stranger")))
	s.refused("InvalidScope")(s.issue(s.bearing(rebound), to(ststest.EncryptedRP), s.withKey("stranger")))
	portal.Certificate = new(Pair(t, "stranger").TLS())
	s.refused("InvalidProofKey")(s.issue(portal, onBehalfOf(rebound)))
}

func TestOurOneTimeTokenIsDelegatedOnce(t *testing.T) {
	s := newScene(t)
	s.EditParty(ststest.PlainRP, func(p *model.RelyingParty) { p.ActAs = []string{"portal"} })
	once := s.get(s.issue(s.bearing(s.partner(func(a *tokens.Assertion) { a.Conditions.OneTimeUse = true }))))
	s.get(s.issue(s.user("portal"), actingAs(once)))
	s.refused("InvalidSecurity")(s.issue(s.user("portal"), actingAs(once)))
}

func TestAnActorClaimNamesADelegateInEveryFormat(t *testing.T) {
	s := newScene(t)
	for _, version := range formats {
		token := s.parse(s.PartnerToken(version, func(a *tokens.Assertion) { a.Claims.Add(saml.ActorClaim, "portal") }))
		delegates := s.read(s.issue(s.bearing(token))).Conditions.Delegates
		Equal(t, len(delegates), 1)
		Equal(t, delegates[0].Name.Value, ststest.Partner+"!portal")
	}
}
