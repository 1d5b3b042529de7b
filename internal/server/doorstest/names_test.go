package doorstest

import (
	"fmt"
	"net/url"
	"testing"

	"example.com/cardbridge/claims"
	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/service/admin"
	"example.com/cardbridge/internal/ststest"
	. "example.com/cardbridge/internal/testenv"
	"example.com/cardbridge/internal/wire/samlp"
	"example.com/cardbridge/tokens"
	"example.com/cardbridge/wstrust"
)

const (
	taken = "knows someone else by the name"
	// other is a second trusted issuer, with the partner's key.
	other = "urn:other"
)

func withEmail(address string) func(*tokens.Assertion) {
	return func(a *tokens.Assertion) { a.Claims.Add(claims.EmailAddress, address) }
}

func setEmail(address string) func(*model.User) {
	return func(u *model.User) {
		u.Claims.Delete(claims.EmailAddress)
		u.Claims.Add(claims.EmailAddress, address)
	}
}

func (s scene) trustOther(edit func(*model.TrustedIssuer)) {
	trusted, err := s.Store.Issuers().Get(s.t.Context(), ststest.Partner)
	OK(s.t, err)
	trusted.EntityID = other
	edit(&trusted)
	OK(s.t, s.Store.Issuers().Add(s.t.Context(), trusted))
}

func (s scene) signInAs(name string) *Agent {
	browser := s.browser()
	browser.Submit(s.wsfed(browser, frontEnd), "username", name, "password", ststest.Password)
	return browser
}

// signInVia signs a new browser in at an issuer, which asserts an e-mail address.
func (s scene) signInVia(issuer, subject, address string) *Agent {
	browser := s.browser()
	_, err := s.tokenOn(browser.Submit(s.partnersAnswer(s.wsfed(browser, frontEnd, "whr", issuer), subject,
		func(a *tokens.Assertion) {
			a.Issuer = issuer
			withEmail(address)(a)
		})))
	OK(s.t, err)
	return browser
}

func (s scene) tokenNamed(browser *Agent, format string) (*wstrust.Token, error) {
	return s.tokenOn(s.authnRequest(browser, samlp.AuthnRequest{NameFormat: format}))
}

// nameAt returns the e-mail name identifier that site gets for a browser, or why it gets none.
func (s scene) nameAt(browser *Agent) string {
	a, err := s.read(s.tokenNamed(browser, tokens.FormatEmail))
	if err != nil {
		return err.Error()
	}
	return a.Subject.Name.Value
}

func TestANameThatWasWrittenForOneRelyingPartyIsNoIdentity(t *testing.T) {
	s := newScene(t)
	s.AddUser("boss@corp.example", func(*model.User) {})
	s.EditParty(site, func(p *model.RelyingParty) { p.Release = append(p.Release, claims.Name) })
	mallory := s.signInVia(ststest.Partner, "mallory", "boss@corp.example")
	for _, format := range []string{tokens.FormatEmail, tokens.FormatPersistent, tokens.FormatTransient} {
		token, err := s.tokenNamed(mallory, format)
		OK(t, err)
		for _, exchange := range []func(holder, *wstrust.Token) (*wstrust.Token, error){actAs, onBehalfOf, convert} {
			a, err := s.read(exchange(holder{scene: s}, token))
			OK(t, err)
			Equal(t, a.Subject.Name, tokens.NameID{Value: ststest.Partner + "!mallory", Format: tokens.FormatUnspecified})
			Equal(t, a.Claims.First(claims.Name), ststest.Partner+"!mallory")
		}
	}
}

func TestANameThatAnEmptySAML11TokenRepeatsIsNoIdentity(t *testing.T) {
	s := newScene(t)
	s.editIssuer(func(i *model.TrustedIssuer) { i.Accept = append(i.Accept, claims.Name) })
	s.EditParty(site, func(p *model.RelyingParty) { p.Release = []string{claims.Name} })
	// Such a token's name claim is its name identifier.
	exchanged := s.issue(s.bearing(s.credential(subjects[2])), bearerFor(frontEnd))
	forged := s.Forge(ststest.EntityID, "signing", func(a *tokens.Assertion) {
		a.ID = s.Check(t, exchanged.XML).ID
		a.Conditions.AudienceRestrictions = [][]string{{frontEnd}}
		a.Subject.Name.Value = ststest.Partner + "!grace"
		a.Claims.Add(claims.Name, "boss@corp.example")
	})
	a, err := s.read(actAs(holder{scene: s}, s.parse(forged)))
	OK(t, err)
	Equal(t, a.Claims.First(claims.Name), ststest.Partner+"!grace")
}

func TestAnIssuerCannotGiveAnotherSubjectsName(t *testing.T) {
	s := newScene(t)
	s.trustOther(func(*model.TrustedIssuer) {})
	s.editIssuer(func(i *model.TrustedIssuer) {
		i.KeepSubject = true
		i.Accept = []string{claims.Name}
	})
	pseudonym, err := s.read(s.tokenNamed(s.signInAs("alice"), tokens.FormatPersistent))
	OK(t, err)
	present := func(name tokens.NameID, nameClaim string) error {
		token := s.parse(s.PartnerToken(tokens.SAML20, func(a *tokens.Assertion) {
			a.Subject.Name = name
			a.Claims.Add(claims.Name, nameClaim)
		}))
		_, err := s.bearing(token).Issue(t.Context(), bearerFor(site))
		return err
	}
	OK(t, present(tokens.NameID{Value: "grace!hopper"}, "Grace"))
	for name, words := range map[tokens.NameID]string{
		{Value: other + "!grace"}:                                              "not its issuer's to give",
		{Value: "URN:Other!grace"}:                                             "not its issuer's to give",
		{Value: "grace", NameQualifier: other}:                                 "not its issuer's to give",
		{Value: "ALICE"}:                                                       "name of a user here",
		{Value: "Alice@Corp.example", Format: tokens.FormatEmail}:              "name of a user here",
		{Value: "alice@corp.example"}:                                          "name of a user here",
		{Value: "CN=ec-alice", Format: tokens.FormatX509}:                      "name of a user here",
		{Value: pseudonym.Subject.Name.Value, Format: tokens.FormatPersistent}: taken,
	} {
		t.Run(name.Value, func(t *testing.T) { Fails(t, present(name, "Grace"), words) })
	}
	Fails(t, present(tokens.NameID{Value: "grace"}, other+"!grace"), "not its issuer's to give")
}

func TestAQualifiedNameIsNobodyElses(t *testing.T) {
	s := newScene(t)
	present := func(issuer, name string) (*wstrust.Token, error) {
		token := s.parse(s.PartnerToken(tokens.SAML20, func(a *tokens.Assertion) {
			a.Issuer = issuer
			a.Subject.Name.Value = name
		}))
		return s.bearing(token).Issue(t.Context(), bearerFor(frontEnd))
	}
	earlier, err := present(ststest.Partner, "eu!grace")
	OK(t, err)
	s.trustOther(func(i *model.TrustedIssuer) { i.EntityID = ststest.Partner + "!eu" })
	Fails(t, failure(present(ststest.Partner, "eu!grace")), "not its issuer's to give")
	Equal(t, s.isValid(earlier), false)
	OK(t, failure(present(ststest.Partner+"!eu", "grace")))

	s.AddUser(ststest.Partner+"!ada", func(*model.User) {})
	Fails(t, failure(present(ststest.Partner, "ada")), "name of a user here")
}

func TestTwoIssuersThatKeepNamesDoNotShareOne(t *testing.T) {
	s := newScene(t)
	s.editIssuer(func(i *model.TrustedIssuer) { i.KeepSubject = true })
	s.trustOther(func(*model.TrustedIssuer) {})
	present := func(issuer, party string) error {
		token := s.parse(s.PartnerToken(tokens.SAML20, func(a *tokens.Assertion) {
			a.Issuer = issuer
			a.Subject.Name.Value = "grace"
		}))
		return failure(s.bearing(token).Issue(t.Context(), bearerFor(party)))
	}
	OK(t, present(ststest.Partner, site))
	Fails(t, present(other, site), taken)
	OK(t, present(other, frontEnd))
	OK(t, present(ststest.Partner, site))
}

func TestAnEmailNameBelongsToTheUserWhoHasIt(t *testing.T) {
	s := newScene(t)
	mallory := s.signInVia(ststest.Partner, "mallory", "ALICE@corp.example")
	Contains(t, s.nameAt(mallory), taken)
	Contains(t, s.Log.String(), `asserts a name identifier of the user \"alice\"`)
	Equal(t, s.nameAt(s.signInVia(ststest.Partner, "alice-there", "x@partner.example")), "alice@corp.example")

	t.Run("through a map rule", func(t *testing.T) {
		s.EditParty(site, func(p *model.RelyingParty) {
			p.Rules = ststest.Rules(t, "map emailaddress alice@corp.example a@site.example")
		})
		Contains(t, s.nameAt(s.signInVia(ststest.Partner, "mallory", "a@site.example")), taken)
	})
	t.Run("lent to a linked user who has none", func(t *testing.T) {
		s.AddUser("bob", func(u *model.User) { u.Links = []model.Link{{Authority: ststest.Partner, Subject: "bob"}} })
		Contains(t, s.nameAt(s.signInVia(ststest.Partner, "bob", "alice@corp.example")), taken)
	})
	t.Run("who gets it later", func(t *testing.T) {
		grace := s.signInVia(ststest.Partner, "grace", "new@corp.example")
		Equal(t, s.nameAt(grace), "new@corp.example")
		s.AddUser("new", setEmail("new@corp.example"))
		Contains(t, s.nameAt(grace), taken)
		Equal(t, s.nameAt(s.signInAs("new")), "new@corp.example")
	})
	t.Run("unless only the partner's people get in", func(t *testing.T) {
		s.EditParty(site, func(p *model.RelyingParty) { p.Home = ststest.Partner })
		Equal(t, s.nameAt(mallory), "ALICE@corp.example")
	})
}

func TestAnEmailNameStaysWithWhoeverGotItFirst(t *testing.T) {
	s := newScene(t)
	t.Run("of two users", func(t *testing.T) {
		s.AddUser("admin", setEmail("Alice@corp.example"))
		alice := s.signInAs("alice")
		Equal(t, s.nameAt(alice), "alice@corp.example")
		Contains(t, s.nameAt(s.signInAs("admin")), taken)
		findings, err := admin.New(s.Store).Review(t.Context())
		OK(t, err)
		Contains(t, fmt.Sprint(findings), "admin and alice share an e-mail address")
		s.EditUser("alice", setEmail("moved@corp.example"))
		Equal(t, s.nameAt(s.signInAs("admin")), "Alice@corp.example")
		s.EditUser("alice", setEmail("alice@corp.example"))
		Contains(t, s.nameAt(alice), taken)
		OK(t, s.Store.RemoveUser(t.Context(), "admin"))
		Equal(t, s.nameAt(alice), "alice@corp.example")
	})
	t.Run("of two issuers", func(t *testing.T) {
		s.trustOther(func(*model.TrustedIssuer) {})
		Equal(t, s.nameAt(s.signInVia(ststest.Partner, "grace", "grace@navy.example")), "grace@navy.example")
		Equal(t, s.nameAt(s.signInVia(ststest.Partner, "_transient", "grace@navy.example")), "grace@navy.example")
		rival := s.signInVia(other, "grace", "grace@navy.example")
		Contains(t, s.nameAt(rival), taken)
		s.editIssuer(func(i *model.TrustedIssuer) { i.Parties = []string{frontEnd} })
		Equal(t, s.nameAt(rival), "grace@navy.example")
	})
}

func TestAnEmailNameFollowsTheRules(t *testing.T) {
	s := newScene(t)
	alice := s.signInAs("alice")
	for want, texts := range map[string][]string{
		"InvalidNameIDPolicy":  {`filter emailaddress .*@other\.example`},
		"There is no name":     {`filter emailaddress x`, `constant emailaddress all@corp.example`},
		"a@site.example":       {"map emailaddress alice@corp.example a@site.example"},
		"alice@corp.example":   {"preset ldap"},
		"renamed@site.example": {"preset ldap", `map "mail" alice@corp.example renamed@site.example`},
	} {
		s.EditParty(site, func(p *model.RelyingParty) { p.Rules = ststest.Rules(t, texts...) })
		Contains(t, s.nameAt(alice), want)
	}
}

func TestAFeedsMemberGetsNoTokenUnderAnothersAddress(t *testing.T) {
	s := newScene(t)
	alice := s.signInAs("alice")
	member := model.RelyingParty{EntityID: replyURL, ReplyURLs: []string{"https://hostile.example.test/"}}
	member.Origin.Feed = "https://federation.example.test/"
	OK(t, s.Store.RelyingParties().Add(t.Context(), member))
	Fails(t, failure(s.tokenOn(s.wsfed(alice, replyURL))), "another service's address")
	Fails(t, failure(s.tokenOn(alice.Get(s.URL+"/saml2/sso?providerId="+url.QueryEscape(replyURL)))), "another service's")

	s.EditParty(replyURL, func(p *model.RelyingParty) { p.ReplyURLs = []string{site + "second"} })
	OK(t, failure(s.tokenOn(s.wsfed(alice, replyURL))))
}

// failure returns the error of a call that has a result.
func failure[T any](_ T, err error) error { return err }

func TestAClaimIsNoWayToAnotherSubjectsName(t *testing.T) {
	s := newScene(t)
	s.trustOther(func(*model.TrustedIssuer) {})
	alice := s.signInAs("alice")
	pseudonyms := []string{other + "!grace"}
	for _, format := range []string{tokens.FormatPersistent, tokens.FormatTransient} {
		a, err := s.read(s.tokenNamed(alice, format))
		OK(t, err)
		pseudonyms = append(pseudonyms, a.Subject.Name.Value)
	}
	s.AddUser("eve", func(*model.User) {})
	eve := s.signInAs("eve")
	for _, name := range pseudonyms {
		Contains(t, s.nameAt(s.signInVia(ststest.Partner, "mallory", name)), taken)
		s.EditUser("eve", setEmail(name))
		Contains(t, s.nameAt(eve), taken)
	}
	Equal(t, s.nameAt(s.signInVia(ststest.Partner, "mallory", "Alice")), ststest.Partner+"!Alice")
	s.EditUser("eve", setEmail("Alice"))
	Contains(t, s.nameAt(eve), taken)
	s.EditUser("eve", setEmail("eve"))
	Equal(t, s.nameAt(eve), "eve")
}

func TestANameThatAMapRuleWritesIsItsUsers(t *testing.T) {
	s := newScene(t)
	s.EditParty(site, func(p *model.RelyingParty) {
		p.Rules = ststest.Rules(t, "map emailaddress alice@corp.example chief@corp.example")
	})
	Equal(t, s.nameAt(s.signInAs("alice")), "chief@corp.example")
	Contains(t, s.nameAt(s.signInVia(ststest.Partner, "mallory", "Chief@corp.example")), taken)
	s.editIssuer(func(i *model.TrustedIssuer) { i.KeepSubject = true })
	kept := s.credential(subject{trait: foreign, there: "chief@corp.example"})
	Fails(t, failure(presentAsCredential(holder{scene: s}, kept)), taken)
	s.AddUser("eve", setEmail("Chief@corp.example"))
	Contains(t, s.nameAt(s.signInAs("eve")), taken)
}

func TestAnIssuerThatSpeaksForUsersMayGiveTheirAddresses(t *testing.T) {
	s := newScene(t)
	alice := s.signInAs("alice")
	Equal(t, s.nameAt(alice), "alice@corp.example")
	s.editIssuer(func(i *model.TrustedIssuer) { i.SpeaksForUsers = true })
	s.trustOther(func(*model.TrustedIssuer) {})
	for _, issuer := range []string{ststest.Partner, other} {
		Equal(t, s.nameAt(s.signInVia(issuer, "a1", "alice@corp.example")), "alice@corp.example")
	}
	Equal(t, s.nameAt(alice), "alice@corp.example")

	s.editIssuer(func(i *model.TrustedIssuer) { i.KeepSubject = true })
	present := func(name string) error {
		return failure(presentAsCredential(holder{scene: s}, s.credential(subject{trait: foreign, there: name})))
	}
	OK(t, present("alice@corp.example"))
	Fails(t, present("alice"), "name of a user here")
}

func TestAQueryByAnAddressThatHasMovedFindsNobody(t *testing.T) {
	s := newScene(t)
	s.AddUser("bob", func(u *model.User) {
		u.Links = []model.Link{{Authority: ststest.Partner, Subject: "bob"}}
		u.Claims.Add(claims.GivenName, "Bob")
	})
	s.nameAt(s.signInAs("alice"))
	s.nameAt(s.signInVia(ststest.Partner, "bob", "bob@partner.example"))
	ask := func(address string) error {
		return failure(s.requester().Attributes(t.Context(), named(address, tokens.FormatEmail), claims.Set{}))
	}
	OK(t, ask("alice@corp.example"))
	OK(t, ask("bob@partner.example"))
	s.EditUser("alice", setEmail("moved@corp.example"))
	Fails(t, ask("alice@corp.example"), "does not know the subject")
}

func TestAFeedsMemberCannotSwitchOffAnothersRules(t *testing.T) {
	s := newScene(t)
	s.Set("allow-unregistered-rp", "true")
	s.EditParty(site, func(p *model.RelyingParty) { p.Rules = ststest.Rules(t, "require role editor") })
	ask := func(user string) error { return failure(s.user(user).Issue(t.Context(), bearerFor(replyURL))) }
	member := model.RelyingParty{EntityID: "urn:member", ReplyURLs: []string{replyURL}}
	member.Origin.Feed = "https://federation.example.test/"
	OK(t, s.Store.RelyingParties().Add(t.Context(), member))
	OK(t, ask("alice"))
	Fails(t, ask("portal"), "may not use this service")
	findings, err := admin.New(s.Store).Review(t.Context())
	OK(t, err)
	Contains(t, fmt.Sprint(findings), "another relying party's reply URL too")

	s.EditParty(site, func(p *model.RelyingParty) { p.Origin = member.Origin })
	Fails(t, ask("portal"), "Several relying parties")
	member.EntityID = replyURL
	member.ReplyURLs = nil
	OK(t, s.Store.RelyingParties().Add(t.Context(), member))
	Fails(t, ask("portal"), "another service's address")
}
