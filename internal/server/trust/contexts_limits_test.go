package trust_test

import (
	"testing"
	"time"

	"example.com/cardbridge/cards"
	"example.com/cardbridge/claims"
	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/ststest/wsclient"
	. "example.com/cardbridge/internal/testenv"
	"example.com/cardbridge/internal/wire/trustmsg"
	"example.com/cardbridge/internal/wire/wssec"
	"example.com/cardbridge/internal/xml/ns"
	"example.com/cardbridge/internal/xml/xmldsig"
	"example.com/cardbridge/proofkeys"
	"example.com/cardbridge/tokens"
)

// Another service that got alice's request could add a signature of its own, and keep the context.
func TestEachPublicKeyMustNameThisService(t *testing.T) {
	s := newProtectedScene(t)
	call := s.write(asksForContext, s.at("/trust"), signedBy(s.certificate("client")), signOnly, leavingUnsigned("To"))
	other := s.certificate("stranger")
	signature, err := xmldsig.Signer{Key: other.Private, KeyInfo: wssec.KeyInfo(other.Reference)}.SignDetached(
		wssec.Target(call.Security().SelectElement("Timestamp")), wssec.Target(call.Envelope.Header.SelectElement("To")))
	OK(t, err)
	call.Security().AddChild(other.Token)
	call.Security().AddChild(signature)
	s.send(call).Refused("FailedCheck", "must name this service")

	// An endorsement names what the message signature does.
	s.open(endorsedBy(s.certificate("client")))
	s.reply(asksForContext, endorsedBy(s.certificate("client")), leavingUnsigned("To")).Refused("FailedCheck", "must name")
}

func TestAContextFromAPersonalCard(t *testing.T) {
	s := newProtectedScene(t)
	personal, err := model.NewPersonalCard("AAAA", Pair(t, "proof").Key.Public())
	OK(t, err)
	card := s.IssueCard("alice", model.Card{Credential: model.CardCredential{Kind: cards.SelfIssued, PPID: "AAAA", PersonalCard: personal}})
	selfIssued := func(oneUse bool) edit {
		return withBearer(s.element(s.Forge(tokens.SelfIssuer, "proof", func(a *tokens.Assertion) {
			a.Claims.Add(claims.PPID, "AAAA")
			a.Conditions.OneTimeUse = oneUse
		})))
	}
	t.Run("it ends with the token", func(t *testing.T) {
		s.t = t
		context := s.open(s.mixed, selfIssued(false))
		s.under(context).Refused("InvalidRequest", "names no card")
		s.under(context, func(r *wsclient.Request) {
			ns.IC.AddText(ns.IC.Add(r.Body, "InformationCardReference"), "CardId", card.ID)
		}).Granted()
		s.Clock.Advance(10 * time.Minute)
		s.under(context).Refused("BadContextToken")
	})
	t.Run("a token for one use opens none", func(t *testing.T) {
		s.t = t
		s.reply(s.mixed, asksForContext, selfIssued(true)).Refused("RequestFailed", "for one use")
	})
	t.Run("a revoked card does nothing", func(t *testing.T) {
		s.t = t
		context := s.open(s.mixed, withPassword)
		s.EditCard(card.ID, func(c *model.Card) { c.Revoke(s.Clock.Now()) })
		for _, request := range []edit{
			about(trustmsg.Trust13, trustmsg.Cancel, context.id.Reference()),
			about(trustmsg.Trust13, trustmsg.Renew, context.id.Reference()),
			asksForContext,
		} {
			s.reply(s.mixed, request, selfIssued(false)).Refused("FailedAuthentication", "withdrawn")
		}
		s.under(context).Granted()
	})
}

func TestCancellingAContextUsesUpABearerToken(t *testing.T) {
	s := newProtectedScene(t)
	context := s.open(s.mixed, withBearer(s.bearerToken()))
	bearer := withBearer(s.bearerToken())
	s.reply(s.mixed, bearer, about(trustmsg.Trust13, trustmsg.Cancel, context.id.Reference())).Granted()
	s.reply(s.mixed, bearer).Refused("InvalidSecurity", "replay")
}

func TestWhatAContextCannotBeIsRefused(t *testing.T) {
	s := newProtectedScene(t)
	trust := trustmsg.Trust13.Namespace()
	ask := func(change edit, code, words string) {
		t.Helper()
		s.reply(s.mixed, withPassword, asksForContext, change).Refused(code, words)
	}
	ask(func(r *wsclient.Request) { r.Body.SelectElement("TokenType").SetText(string(tokens.TypeSAML20)) },
		"InvalidRequest", "another TokenType")
	ask(func(r *wsclient.Request) {
		trust.AddText(r.Body, "KeyType", trustmsg.Trust13.KeyTypeURI(proofkeys.Bearer))
	}, "InvalidRequest", "symmetric key")
	const oneAtATime = "one at a time and for the caller"
	ask(actingFor(ns.Trust14, "ActAs", s.bearerToken()), "InvalidRequest", oneAtATime)
	ask(actingFor(ns.Trust13, "OnBehalfOf", s.bearerToken()), "InvalidRequest", oneAtATime)
	ask(aimedAt(trustmsg.Validate, s.open(s.mixed, withPassword).Token), "InvalidRequest", oneAtATime)
	ask(func(r *wsclient.Request) {
		batch := trust.New("RequestSecurityTokenCollection")
		batch.AddChild(r.Body)
		r.Body = batch
	}, "InvalidRequest", oneAtATime)
	ask(about(trustmsg.Trust13, trustmsg.Cancel, s.bearerToken()), "InvalidRequest", "not a security context")
	ask(func(r *wsclient.Request) {
		ns.WSU.AddText(trust.Add(r.Body, "Lifetime"), "Expires", "2001-01-01T00:00:00Z")
	},
		"ExpiredData", "has ended")
}

func TestAContextKeepsTheLimitsOfItsToken(t *testing.T) {
	s := newProtectedScene(t)
	limited := func(count int) edit {
		return withBearer(s.element(s.PartnerToken(tokens.SAML20, func(a *tokens.Assertion) {
			a.Conditions.Proxy = &tokens.ProxyRestriction{Count: &count}
			a.Conditions.NotOnOrAfter = s.Clock.Now().Add(time.Minute)
		})))
	}
	s.under(s.open(s.mixed, limited(0))).Refused("RequestFailed")
	context := s.open(s.mixed, limited(2))
	token := s.tokenIn(s.under(context))
	Equal(t, *token.Conditions.Proxy.Count, 1)
	Equal(t, token.Conditions.NotOnOrAfter.After(context.expires), false)

	// Like its token, it is no sign-in with which to renew one.
	own := s.reply(s.mixed, withPassword).Granted().Token
	s.under(s.open(s.mixed, endorsedBy(s.symmetricToken())), aimedAt(trustmsg.Renew, own)).Refused("RequestFailed", "signing in again")
	s.under(s.open(s.mixed, withPassword), aimedAt(trustmsg.Renew, own)).Granted()

	delegated := s.open(s.mixed, withBearer(s.element(s.PartnerToken(tokens.SAML20, func(a *tokens.Assertion) {
		a.Conditions.Delegates = []tokens.Delegate{{Name: tokens.NameID{Value: "portal"}}}
	}))))
	Contains(t, s.under(delegated).Text, "portal</")
}

func TestAContextEndsWhenItsTokenIsCancelled(t *testing.T) {
	s := newProtectedScene(t)
	key := s.symmetricToken()
	context := s.open(s.mixed, endorsedBy(key))
	s.under(context).Granted()
	s.reply(s.mixed, withPassword, aimedAt(trustmsg.Cancel, key.Token)).Granted()
	s.under(context).Refused("BadContextToken")
}
