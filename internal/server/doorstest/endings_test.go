package doorstest

import (
	"cmp"
	"crypto/tls"
	"log/slog"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/beevik/etree"

	"example.com/cardbridge/claims"
	"example.com/cardbridge/internal/base/lists"
	"example.com/cardbridge/internal/core/issuer"
	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/service/audit"
	"example.com/cardbridge/internal/service/authority"
	"example.com/cardbridge/internal/service/issuing"
	"example.com/cardbridge/internal/ststest"
	. "example.com/cardbridge/internal/testenv"
	"example.com/cardbridge/internal/wire/samlp"
	"example.com/cardbridge/internal/xml/xmltree"
	"example.com/cardbridge/proofkeys"
	"example.com/cardbridge/relyingparty"
	"example.com/cardbridge/tokens"
	"example.com/cardbridge/wstrust"
)

func (s scene) isSignedIn(browser *Agent) bool {
	return failure(s.tokenOn(s.wsfed(browser, frontEnd))) == nil
}

func (s scene) signInWith(token *wstrust.Token) *Agent {
	browser := s.browser()
	browser.Submit(s.wsfed(browser, frontEnd), "xmlToken", string(token.XML))
	return browser
}

func (s scene) siteToken(browser *Agent) *wstrust.Token {
	s.t.Helper()
	token, err := s.tokenNamed(browser, "")
	OK(s.t, err)
	return token
}

func (s scene) vouchesForAlice() bool {
	_, err := s.requester().Authentications(s.t.Context(), named("alice", ""), "")
	if err != nil {
		Equal(s.t, err, relyingparty.ErrNoAssertion)
	}
	return err == nil
}

func TestASessionEndsWithItsCredential(t *testing.T) {
	alicesCertificate := Pair(t, "ec-alice")
	byCertificate := func(s scene) *Agent {
		browser := s.browser(alicesCertificate.TLS())
		browser.Submit(s.wsfed(browser, frontEnd), "method", "certificate")
		return browser
	}
	var card string
	byCard := func(s scene) *Agent {
		card = s.IssueCard("alice", model.Card{Claims: []string{claims.Name}, Expires: s.Clock.Now().Add(time.Hour)}).ID
		request := bearerFor(s.URL + "/sign-in")
		request.CardID = card
		return s.signInWith(s.issue(s.Client(), request))
	}
	var source *wstrust.Token
	byToken := func(s scene) *Agent {
		request := bearerFor(ststest.EntityID)
		request.Lifetime = time.Minute
		source = s.issue(s.Client(), request)
		return s.signInWith(s.issue(s.bearing(source), bearerFor(s.URL+"/sign-in")))
	}
	newPassword := func(s scene) { s.EditUser("alice", func(u *model.User) { u.PasswordHash = "another" }) }
	for name, c := range map[string]struct {
		signIn func(scene) *Agent
		end    func(scene)
	}{
		"a new password":                   {func(s scene) *Agent { return s.signInAs("alice") }, newPassword},
		"a new password, by a certificate": {byCertificate, newPassword},
		"a certificate that was removed for a moment": {byCertificate, func(s scene) {
			s.EditUser("alice", func(u *model.User) { u.Certificates = nil })
			s.EditUser("alice", func(u *model.User) {
				u.Certificates = []model.Certificate{{Certificate: alicesCertificate.Certificate}}
			})
		}},
		"a revoked card":    {byCard, func(s scene) { s.EditCard(card, func(c *model.Card) { c.Revoke(s.Clock.Now()) }) }},
		"an expired card":   {byCard, func(s scene) { s.Clock.Advance(time.Hour) }},
		"a cancelled token": {byToken, func(s scene) { OK(s.t, s.Client().Cancel(s.t.Context(), source)) }},
		"an expired token":  {byToken, func(s scene) { s.Clock.Advance(6 * time.Minute) }},
	} {
		t.Run(name, func(t *testing.T) {
			s := newScene(t)
			browser := c.signIn(s)
			token := s.siteToken(browser)
			Equal(t, s.vouchesForAlice(), true)
			c.end(s)
			Equal(t, s.isValid(token), false)
			Equal(t, s.vouchesForAlice(), false)
			Equal(t, s.isSignedIn(browser), false)
			Contains(t, browser.Get(s.URL+"/account/").Text, `name="username"`)
		})
	}
}

func TestACardsSessionOutlastsTheTokenThatCarriedIt(t *testing.T) {
	s := newScene(t)
	request := bearerFor(s.URL + "/sign-in")
	request.CardID = s.IssueCard("alice", model.Card{Claims: []string{claims.Name}}).ID
	browser := s.signInWith(s.issue(s.Client(), request))
	s.Clock.Advance(7 * time.Hour)
	Equal(t, s.isSignedIn(browser), true)
}

func TestAnOldTokenIsNoFreshSignIn(t *testing.T) {
	s := newScene(t)
	old := s.issue(s.Client(), bearerFor(ststest.EntityID))
	s.Clock.Advance(20 * time.Minute)
	token := s.issue(s.bearing(old), bearerFor(s.URL+"/sign-in"))
	browser := s.browser()
	page := browser.Submit(s.authnRequest(browser, samlp.AuthnRequest{Force: true}), "xmlToken", string(token.XML))
	Fails(t, failure(s.tokenOn(page)), "AuthnFailed", "not fresh")
}

func TestATokenEndsWithItsOwnCredentialOnly(t *testing.T) {
	s := newScene(t)
	client := s.user("")
	client.HTTPClient = s.HTTPClient(Pair(t, "ec-alice").TLS())
	token := s.issue(client, bearerFor(site))
	s.EditUser("alice", func(u *model.User) { u.PasswordHash = "another" })
	Equal(t, s.isValid(token), true)
	s.EditUser("alice", func(u *model.User) { u.Certificates = nil })
	Equal(t, s.isValid(token), false)
}

func TestADelegatedTokenEndsWithItsDelegate(t *testing.T) {
	for name, end := range map[string]func(*model.User){
		"disabled":       disable,
		"a new password": func(u *model.User) { u.PasswordHash = "another" },
	} {
		t.Run(name, func(t *testing.T) {
			s := newScene(t)
			token, err := actAs(holder{scene: s}, s.issue(s.Client(), bearerFor(frontEnd)))
			OK(t, err)
			s.EditUser("portal", end)
			status, err := s.Client().Validate(t.Context(), token, "")
			OK(t, err)
			Equal(t, status.Valid, false)
		})
	}
}

func TestCancellingEndsWhatCameFromATokenAndNothingBeforeIt(t *testing.T) {
	s := newScene(t)
	chain := []*wstrust.Token{s.credential(subjects[1])}
	for range 3 {
		chain = append(chain, s.issue(s.bearing(chain[len(chain)-1]), bearerFor(ststest.EntityID)))
	}
	OK(t, s.Client().Cancel(t.Context(), chain[2]))
	Equal(t, s.isValid(chain[3]), false)
	Equal(t, s.isValid(chain[1]), true)
	OK(t, s.Client().Cancel(t.Context(), chain[0]))
	Equal(t, s.isValid(chain[1]), false)
}

func TestRenewalsGoOnAndEndWithTheFirstToken(t *testing.T) {
	s := newScene(t)
	first := s.issue(s.Client(), bearerFor(site))
	latest := first
	for range 45 {
		s.Clock.Advance(20 * time.Minute)
		var err error
		latest, err = s.Client().Renew(t.Context(), latest, 0)
		OK(t, err)
	}
	OK(t, s.Client().Cancel(t.Context(), first))
	OK(t, s.Store.DeleteExpired(t.Context(), s.Clock.Now().Add(9*time.Hour)))
	Equal(t, s.isValid(latest), false)
}

func TestATokenIsExchangedOnlySoOften(t *testing.T) {
	s := newScene(t)
	token := s.credential(subjects[0])
	for range 39 {
		token = s.issue(s.bearing(token), bearerFor(ststest.EntityID))
	}
	Fails(t, failure(presentAsCredential(holder{scene: s}, token)), "exchanged too often")
}

func TestWhatWaitsForASiteEndsWithTheSession(t *testing.T) {
	s := newScene(t)
	h := s.signIn(subjects[0])
	artifact := h.artifact()
	transient, err := s.read(s.tokenNamed(h.browser, tokens.FormatTransient))
	OK(t, err)
	ask := func() error {
		return failure(s.requester().Attributes(t.Context(), tokens.Subject{Name: transient.Subject.Name}, claims.Set{}))
	}
	OK(t, ask())
	answer, err := s.requester().Authentications(t.Context(), named("alice", ""), "")
	OK(t, err)

	h.browser.Submit(h.browser.Get(s.URL + "/sign-out"))
	Fails(t, failure(h.resolve(artifact)))
	Fails(t, ask(), "does not know the subject")
	Fails(t, failure(s.fetch(answer.ID)), "no such assertion")
}

func TestSigningInAgainKeepsOnlyWhatStillStands(t *testing.T) {
	s := newScene(t)
	browser := s.signInAs("alice")
	again := func(name string) {
		browser.Submit(s.wsfed(browser, frontEnd, "wfresh", "0"), "username", name, "password", ststest.Password)
	}
	first := s.siteToken(browser)
	s.Clock.Advance(time.Second)
	again("alice")
	Equal(t, s.isValid(first), true)
	s.Clock.Advance(time.Second)
	again("portal")
	Equal(t, s.isValid(first), false)

	// A session that has once ended stays so, and its user can start another in the same browser.
	partners := s.signInVia(ststest.Partner, "grace", "grace@navy.example")
	s.editIssuer(func(i *model.TrustedIssuer) { i.Label = "" })
	Equal(t, s.isSignedIn(partners), false)
	s.editIssuer(asUpstream)
	Equal(t, s.isSignedIn(partners), false)
	OK(t, failure(s.tokenOn(s.viaPartner(partners, "grace", nil))))
}

func TestAPartnersSessionFollowsLinksAndRules(t *testing.T) {
	s := newScene(t)
	grace := s.signInVia(ststest.Partner, "grace", "grace@navy.example")
	s.AddUser("grace", func(u *model.User) { u.Links = []model.Link{{Authority: ststest.Partner, Subject: "grace"}} })
	Equal(t, s.isSignedIn(grace), false)

	ada := s.signInVia(ststest.Partner, "ada", "ada@partner.example")
	s.editIssuer(func(i *model.TrustedIssuer) { i.Rules = ststest.Rules(t, "require givenname Ada") })
	Equal(t, s.isSignedIn(ada), false)
}

// logOut has a browser bring the partner's LogoutRequest, and returns the status of the answer.
func (s scene) logOut(browser *Agent, name tokens.NameID, index string) string {
	sender := s.partnerSender()
	s.redirect(browser, sender, sender.LogoutRequest(s.URL+"/saml2/slo", name, index))
	lines := strings.Split(strings.TrimSpace(s.Log.String()), "\n")
	return lines[len(lines)-1]
}

func withIndex(index string) func(*tokens.Assertion) {
	return func(a *tokens.Assertion) { a.Authentications[0].SessionIndex = index }
}

func TestAProvidersLogoutEndsTheSessionsThatItNames(t *testing.T) {
	for _, subject := range []string{"grace", "alice-there"} {
		t.Run(subject, func(t *testing.T) {
			s := newScene(t)
			var browsers []*Agent
			for _, index := range []string{"one", "two", "three"} {
				browser := s.browser()
				s.viaPartner(browser, subject, withIndex(index))
				browsers = append(browsers, browser)
			}
			bystander := s.signInVia(ststest.Partner, "ada", "ada@partner.example")
			token := s.siteToken(browsers[1])
			name := tokens.NameID{Value: subject, NameQualifier: ststest.Partner}

			Contains(t, s.logOut(browsers[0], name, "two"), "signed out")
			Equal(t, slices.Equal(lists.Map(browsers, s.isSignedIn), []bool{true, false, true}), true)
			Equal(t, s.isValid(token), false)
			Contains(t, s.logOut(browsers[0], name, "four"), "no such session")

			sender := s.partnerSender()
			Contains(t, s.bySOAP(sender, sender.LogoutRequest("", name, ""), "", ""), "status:Success")
			Equal(t, slices.ContainsFunc(browsers, s.isSignedIn), false)
			Equal(t, s.isSignedIn(bystander), true)
		})
	}
}

func TestAnAssertionThatItsLogoutOvertookSignsNobodyIn(t *testing.T) {
	const overtaken = "has signed you out"
	grace := tokens.NameID{Value: "grace"}
	for name, index := range map[string]string{"by its index": "index", "without an index": ""} {
		t.Run(name, func(t *testing.T) {
			s := newScene(t)
			browser := s.browser()
			late := s.partnersAnswer(s.wsfed(browser, frontEnd, "whr", ststest.Partner), "grace", nil)
			s.Clock.Advance(time.Millisecond)
			s.logOut(s.browser(), grace, index)
			Fails(t, failure(s.tokenOn(browser.Submit(late))), overtaken)
			Equal(t, s.isSignedIn(browser), false)
			OK(t, failure(s.tokenOn(s.viaPartner(browser, "grace", withIndex("new")))))
		})
	}
	t.Run("until the logout expires", func(t *testing.T) {
		s := newScene(t)
		s.logOut(s.browser(), grace, "index")
		Fails(t, failure(s.tokenOn(s.viaPartner(s.browser(), "grace", nil))), overtaken)
		OK(t, failure(s.tokenOn(s.viaPartner(s.browser(), "grace", func(a *tokens.Assertion) {
			a.Subject.Name.Value = "ada"
		}))))
		s.Clock.Advance(20 * time.Minute)
		OK(t, failure(s.tokenOn(s.viaPartner(s.browser(), "grace", nil))))
	})
	t.Run("a sign-in from before it", func(t *testing.T) {
		s := newScene(t)
		s.logOut(s.browser(), grace, "")
		page := s.viaPartner(s.browser(), "grace", func(a *tokens.Assertion) {
			a.Authentications[0].Instant = a.IssueInstant.Add(-time.Minute)
		})
		Fails(t, failure(s.tokenOn(page)), overtaken)
	})
}

func TestOurRecipientMayBeInALaterConfirmation(t *testing.T) {
	s := newScene(t)
	secondIsOurs := func(a *tokens.Assertion) {
		ours := a.Subject.Confirmations[0]
		ours.Recipient = cmp.Or(ours.Recipient, s.URL+"/trust")
		theirs := ours
		theirs.Recipient = "https://elsewhere.example.test/"
		a.Subject.Name.Value = "grace"
		a.Subject.Confirmations = []tokens.Confirmation{theirs, ours}
	}
	h := holder{scene: s}
	for _, exchange := range []func(holder, *wstrust.Token) (*wstrust.Token, error){presentAsCredential, actAs, convert} {
		token := s.parse(s.PartnerToken(tokens.SAML20, secondIsOurs))
		OK(t, failure(exchange(h, token)))
		Fails(t, failure(exchange(h, token)), "replay")
	}
	OK(t, failure(s.oauth(url.Values{"subject_token": {s.PartnerToken(tokens.SAML20, secondIsOurs)}})))
	OK(t, failure(s.tokenOn(s.viaPartner(s.browser(), "grace", secondIsOurs))))
}

func TestAOneTimeHolderOfKeyTokenIsDelegatedOnceWithProofByTLS(t *testing.T) {
	s := newScene(t)
	proof := Pair(t, "ec-proof")
	request := bearerFor(site)
	request.ActAs = s.parse(s.PartnerToken(tokens.SAML20, func(a *tokens.Assertion) {
		a.Subject.Name.Value = "grace"
		a.Conditions.OneTimeUse = true
		key := proofkeys.FromCertificate(proof.Certificate)
		a.Subject.Confirmations[0] = tokens.Confirmation{Method: tokens.HolderOfKey, Key: key}
	}))
	portal := s.user("portal")
	Fails(t, failure(portal.Issue(t.Context(), request)), "only with proof")
	portal.HTTPClient = s.HTTPClient(proof.TLS())
	OK(t, failure(portal.Issue(t.Context(), request)))
	Fails(t, failure(portal.Issue(t.Context(), request)), "replay")
	Fails(t, failure(s.oauthOverTLS(request.ActAs, proof.TLS())), "replay")
}

// oauthOverTLS presents a holder-of-key token as a credential, with its key as the client certificate.
func (s scene) oauthOverTLS(token *wstrust.Token, certificate tls.Certificate) (*wstrust.Token, error) {
	s.certificates = []tls.Certificate{certificate}
	return s.oauth(url.Values{"subject_token": {string(token.XML)}})
}

func TestADelegatedTokenEndsWithTheTokenThatItsDelegateSignedInWith(t *testing.T) {
	for name, end := range map[string]func(scene, *wstrust.Token){
		"cancelled": func(s scene, token *wstrust.Token) { OK(s.t, s.Client().Cancel(s.t.Context(), token)) },
		"its issuer removed": func(s scene, _ *wstrust.Token) {
			OK(s.t, s.Store.Issuers().Remove(s.t.Context(), ststest.Partner))
		},
	} {
		t.Run(name, func(t *testing.T) {
			s := newScene(t)
			s.EditUser("portal", func(u *model.User) { u.Links = []model.Link{{Authority: ststest.Partner, Subject: "p"}} })
			credential := s.credential(subject{trait: linked, there: "p"})
			request := bearerFor(site)
			request.ActAs = s.issue(s.Client(), bearerFor(frontEnd))
			token := s.issue(s.bearing(credential), request)
			Equal(t, s.isValid(token), true)
			end(s, credential)
			Equal(t, s.isValid(token), false)
		})
	}
}

func TestAKeptAssertionMayHaveClaimsThatAreMadeForIt(t *testing.T) {
	s := newScene(t)
	fetch := func(token *wstrust.Token) error { return failure(s.fetch(s.Check(t, token.XML).ID)) }
	request := bearerFor(site)
	request.TokenType = tokens.TypeSAML11
	OK(t, fetch(s.issue(s.user("portal"), request))) // It has only the name that stands in for attributes.
	request.ActAs = s.issue(s.Client(), bearerFor(frontEnd))
	OK(t, fetch(s.issue(s.user("portal"), request)))

	s.EditParty(site, func(p *model.RelyingParty) { p.Release = []string{claims.Name} })
	named := s.issue(s.Client(), bearerFor(site))
	s.EditUser("alice", func(u *model.User) { u.Claims.Add(claims.Name, "Alice Example") })
	Fails(t, fetch(named), "no such assertion")
}

func TestATokenOfFormat6EndsWithAnyCredentialOfItsUser(t *testing.T) {
	s := newScene(t)
	alice, err := s.Store.User(t.Context(), "alice")
	OK(t, err)
	old := s.parse(s.Forge(ststest.EntityID, "signing", func(a *tokens.Assertion) {
		lineage := issuer.Lineage{First: a.IssueInstant, Expires: a.Conditions.NotOnOrAfter, Renewable: true}
		lineage.UserID = alice.ID
		a.ID = s.Env().Config.Lineage.ID(lineage)
		a.Subject.Name.Value = "alice"
		a.Conditions.AudienceRestrictions = [][]string{{site}}
	}))
	renewed, err := s.Client().Renew(t.Context(), old, 0)
	OK(t, err)
	Equal(t, s.isValid(renewed), true)
	s.EditUser("alice", func(u *model.User) { u.PasswordHash = "another" })
	Equal(t, s.isValid(old), false)
	Equal(t, s.isValid(renewed), false)
}

func TestRenewingAgainAndAgainEscapesNoCancellation(t *testing.T) {
	s := newScene(t)
	chain := []*wstrust.Token{s.issue(s.Client(), bearerFor(site))}
	for range 7 {
		renewed, err := s.Client().Renew(t.Context(), chain[len(chain)-1], 0)
		OK(t, err)
		chain = append(chain, renewed)
	}
	OK(t, s.Client().Cancel(t.Context(), chain[1]))
	Equal(t, s.isValid(chain[0]), true)
	Equal(t, slices.ContainsFunc(chain[1:], s.isValid), false)
}

func TestEvidenceThatSaysTooMuchIsNotUsed(t *testing.T) {
	s := newScene(t)
	env := s.Env()
	for _, audience := range []string{site, ststest.EntityID} { // Only the first is kept.
		s.EditUser("alice", func(u *model.User) { u.Claims.Add(claims.Role, "boss") })
		evidence, err := xmltree.Parse(s.issue(s.Client(), bearerFor(audience)).XML, xmltree.Options{})
		OK(t, err)
		query := samlp.Query{Kind: samlp.DecisionQuery}
		query.Version = tokens.SAML20
		query.Subject = named("alice", "")
		query.Resource = "urn:a"
		query.Actions = []tokens.Action{{Namespace: tokens.ActionsHTTP, Name: "GET"}}
		query.Evidence = []*etree.Element{evidence}
		decide := func() tokens.Effect {
			party, _ := env.Config.RelyingParty(site)
			trail := audit.New(slog.New(slog.DiscardHandler), nil, nil, s.Clock.Now).For(new(http.Request))
			answer, err := authority.New(env, issuing.New(env, nil, trail)).Answer(t.Context(), party, query)
			OK(t, err)
			return answer.Verdict.Effect
		}
		Equal(t, decide(), tokens.Deny)
		s.EditUser("alice", func(u *model.User) { u.Claims.Delete(claims.Role) })
		Equal(t, decide(), tokens.Indeterminate)
	}
}
