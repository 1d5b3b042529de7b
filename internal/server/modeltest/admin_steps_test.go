package modeltest_test

import (
	"encoding/base64"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"golang.org/x/crypto/argon2"

	"example.com/cardbridge/claims"
	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/service/admin"
	. "example.com/cardbridge/internal/testenv"
)

// The names are few and overlap, so that subjects often want the same one.
var (
	userNames = []string{"alice", "bob", "grace", "urn:north!grace"}
	addresses = []string{
		"", "alice@corp.example", "Alice@corp.example", "bob@corp.example", "boss@corp.example", "Boss@corp.example",
		"grace@corp.example", "heidi@corp.example", "grace@else.example",
	}
	foreignNames = []string{
		"grace", "grace", "heidi", "heidi", "alice", "ALICE", portal, "urn:north!grace", "urn:south!heidi",
		"bob@corp.example", "boss@corp.example", certificateSubject("bob"), `<a b="c">&'ä`,
		"grace@corp.example",
	}
)

// changed notes an admin's change in the history.
func (m *machine) changed(format string, args ...any) {
	m.changes++
	m.t.Logf("admin: "+format, args...)
}

func (m *machine) changeUser(u *user, change admin.UserChange) {
	OK(m.t, failure(m.admin.ChangeUser(m.t.Context(), u.name, change)))
}

func emailClaim(address string) *claims.Set {
	var set claims.Set
	if address != "" {
		set.Add(claims.EmailAddress, address)
	}
	return &set
}

func (m *machine) addUser(name, address string) error {
	u := &user{
		name: name, email: address, secret: "first-password", serial: m.next(),
		account:     newSource("the account %s", name),
		password:    newSource("the password of %s", name),
		certificate: newSource("the certificate of %s", name),
	}
	change := admin.UserChange{Claims: emailClaim(address), AddCertificates: []string{m.pem(keyOf(name))}}
	if _, err := m.admin.AddUser(m.t.Context(), name, change); err != nil {
		return err
	}
	m.users = append(m.users, u)
	m.storeCheapHash(u)
	m.issueCard(u)
	return nil
}

// storeCheapHash stores a user's password at Argon2's lowest cost. At the usual one, it would take most of the time.
func (m *machine) storeCheapHash(u *user) {
	salt := fmt.Appendf(nil, "%016d", m.next())
	sum := argon2.IDKey([]byte(u.secret), salt, 1, 8, 1, 32)
	encode := base64.RawStdEncoding.EncodeToString
	m.service.EditUser(u.name, func(record *model.User) {
		record.PasswordHash = "$argon2id$v=19$m=8,t=1,p=1$" + encode(salt) + "$" + encode(sum)
	})
}

func (m *machine) issueCard(u *user) {
	u.card = newSource("the card of %s", u.name)
	u.cardID = m.service.IssueCard(u.name, model.Card{}).ID
}

func (m *machine) addOrRemoveUser() {
	name := pick(m, userNames...)
	u := m.userNamed(name)
	if u == nil {
		address := pick(m, addresses...)
		err := m.addUser(name, address)
		m.changed("add the user %s <%s>: %v", name, address, err)
		// A name with a partner's prefix may be refused now or when it is used.
		if !strings.Contains(name, "!") {
			OK(m.t, err)
		}
		return
	}
	m.changed("remove the user %s", name)
	isUser := func(other *user) bool { return other == u }
	for _, s := range m.ordinarySites() {
		for mode, delegates := range s.delegates {
			s.delegates[mode] = slices.DeleteFunc(delegates, isUser)
		}
		m.saveSite(s)
	}
	OK(m.t, m.admin.RemoveUser(m.t.Context(), name))
	u.removed = true
	u.account.ended = true
	m.users = slices.DeleteFunc(m.users, isUser)
	maps.DeleteFunc(m.links, func(_ foreigner, l link) bool { return l.user == u })
}

// toggle ends a source that stands, and replaces one that has ended.
func toggle(s *source) *source {
	if s.ended {
		return &source{what: s.what}
	}
	s.ended = true
	return s
}

func (m *machine) disableOrEnableUser() { m.toggleAccount(pick(m, m.users...)) }

func (m *machine) toggleAccount(u *user) {
	u.account = toggle(u.account)
	m.changed("%s is disabled: %t", u.name, u.account.ended)
	m.changeUser(u, admin.UserChange{Disabled: new(u.account.ended)})
}

func otherPassword(secret string) string {
	if secret == "first-password" {
		return "second-password"
	}
	return "first-password"
}

func (m *machine) changePassword() {
	u := pick(m, m.users...)
	m.changed("change the password of %s", u.name)
	u.password.ended = true
	u.password = &source{what: u.password.what}
	u.secret = otherPassword(u.secret)
	m.changeUser(u, admin.UserChange{Password: &u.secret})
	m.checkInvariants() // The admin's change must be enough.
	m.storeCheapHash(u)
}

func (m *machine) removeOrRestoreCertificate() { m.toggleCertificate(pick(m, m.users...)) }

func (m *machine) toggleCertificate(u *user) {
	u.certificate = toggle(u.certificate)
	m.changed("the certificate of %s is removed: %t", u.name, u.certificate.ended)
	var certificates []string
	if !u.certificate.ended {
		certificates = append(certificates, m.pem(keyOf(u.name)))
	}
	m.changeUser(u, admin.UserChange{Certificates: &certificates})
}

func (m *machine) changeEmail() {
	u := pick(m, m.users...)
	u.email = pick(m, addresses...)
	if m.oneIn(2) {
		u.email = prefer(m, m.users, func(other *user) bool { return other != u && other.email != "" }).email
	}
	m.changed("%s has the address <%s>", u.name, u.email)
	m.changeUser(u, admin.UserChange{Claims: emailClaim(u.email)})
}

func (m *machine) replaceCard() {
	u := prefer(m, m.users, func(u *user) bool {
		return m.hasTokenFrom(u.card)
	})
	if u.account.ended {
		return
	}
	m.changed("revoke the card of %s, and issue another", u.name)
	OK(m.t, failure(m.admin.RevokeCard(m.t.Context(), admin.CardRef{ID: u.cardID})))
	u.card.ended = true
	m.issueCard(u)
}

func (m *machine) linkOrUnlink() {
	f := foreigner{pick(m, m.partners...), pick(m, "heidi", "alice")}
	record := []model.Link{{Authority: f.partner.id, Subject: f.name}}
	if l, linked := m.links[f]; linked {
		m.changed("unlink %s of %s", f.name, f.partner.id)
		m.changeUser(l.user, admin.UserChange{RemoveLinks: record})
		l.source.ended = true
		delete(m.links, f)
	} else if !f.partner.trust.ended {
		u := pick(m, m.users...)
		m.changed("link %s of %s to %s", f.name, f.partner.id, u.name)
		m.changeUser(u, admin.UserChange{AddLinks: record})
		m.links[f] = link{u, newSource("the link of %s", u.name)}
	}
}

// limitTo returns a change that leaves a list of relying parties with these sites, or with all for none.
func limitTo(sites []*site) admin.PartyLimit {
	limit := admin.PartyLimit{AnyParty: true}
	for _, s := range sites {
		limit.AddParties = append(limit.AddParties, s.id)
	}
	if len(sites) > 0 {
		limit.AddParties = append(limit.AddParties, lobby)
	}
	return limit
}

func (m *machine) drawList() []*site {
	wiki := m.siteLabelled("wiki")
	return pick(m, nil, nil, []*site{wiki, m.siteLabelled("our entity ID")}, []*site{wiki, m.siteLabelled("shop")})
}

func labels(sites []*site) (all []string) {
	for _, s := range sites {
		all = append(all, s.label)
	}
	return all
}

func (m *machine) trustPartner(p *partner) error {
	m.changed("trust %s: keep-subject %t, sites %q", p.id, p.keepSubject, labels(p.sites))
	return failure(m.admin.AddIssuer(m.t.Context(), p.id, admin.IssuerChange{
		Keys: new(m.describePartner(p)), Accept: &[]string{"emailaddress"}, SignInLabel: new(p.id),
		KeepSubject: new(p.keepSubject), PartyLimit: limitTo(p.sites),
	}))
}

func (m *machine) removeOrRestorePartner() { m.toggleTrust(pick(m, m.partners...)) }

func (m *machine) toggleTrust(p *partner) {
	if p.trust.ended {
		OK(m.t, m.trustPartner(p))
	} else {
		m.changed("remove %s", p.id)
		OK(m.t, m.admin.RemoveIssuer(m.t.Context(), p.id))
	}
	p.trust.ended = !p.trust.ended
}

// restoreAll puts back what admins have taken away. Otherwise most requests would soon have several reasons to fail,
// and each would hide the others.
func (m *machine) restoreAll() {
	for _, u := range m.users {
		if u.account.ended {
			m.toggleAccount(u)
		}
		if u.certificate.ended {
			m.toggleCertificate(u)
		}
	}
	for _, p := range m.partners {
		if p.trust.ended {
			m.toggleTrust(p)
		}
	}
}

func (m *machine) changePartner() {
	p := pick(m, m.partners...)
	if p.trust.ended {
		return
	}
	if m.oneIn(2) {
		p.naming().ended = true
		p.keepSubject = !p.keepSubject
		p.naming().ended = false
	} else {
		p.sites = m.drawList()
	}
	m.changed("%s: keep-subject %t, sites %q", p.id, p.keepSubject, labels(p.sites))
	change := admin.IssuerChange{KeepSubject: new(p.keepSubject), PartyLimit: limitTo(p.sites)}
	OK(m.t, failure(m.admin.ChangeIssuer(m.t.Context(), p.id, change)))
}

func (m *machine) changeClient() {
	m.clientSites = m.drawList()
	m.changed("the client has the sites %q", labels(m.clientSites))
	change := admin.ClientChange{PartyLimit: limitTo(m.clientSites)}
	OK(m.t, failure(m.admin.ChangeClient(m.t.Context(), clientID, change)))
}

// ordinarySites returns those that are registered.
func (m *machine) ordinarySites() []*site {
	return slices.DeleteFunc(slices.Clone(m.sites), func(s *site) bool { return s.kind != ordinary || !s.registered })
}

func (m *machine) changeSite() {
	s := pick(m, m.ordinarySites()...)
	switch pick(m, "home", "format", "rule", "signing", "delegates") {
	case "home":
		if home := pick(m, m.partners...); s.home == nil && m.oneIn(2) && !home.trust.ended {
			s.home = home
		} else {
			s.home = nil
		}
	case "format":
		s.format = pick(m, unspecified, email, persistent)
	case "rule":
		s.rule = pick(m, noRule, onlyCorp, bobToBoss)
	case "signing":
		s.signsRequests = !s.signsRequests
	case "delegates":
		s.delegates[pick(m, actAs, onBehalfOf)] = slices.Compact([]*user{pick(m, m.users...), pick(m, m.users...)})
	}
	m.saveSite(s)
}

func (m *machine) saveSite(s *site) {
	names := func(mode delegation) *[]string {
		var all []string
		for _, u := range s.delegates[mode] {
			all = append(all, u.name)
		}
		return &all
	}
	change := admin.PartyChange{
		Home: new(""), NameFormat: new(string(s.format)), Rules: new([]string{}), SignsRequests: new(s.signsRequests),
		ActAs: names(actAs), OnBehalfOf: names(onBehalfOf),
	}
	if s.home != nil {
		change.Home = &s.home.id
	}
	if s.rule != noRule {
		change.AddRules = []string{string(s.rule)}
	}
	m.changed("%s: home %q, %s names, rule %q, signs %t, ActAs %s, OnBehalfOf %s",
		s.label, *change.Home, s.format, s.rule, s.signsRequests, *change.ActAs, *change.OnBehalfOf)
	OK(m.t, failure(m.admin.ChangeParty(m.t.Context(), s.id, change)))
}

// publishAggregate has the federation publish an honest member, or not, among hostile ones.
func (m *machine) publishAggregate() {
	var members []string
	for _, hostile := range []string{
		m.describeSite(m.siteLabelled("/trust").id, evilReply, true),
		m.describeSite(m.siteLabelled("impostor").id, evilReply, true),
		m.describeSite("urn:greedy", m.siteLabelled("/oauth/token/").id, true),
		m.describeSite(m.siteLabelled("shop").id, evilReply, true),
	} {
		if !m.oneIn(3) {
			members = append(members, hostile)
		}
	}
	member := m.siteLabelled("member")
	listed := !m.oneIn(5)
	member.describesWSFed = !m.oneIn(3)
	m.changed("refresh an aggregate with %d hostile members; the honest one is listed: %t, with WS-Federation: %t",
		len(members), listed, member.describesWSFed)
	if listed {
		members = append(members, m.describeSite(member.id, member.reply, member.describesWSFed))
	}
	m.publish(members...)
	OK(m.t, m.admin.RefreshFeeds(m.t.Context(), m.feed.url))
	if listed && !member.registered {
		m.equip(member)
	}
	member.registered = listed
}

func (m *machine) wait() {
	duration := pick(m, 2*time.Minute, 2*time.Minute, 11*time.Minute, 25*time.Minute, 7*time.Hour+45*time.Minute)
	m.t.Logf("%s pass", duration)
	m.service.Clock.Advance(duration)
	OK(m.t, m.service.Store.DeleteExpired(m.t.Context(), m.now()))
}
