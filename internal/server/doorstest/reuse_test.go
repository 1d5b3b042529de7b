package doorstest

import (
	"net/url"
	"testing"
	"time"

	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/ststest"
	. "example.com/cardbridge/internal/testenv"
	"example.com/cardbridge/internal/xml/xmltree"
	"example.com/cardbridge/tokens"
	"example.com/cardbridge/wstrust"
)

const reuseFlag = "--reusable-bearer"

// A presentation is one way to hand in a token that is addressed to the service.
type presentation func(holder, *wstrust.Token) (*wstrust.Token, error)

var atWSTrust = map[string]presentation{
	"header":     presentAsCredential,
	"ActAs":      actAs,
	"OnBehalfOf": onBehalfOf,
	"Validate":   convert,
}

var atOAuth = map[string]presentation{
	"exchange": func(h holder, token *wstrust.Token) (*wstrust.Token, error) {
		return h.oauth(url.Values{"subject_token": {string(token.XML)}})
	},
	"SAML grant": func(h holder, token *wstrust.Token) (*wstrust.Token, error) {
		return h.oauth(url.Values{"grant_type": {"saml2-bearer"}, "assertion": {string(token.XML)}})
	},
	"subject of an actor": func(h holder, token *wstrust.Token) (*wstrust.Token, error) {
		actor := h.issue(h.user("portal"), bearerFor(ststest.EntityID))
		return h.oauth(url.Values{"actor_token": {string(actor.XML)}, "subject_token": {string(token.XML)}})
	},
}

func (s scene) allowReuse(allowed bool) {
	s.editIssuer(func(i *model.TrustedIssuer) { i.ReusableBearer = allowed })
}

func (s scene) partnersBearer(version tokens.Version) *wstrust.Token {
	return s.parse(s.PartnerToken(version, func(a *tokens.Assertion) { a.Subject.Name.Value = "grace" }))
}

// wantFinalReplay wants a replay that the flag would not help with, and so does not name.
func wantFinalReplay(t *testing.T, err error) {
	t.Helper()
	Fails(t, err, "replay")
	Lacks(t, err.Error(), reuseFlag)
}

func TestAReusableBearerTokenPassesAtWSTrustWhileTheAdminSaysSo(t *testing.T) {
	s := newScene(t)
	for name, present := range atWSTrust {
		for _, version := range []tokens.Version{tokens.SAML11, tokens.SAML20} {
			t.Run(name+" "+string(version), func(t *testing.T) {
				h := holder{scene: s.in(t)}
				token := h.partnersBearer(version)
				OK(t, failure(present(h, token)))
				Fails(t, failure(present(h, token)), "replay", reuseFlag, ststest.Partner)

				h.allowReuse(true)
				for _, again := range atWSTrust {
					OK(t, failure(again(h, token)))
				}

				h.allowReuse(false)
				Fails(t, failure(present(h, token)), "replay", reuseFlag)
			})
		}
	}
	Contains(t, s.Log.String(), "sts issuer update "+ststest.Partner+" "+reuseFlag)
}

func TestAReusableBearerTokenStillEnds(t *testing.T) {
	h := holder{scene: newScene(t)}
	h.allowReuse(true)
	token := h.partnersBearer(tokens.SAML20)
	OK(t, failure(presentAsCredential(h, token)))
	h.Clock.Advance(24 * time.Hour)
	for _, present := range atWSTrust {
		Fails(t, failure(present(h, token)), "expired")
	}
}

func TestOneTimeTokensAndOurOwnAreNeverReusable(t *testing.T) {
	s := newScene(t)
	s.allowReuse(true)
	oneTime := func(version tokens.Version) func(holder) *wstrust.Token {
		return func(h holder) *wstrust.Token {
			return h.parse(h.PartnerToken(version, func(a *tokens.Assertion) {
				a.Subject.Name.Value = "grace"
				a.Conditions.OneTimeUse = true
			}))
		}
	}
	for kind, get := range map[string]func(holder) *wstrust.Token{
		"OneTimeUse":               oneTime(tokens.SAML20),
		"DoNotCacheCondition":      oneTime(tokens.SAML11),
		"ours, from the partner's": anExchangedCredential,
		"ours, for a user":         func(h holder) *wstrust.Token { return h.issue(h.Client(), bearerFor(ststest.EntityID)) },
	} {
		for name, present := range atWSTrust {
			t.Run(kind+" in "+name, func(t *testing.T) {
				h := holder{scene: s.in(t), subject: subject{trait: foreign, there: "grace"}}
				token := get(h)
				OK(t, failure(present(h, token)))
				wantFinalReplay(t, failure(present(h, token)))
			})
		}
	}
}

func TestAReusableBearerTokenPassesOnceAtOAuth(t *testing.T) {
	s := newScene(t)
	s.allowReuse(true)
	for name, present := range atOAuth {
		t.Run(name, func(t *testing.T) {
			h := holder{scene: s.in(t)}
			token := h.partnersBearer(tokens.SAML20)
			OK(t, failure(present(h, token)))
			wantFinalReplay(t, failure(present(h, token)))
			for _, elsewhere := range atWSTrust {
				wantFinalReplay(t, failure(elsewhere(h, token)))
			}

			for _, elsewhere := range atWSTrust {
				token = h.partnersBearer(tokens.SAML20)
				OK(t, failure(elsewhere(h, token)))
				wantFinalReplay(t, failure(present(h, token)))
			}
		})
	}
}

func TestAReusableBearerTokenSignsABrowserInOnlyIfItIsUnused(t *testing.T) {
	h := holder{scene: newScene(t)}
	h.allowReuse(true)
	// answer returns the partner's form for a new browser, and the token in it, which WS-Trust takes too.
	answer := func() (*Agent, Page, *wstrust.Token) {
		browser := h.scene.browser()
		form := h.partnersAnswer(h.wsfed(browser, frontEnd, "whr", ststest.Partner), "grace", func(a *tokens.Assertion) {
			anywhere := tokens.Confirmation{Method: tokens.Bearer, NotOnOrAfter: a.Conditions.NotOnOrAfter}
			a.Subject.Confirmations = append([]tokens.Confirmation{anywhere}, a.Subject.Confirmations...)
		})
		response, err := xmltree.DecodeBase64(form.Fields.Get("SAMLResponse"))
		OK(t, err)
		token, err := tokenIn(string(response))
		OK(t, err)
		return browser, form, token
	}

	browser, form, token := answer()
	OK(t, failure(presentAsCredential(h, token)))
	wantFinalReplay(t, failure(h.tokenOn(browser.Submit(form))))

	browser, form, token = answer()
	OK(t, failure(h.tokenOn(browser.Submit(form))))
	wantFinalReplay(t, failure(presentAsCredential(h, token)))
}
