package trust_test

import (
	"context"
	"fmt"
	"testing"
	"time"

	"example.com/cardbridge/claims"
	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/data/store"
	"example.com/cardbridge/internal/service/issuing"
	"example.com/cardbridge/internal/ststest"
	. "example.com/cardbridge/internal/testenv"
	"example.com/cardbridge/internal/wire/convert"
	"example.com/cardbridge/internal/wire/saml"
	"example.com/cardbridge/internal/wire/soap"
	"example.com/cardbridge/internal/wire/wssec"
	"example.com/cardbridge/internal/xml/ns"
	"example.com/cardbridge/internal/xml/xmldsig"
	"example.com/cardbridge/internal/xml/xmlenc"
	"example.com/cardbridge/internal/xml/xmltree"
	"example.com/cardbridge/proofkeys"
	"example.com/cardbridge/relyingparty"
	"example.com/cardbridge/tokens"
	"example.com/cardbridge/wstrust"
)

const partnersAlice = ststest.Partner + "!alice"

func TestEveryFormatBecomesEveryOther(t *testing.T) {
	s := newScene(t)
	for _, from := range formats {
		for i, version := range formats {
			source := func() *wstrust.Token { return s.parse(s.PartnerToken(from, nil)) }
			caller := s.bearing(source())
			converter := s.user("portal")
			caller.Version = wstrust.Version(i % 2)
			converter.Version = wstrust.Version(i % 2)
			for _, got := range []*relyingparty.Token{s.read(s.issue(caller, as(version))), s.read(converter.Convert(t.Context(), source(), wish(as(version))))} {
				Equal(t, got.Version, version)
				Equal(t, got.Subject.Name.Value, partnersAlice)
				Equal(t, got.Claims.First(claims.GivenName)+got.Claims.First(claims.Surname), "Alicia")
				Equal(t, got.Conditions.NotOnOrAfter.After(s.Clock.Now().Add(10*time.Minute)), false)
			}
		}
	}
	Contains(t, s.Log.String(), "claims dropped", claims.Surname)
	Lacks(t, s.Log.String(), "Forbidden", "Alicia")
}

func TestEachRefusalOfATokenHasItsOwnFault(t *testing.T) {
	s := newScene(t)
	used := s.partner(nil)
	cancelled := s.partner(nil)
	s.get(s.issue(s.bearing(used)))
	OK(t, s.user("portal").Cancel(t.Context(), cancelled))
	addressedTo := func(audiences ...[]string) *wstrust.Token {
		return s.partner(func(a *tokens.Assertion) { a.Conditions.AudienceRestrictions = audiences })
	}
	for _, c := range []struct {
		token        *wstrust.Token
		fault, words string
	}{
		{s.parse(s.Forge("urn:stranger", "partner", func(*tokens.Assertion) {})), "FailedAuthentication", "not trusted"},
		{s.parse(s.Forge(ststest.Partner, "stranger", func(*tokens.Assertion) {})), "FailedAuthentication", "not pinned"},
		{s.parse(s.Forge(ststest.EntityID, "signing", func(*tokens.Assertion) {})), "FailedAuthentication", "admin's command"},
		{addressedTo([]string{ststest.PlainRP}), "InvalidScope", "another audience"},
		{addressedTo([]string{s.URL + "/site"}), "InvalidScope", "another audience"},
		{addressedTo([]string{ststest.EntityID}, []string{"urn:other"}), "InvalidScope", "another audience"},
		{addressedTo(), "InvalidScope", "no audience"},
		{s.partner(func(a *tokens.Assertion) { a.Subject.Confirmations[0].Recipient = "urn:other" }), "InvalidScope", "delivered"},
		{s.parse(s.PartnerToken(tokens.JWT, func(a *tokens.Assertion) {
			a.Authentications = []tokens.Authentication{{Instant: a.IssueInstant, Method: "\x01"}}
		})), "UnsupportedSecurityToken", "control character"},
		{used, "InvalidSecurity", "used before"},
		{cancelled, "InvalidSecurityToken", "cancelled"},
		{s.partner(func(a *tokens.Assertion) {
			a.Conditions.NotBefore = time.Time{}
			a.Conditions.NotOnOrAfter = a.IssueInstant.Add(-time.Hour)
		}), "ExpiredData", "expired"},
		{s.partner(func(a *tokens.Assertion) {
			a.Conditions.NotBefore = time.Time{}
			a.Conditions.NotOnOrAfter = a.IssueInstant.Add(-time.Second)
		}), "ExpiredData", "last longer"},
		{s.partner(func(a *tokens.Assertion) { a.Subject.Name.Value = "" }), "UnsupportedSecurityToken", "name its subject"},
	} {
		s.refused(c.fault, c.words)(s.issue(s.bearing(c.token)))
		s.refused(c.fault, c.words)(s.user("portal").Convert(t.Context(), c.token, wish()))
	}
	s.get(s.issue(s.bearing(addressedTo([]string{s.URL + "/trust"}))))
	s.Trust(func(i *model.TrustedIssuer) { i.Audiences = []string{"api://sts"} })
	s.get(s.issue(s.bearing(addressedTo([]string{"api://sts"}))))

	vouched := s.partner(func(a *tokens.Assertion) { a.Subject.Confirmations[0].Method = tokens.SenderVouches })
	s.refused("FailedCheck")(s.issue(s.bearing(vouched)))
	s.refused("UnsupportedSecurityToken")(s.user("portal").Convert(t.Context(), vouched, wish()))
}

func TestARefusalDoesNotUseABearerTokenUp(t *testing.T) {
	s := newScene(t)
	caller := s.bearing(s.partner(nil))
	s.refused("InvalidScope")(s.issue(caller, to("urn:typo")))
	s.get(s.issue(caller))
}

func TestRefusalsOfAnEncryptedTokenLookAlike(t *testing.T) {
	s := newScene(t)
	key, err := s.Store.Key(t.Context(), store.Encryption)
	OK(t, err)
	encrypted := func(token *wstrust.Token) *wstrust.Client {
		e, err := xmltree.Parse(token.XML, xmltree.Options{})
		OK(t, err)
		e, err = (&xmlenc.Recipient{Certificate: key.Certificate}).Encrypt(e)
		OK(t, err)
		token.XML, err = xmltree.Marshal(e)
		OK(t, err)
		return s.bearing(token)
	}
	s.get(s.issue(encrypted(s.partner(nil))))
	s.refused("FailedAuthentication", "encrypted token was not accepted")(s.issue(encrypted(s.partner(func(a *tokens.Assertion) { a.Conditions.AudienceRestrictions = nil }))))
	Contains(t, s.Log.String(), "names no audience")
}

func TestAHolderOfKeyTokenNeedsItsKey(t *testing.T) {
	s := newScene(t)
	portal := s.user("portal")
	for _, version := range formats {
		token := s.partnerKeyToken(version)
		Equal(t, s.read(s.issue(s.bearing(token))).Confirmation.Method, tokens.Bearer)
		Equal(t, s.read(portal.Convert(t.Context(), token, wish())).Confirmation.Method, tokens.Bearer)

		s.refused("FailedCheck", "without proof")(s.issue(s.bearing(stolen(token))))
		s.refused("InvalidProofKey")(portal.Convert(t.Context(), stolen(token), wish()))
		s.refused("InvalidProofKey")(portal.Convert(t.Context(), stolen(token), wish(s.withKey("stranger"))))
		kept := s.read(portal.Convert(t.Context(), stolen(token), wstrust.Request{AppliesTo: ststest.PlainRP, TokenType: tokens.TypeSAML11}))
		Equal(t, kept.Confirmation.Key.Equal(proofkeys.FromPublicKey(token.PrivateKey.Public())), true)
	}
	elsewhere := s.partner(func(a *tokens.Assertion) {
		a.Subject.Confirmations[0] = tokens.Confirmation{Method: tokens.HolderOfKey, Key: proofkeys.FromCertificate(Pair(t, "proof").Certificate)}
		a.Conditions.AudienceRestrictions[0][0] = "urn:other"
	})
	s.refused("InvalidScope")(portal.Convert(t.Context(), elsewhere, wstrust.Request{AppliesTo: ststest.PlainRP, TokenType: tokens.TypeSAML11}))
}

func TestAnotherIssuersAliceIsNotOurs(t *testing.T) {
	s := newScene(t)
	named := func(subject, claim string) *wstrust.Client {
		return s.bearing(s.partner(func(a *tokens.Assertion) {
			a.Subject.Name = tokens.NameID{Value: subject, Format: "urn:oasis:names:tc:SAML:1.0:assertion#emailAddress"}
			a.Claims.Add(claims.Name, claim)
		}))
	}
	s.Trust(func(i *model.TrustedIssuer) { i.Accept = []string{claims.Name} })
	got := s.read(s.issue(named("alice", "alice")))
	Equal(t, got.Subject.Name.Value+" "+got.Claims.First(claims.Name), partnersAlice+" "+partnersAlice)

	s.Trust(func(i *model.TrustedIssuer) {
		i.Accept = []string{claims.Name, claims.GivenName}
		i.KeepSubject = true
	})
	Equal(t, s.read(s.issue(named("a@b.test", "carol"))).Subject.Name, tokens.NameID{Value: "a@b.test", Format: "urn:oasis:names:tc:SAML:1.1:nameid-format:emailAddress"})
	s.refused("RequestFailed", "not linked")(s.issue(named("ALICE", "carol")))
	s.refused("RequestFailed", "not linked")(s.issue(named("carol", "alice")))

	s.EditUser("alice", func(u *model.User) { u.Links = []model.Link{{Authority: ststest.Partner, Subject: "a@b.test"}} })
	got = s.read(s.issue(named("a@b.test", "portal")))
	Equal(t, fmt.Sprint(got.Subject.Name.Value, got.Claims.Values(claims.Name), got.Claims.Values(claims.GivenName)), "alice[alice] [Alice Alicia]")
	otherTenant := s.partner(func(a *tokens.Assertion) { a.Subject.Name = tokens.NameID{Value: "a@b.test", NameQualifier: "other"} })
	Equal(t, s.read(s.issue(s.bearing(otherTenant))).Subject.Name.Value, "other!a@b.test")
	s.EditUser("alice", func(u *model.User) { u.Disabled = true })
	s.refused("FailedAuthentication", "disabled")(s.issue(named("a@b.test", "x")))
}

func TestAnIssuersLimitsAndRules(t *testing.T) {
	s := newScene(t)
	decision := tokens.Decision{Resource: "urn:door", Effect: tokens.Permit, Actions: []tokens.Action{{Namespace: "urn:verbs", Name: "open"}}}
	member := func(group string) *wstrust.Client {
		return s.bearing(s.partner(func(a *tokens.Assertion) {
			a.Claims.Add("memberOf", group, "other")
			a.Decisions = []tokens.Decision{decision}
			a.Conditions.OneTimeUse = true
			a.Authentications = []tokens.Authentication{{Instant: a.IssueInstant, Method: convert.Class + "Kerberos", SessionNotOnOrAfter: a.IssueInstant.Add(time.Minute)}}
		}))
	}
	Equal(t, len(s.read(s.issue(member("staff"))).Decisions), 0)
	s.Trust(func(i *model.TrustedIssuer) {
		i.Accept = []string{claims.Role}
		i.Parties = []string{ststest.PlainRP}
		i.AcceptDecisions = true
		i.Rules = ststest.Rules(t, "preset ldap", "require group staff", "filter group s.*", "map group staff employee", "rename group role")
	})
	got := s.read(s.issue(member("staff"), as(tokens.SAML11)))
	Equal(t, fmt.Sprint(got.Claims.Values(claims.Role), got.Decisions, got.Conditions.OneTimeUse), fmt.Sprint("[employee] ", []tokens.Decision{decision}, true))
	Equal(t, got.Authentications[0].Method, "urn:ietf:rfc:1510")
	Equal(t, got.Conditions.NotOnOrAfter.After(s.Clock.Now().Add(time.Minute)), false)
	s.refused("RequestFailed")(s.issue(member("guest")))
	s.refused("InvalidScope", "may not get tokens for")(s.issue(member("staff"), to(ststest.EncryptedRP)))
}

func TestProxyRestrictionIsObeyedAndCountedDown(t *testing.T) {
	s := newScene(t)
	limited := func(count *int, audiences ...string) *wstrust.Client {
		return s.bearing(s.partner(func(a *tokens.Assertion) {
			a.Conditions.Proxy = &tokens.ProxyRestriction{Count: count, Audiences: audiences}
		}))
	}
	Equal(t, *s.read(s.issue(limited(new(2)))).Conditions.Proxy.Count, 1)
	s.refused("RequestFailed", "no further")(s.issue(limited(new(0))))
	s.refused("RequestFailed", "only SAML 2.0")(s.issue(limited(new(2)), as(tokens.JWT)))
	s.refused("InvalidScope", "ProxyRestriction")(s.issue(limited(nil, "urn:other")))
	s.refused("RequestFailed", "only SAML 2.0")(s.issue(limited(nil, ststest.PlainRP), as(tokens.SAML11)))
	s.get(s.issue(limited(nil, ststest.PlainRP)))
}

func TestSubjectsThatDoNotVeryStronglyMatchAreRefused(t *testing.T) {
	s := newScene(t)
	e, err := xmltree.Parse([]byte(s.PartnerToken(tokens.SAML11, func(a *tokens.Assertion) {
		a.Authentications = []tokens.Authentication{{Instant: a.IssueInstant, Method: "urn:method"}}
	})), xmltree.Options{})
	OK(t, err)
	name := e.FindElements("//NameIdentifier")[1]
	name.Parent().RemoveChild(name)
	e.RemoveChild(e.FindElement("Signature"))
	OK(t, xmldsig.Signer{Key: Pair(t, "partner").Key}.SignEnveloped(xmldsig.Target{ID: saml.ID(e), Element: e}, len(e.Child)))
	xml, err := xmltree.Marshal(e)
	OK(t, err)
	s.refused("UnsupportedSecurityToken", "statement 2", "very strongly")(s.issue(s.bearing(s.parse(string(xml)))))
}

func TestRequestedValuesAreGrantedOnlyIfHeld(t *testing.T) {
	s := newScene(t)
	asking := func(requests ...claims.Request) func(*wstrust.Request) {
		return func(r *wstrust.Request) { r.Claims = requests }
	}
	got := s.read(s.issue(s.Client(), asking(claims.Request{Type: claims.Role, Value: "editor"}, claims.Request{Type: claims.Role, Value: "admin", Optional: true})))
	Equal(t, fmt.Sprint(got.Claims.Values(claims.Role)), "[editor]")
	s.refused("FailedRequiredClaims", "role")(s.issue(s.Client(), asking(claims.Request{Type: claims.Role, Value: "admin"})))

	s.EditParty(ststest.PlainRP, func(p *model.RelyingParty) { p.Rules = ststest.Rules(t, "require role admin") })
	s.refused("RequestFailed", "may not use")(s.issue(s.Client()))
	Contains(t, s.Log.String(), "require role admin")
}

func TestPasswordDigestTakesOnlyTheGeneratedSecret(t *testing.T) {
	s := newScene(t)
	client := s.Client()
	client.Digest = true
	s.refused("FailedAuthentication")(s.issue(client))
	client.Password = ""
	s.refused("FailedAuthentication")(s.issue(client))
	s.EditUser("alice", func(u *model.User) { s.Store.SetDigestSecret(u, "generated") })
	client.Password = ststest.Password
	s.refused("FailedAuthentication")(s.issue(client))
	client.Password = "generated"
	client.Digest = false
	s.refused("FailedAuthentication")(s.issue(client))

	digested := func() string {
		e := soap.New(ns.SOAP12)
		wssec.Add(e, s.Clock.Now()).AddDigest("alice", "generated", s.Clock.Now())
		token, err := xmltree.Marshal(xmltree.Extract(e.Root.FindElement("//UsernameToken")))
		OK(t, err)
		return Replace(t, request(plainScope, bearer), username, string(token))
	}
	message := digested()
	stale := digested()
	s.Post(t, message).Granted()
	s.Post(t, message).Refused("InvalidSecurity", "replay")
	s.Clock.Advance(time.Hour)
	s.Post(t, stale).Refused("MessageExpired")
}

func TestARenameDoesNotReleaseWhatItsTargetHeld(t *testing.T) {
	s := newScene(t)
	s.EditParty(ststest.PlainRP, func(p *model.RelyingParty) {
		p.Release = []string{claims.Surname}
		p.Rules = ststest.Rules(t, "require role editor", "rename surname role")
	})
	Equal(t, fmt.Sprint(s.read(s.issue(s.Client())).Claims.Values(claims.Role)), "[Example]")
}

func TestAnIssuerWhoseMetadataExpiredIsRefused(t *testing.T) {
	s := newScene(t)
	s.Trust(func(i *model.TrustedIssuer) {
		i.Origin = model.Origin{Feed: ststest.Partner, ValidUntil: s.Clock.Now().Add(time.Minute)}
	})
	s.get(s.issue(s.bearing(s.partner(nil))))
	s.Clock.Advance(2 * time.Minute)
	s.refused("FailedAuthentication", "has expired")(s.issue(s.bearing(s.partner(nil))))
}

func TestASubjectThatXMLCannotHoldIsRefused(t *testing.T) {
	s := newScene(t)
	token := s.parse(s.PartnerToken(tokens.JWT, func(a *tokens.Assertion) { a.Subject.Name.Value = "a\x00" }))
	s.refused("UnsupportedSecurityToken", "does not name its subject")(s.issue(s.bearing(token), as(tokens.JWT)))
}

func TestATicketNeedsAKeytabAndComesAlone(t *testing.T) {
	s := newScene(t)
	for name, words := range map[string]string{"": "no Kerberos keytab", "alice": "send one"} {
		client := s.user(name)
		client.Kerberos = func(context.Context, string) ([]byte, error) { return []byte("ticket"), nil }
		_, err := s.issue(client)
		Fails(t, err, words)
	}
}

func TestATokenWithASymmetricKeyIsNotRestated(t *testing.T) {
	s := newScene(t)
	token := s.read(s.issue(s.Client(), to(ststest.EncryptedRP), func(r *wstrust.Request) { r.KeyType = proofkeys.Symmetric }))
	_, err := issuing.ForAdmin(s.Env()).Decide(t.Context(), issuing.Restate{Token: token, Version: tokens.SAML11})
	Fails(t, err, "cannot be carried over")
}
