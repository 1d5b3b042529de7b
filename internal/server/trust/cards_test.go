package trust_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"example.com/cardbridge/cards"
	"example.com/cardbridge/claims"
	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/ststest"
	. "example.com/cardbridge/internal/testenv"
	"example.com/cardbridge/internal/xml/ns"
	"example.com/cardbridge/internal/xml/xmltree"
	"example.com/cardbridge/tokens"
)

func naming(id string, version int) string {
	return fmt.Sprintf(`<ic:InformationCardReference><ic:CardId>%s</ic:CardId><ic:CardVersion>%d</ic:CardVersion></ic:InformationCardReference>`, id, version)
}

func asking(claimTypes ...string) string {
	list := `<Claims>`
	for _, claimType := range claimTypes {
		list += `<ic:ClaimType Uri="` + claimType + `"/>`
	}
	return list + `</Claims>`
}

const unknownCard = "UnknownInformationCardReference"

func TestACardIsHonouredOnlyForItsUserWhileItLasts(t *testing.T) {
	s := ststest.Start(t)
	s.AddUser("bob", func(*model.User) {})
	card := s.IssueCard("alice", model.Card{Expires: s.Clock.Now().Add(time.Hour)})
	bobs := s.IssueCard("bob", model.Card{})
	use := func(id string, version int) ststest.Reply {
		return s.Post(t, request(naming(id, version), plainScope, bearer))
	}

	token := s.Check(t, []byte(use(card.ID, 1).Text))
	Equal(t, token.Subject.Name.Value, "")
	Equal(t, card.Issuer, token.Issuer)
	Equal(t, len(card.TokenTypes), 6)
	s.Post(t, Replace(t, request(naming(card.ID, 1), plainScope, bearer), "<ic:CardVersion>1</ic:CardVersion>", "")).Granted()
	use(card.ID, 0).Refused("InvalidRequest")

	unknown := use("urn:unknown", 1).Refused(unknownCard, "Ask its issuer")
	Equal(t, unknown.Subcode.Namespace, ns.IC)
	Equal(t, unknown.Detail[0].Tag+xmltree.Text(unknown.Detail[0]), "InformationCardReferenceurn:unknown1")
	s.EditCard(bobs.ID, func(c *model.Card) { c.Version = 2 })
	Equal(t, use(bobs.ID, 1).Refused(unknownCard).Reason, unknown.Reason)
	use(card.ID, 2).Refused(unknownCard)

	s.EditCard(card.ID, func(c *model.Card) { c.Version = 2 })
	Equal(t, xmltree.Text(use(card.ID, 1).Refused("InformationCardRefreshRequired", "newer version").Detail[0]), card.ID+"1")
	use(card.ID, 2).Granted()
	s.Clock.Advance(time.Hour)
	use(card.ID, 2).Refused(unknownCard)
	s.Clock.Advance(-time.Hour)
	s.EditCard(card.ID, func(c *model.Card) { c.Revoke(s.Clock.Now()) })
	use(card.ID, 2).Refused(unknownCard)
}

func TestANewUserOfTheSameNameInheritsNoCard(t *testing.T) {
	s := ststest.Start(t)
	card := s.IssueCard("alice", model.Card{})
	OK(t, s.Store.RemoveUser(t.Context(), "alice"))
	s.AddUser("alice", func(*model.User) {})
	s.Post(t, request(naming(card.ID, 1), plainScope, bearer)).Refused(unknownCard)
}

func TestACardIsHonouredOnlyWithItsCredential(t *testing.T) {
	c := newCaller(t)
	byPassword := naming(c.IssueCard("alice", model.Card{}).ID, 1) + plainScope + bearer
	byCertificate := naming(c.IssueCard("alice", model.Card{Credential: model.CardCredential{Kind: cards.X509}}).ID, 1) + plainScope + bearer
	c.EditUser("alice", func(u *model.User) {
		u.Certificates = append(u.Certificates, model.Certificate{Certificate: Pair(t, "proof").Certificate})
	})
	c.Post(t, c.signed("client", byPassword)).Refused(unknownCard)
	c.Post(t, request(byCertificate)).Refused(unknownCard)
	c.Post(t, c.signed("proof", byCertificate)).Refused(unknownCard)
	c.Post(t, c.signed("client", byCertificate)).Granted()
	c.Post(t, envelope("", byCertificate), Pair(t, "client").TLS()).Granted()
}

func TestACardLimitsTheClaims(t *testing.T) {
	s := ststest.Start(t)
	card := naming(s.IssueCard("alice", model.Card{Claims: []string{claims.GivenName, claims.DateOfBirth}}).ID, 1)
	Equal(t, fmt.Sprint(s.Check(t, []byte(s.Post(t, request(card, plainScope, bearer)).Text)).Claims.Types()), fmt.Sprint([]string{claims.GivenName}))
	fault := s.Post(t, request(card, plainScope, bearer, asking(claims.GivenName, claims.Surname, claims.DateOfBirth))).Refused("FailedRequiredClaims")
	Equal(t, len(fault.Detail), 3) // One is not on the card, and one not released. Then comes the request ID.
}

func TestNonAuditingCards(t *testing.T) {
	s := ststest.Start(t)
	s.Set("default-rp", ststest.PlainRP)
	public := `<KeyType>` + t13 + `/PublicKey</KeyType><UseKey>` + keyValue(t, "proof") + `</UseKey>`
	s.Post(t, request(naming(s.IssueCard("alice", model.Card{}).ID, 1), public)).Refused("MissingAppliesTo", "which site")

	card := naming(s.IssueCard("alice", model.Card{AppliesTo: cards.AppliesToNever}).ID, 1) + asking(claims.DateOfBirth)
	token := s.Check(t, []byte(s.Post(t, request(card, public)).Text))
	Equal(t, fmt.Sprint(token.Conditions.Audiences(), token.Claims.First(claims.DateOfBirth)), "[]1990-01-01")
	s.Post(t, request(card)).Refused("InvalidProofKey")
	s.Post(t, request(card, bearer)).Refused("MissingAppliesTo")
	s.Set("allow-unconstrained-bearer", "true")
	s.Post(t, request(card, bearer)).Granted()
}

func TestPPIDsAreStableAndUnlinkable(t *testing.T) {
	s := ststest.Start(t)
	s.Set("allow-unconstrained-bearer", "true")
	for _, entityID := range []string{ststest.PlainRP, ststest.EncryptedRP} {
		s.EditParty(entityID, func(p *model.RelyingParty) {
			p.Release = []string{claims.PPID}
			p.ReplyURLs = []string{entityID + "login", "https://both.test/"}
		})
	}
	design := model.Card{AppliesTo: cards.AppliesToOptional}
	card := naming(s.IssueCard("alice", design).ID, 1)
	other := naming(s.IssueCard("alice", design).ID, 1)
	pseudonym := func(ppid string) string {
		return `<ic:ClientPseudonym><ic:PPID>` + ppid + `</ic:PPID></ic:ClientPseudonym>`
	}
	ppid := func(parameters string) string {
		return s.Check(t, []byte(s.Post(t, request(parameters, bearer, asking(claims.PPID))).Text)).Claims.First(claims.PPID)
	}
	Equal(t, ppid(card+plainScope), ppid(card+scope(ststest.PlainRP+"login")+pseudonym("AAAA")))
	Equal(t, ppid(card+pseudonym("AAAA")), ppid(card+pseudonym("AAAA")))
	seen := map[string]bool{"AAAA": true, "": true}
	for _, parameters := range []string{card + plainScope, card + scope(ststest.EncryptedRP), other + plainScope, plainScope, card + pseudonym("AAAA"), card + pseudonym("BBBB")} {
		value := ppid(parameters)
		Equal(t, seen[value], false)
		seen[value] = true
	}
	s.Post(t, request(card, bearer, asking(claims.PPID))).Refused("FailedRequiredClaims")
	s.Post(t, request(card, bearer, scope("https://both.test/"))).Refused("InvalidScope")
}

func TestDisplayToken(t *testing.T) {
	s := ststest.Start(t)
	s.EditParty(ststest.EncryptedRP, func(p *model.RelyingParty) {
		p.Release = append(p.Release, claims.PPID)
		p.NeedsName = true
	})
	parameters := naming(s.IssueCard("alice", model.Card{}).ID, 1) + scope(ststest.EncryptedRP) + bearer + asking(claims.Role, claims.PPID)
	Equal(t, len(s.Post(t, request(parameters)).Granted().Display.Claims), 0)
	for wish, want := range map[string]string{"de-CH": "de Rolle", "FR": "fr Rôle", "ja": "en Role", "": "en Role"} {
		reply := s.Post(t, request(parameters, `<ic:RequestDisplayToken xml:lang="`+wish+`"/>`))
		display := reply.Granted().Display
		friendly, err := cards.FriendlyID(s.Check(t, []byte(reply.Text)).Claims.First(claims.PPID))
		OK(t, err)
		Equal(t, display.Language+" "+display.Claims[0].Tag, want)
		Equal(t, display.Claims[0].Value+"|"+display.Claims[1].Value+"|"+display.Claims[2].Value, "reader, editor|"+friendly+"|alice")
	}
}

func TestASelfIssuedCredentialNeedsPPIDAndKeyTogether(t *testing.T) {
	s := ststest.Start(t)
	backedBy := func(user, ppid string) string {
		personal, err := model.NewPersonalCard(ppid, Pair(t, "proof").Key.Public())
		OK(t, err)
		return s.IssueCard(user, model.Card{Credential: model.CardCredential{Kind: cards.SelfIssued, PPID: ppid, PersonalCard: personal}}).ID
	}
	s.AddUser("bob", func(u *model.User) { u.Claims.Add(claims.GivenName, "Bob") })
	id := backedBy("alice", "AAAA")
	bobs := backedBy("bob", "AAAA")
	others := backedBy("alice", "CCCC")
	presenting := func(ppid, key, audience, parameters string) string {
		token := s.Forge(tokens.SelfIssuer, key, func(a *tokens.Assertion) {
			a.Claims.Add(claims.PPID, ppid)
			a.Conditions.AudienceRestrictions[0][0] = audience
		})
		return Replace(t, request(parameters, plainScope, bearer), username, token)
	}
	good := func(parameters string) string { return presenting("AAAA", "proof", ststest.EntityID, parameters) }

	refusal := s.Post(t, presenting("AAAA", "stranger", ststest.EntityID, naming(id, 1))).Refused("FailedAuthentication")
	Equal(t, s.Post(t, presenting("BBBB", "proof", ststest.EntityID, naming(id, 1))).Refused("FailedAuthentication").Reason, refusal.Reason)
	s.Post(t, presenting("", "proof", ststest.EntityID, naming(id, 1))).Refused("FailedAuthentication")
	s.Post(t, presenting("AAAA", "proof", "https://site.test/", naming(id, 1))).Refused("InvalidScope")
	s.Post(t, good("")).Refused("InvalidRequest", "names no card")
	s.Post(t, good(naming(others, 1))).Refused(unknownCard)
	s.Post(t, good(naming(s.IssueCard("alice", model.Card{}).ID, 1))).Refused(unknownCard)

	s.EditParty(ststest.PlainRP, func(p *model.RelyingParty) { p.ActAs = []string{"alice"} })
	held := s.Post(t, request(plainScope, bearer)).Granted().Token
	text, err := xmltree.Marshal(xmltree.Extract(held))
	OK(t, err)
	s.Post(t, good("<ActAs>"+string(text)+"</ActAs>")).Refused("RequestFailed", "not allowed to use ActAs")
	s.Post(t, good(naming(id, 1)+"<ActAs>"+string(text)+"</ActAs>")).Refused("InvalidRequest", "for someone else")
	converting := good("<TokenType>" + string(tokens.TypeSAML20) + "</TokenType><ValidateTarget>" + string(text) + "</ValidateTarget>")
	s.Post(t, strings.ReplaceAll(converting, "/Issue<", "/Validate<")).Refused("InvalidRequest", "A personal card signs in only")

	for card, want := range map[string]string{id: "Alice", bobs: "Bob"} {
		message := good(naming(card, 1))
		Equal(t, s.Check(t, []byte(s.Post(t, message).Text)).Claims.First(claims.GivenName), want)
		s.Post(t, message).Refused("InvalidSecurity", "replay")
	}
	s.EditCard(id, func(c *model.Card) { c.Revoke(s.Clock.Now()) })
	s.Post(t, good(naming(id, 1))).Refused(unknownCard)
	s.EditUser("bob", func(u *model.User) { u.Disabled = true })
	s.Post(t, good(naming(bobs, 1))).Refused("FailedAuthentication")
}
