package modeltest_test

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"

	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/secrets/keyfile"
	"example.com/cardbridge/internal/service/admin"
	"example.com/cardbridge/internal/ststest"
	. "example.com/cardbridge/internal/testenv"
	"example.com/cardbridge/internal/wire/metadata"
	"example.com/cardbridge/internal/wire/pullticket"
	"example.com/cardbridge/internal/xml/ns"
	"example.com/cardbridge/internal/xml/xmldsig"
	"example.com/cardbridge/internal/xml/xmltree"
	"example.com/cardbridge/relyingparty"
)

const (
	// auditor is a user outside the model, who only asks whether tokens are valid.
	auditor = "auditor"
	// lobby is a site outside the model, where people are sent to their upstream provider from.
	lobby = ststest.PlainRP
	// portal is the user whom an aggregate's members start with as a delegate, and who is never removed.
	portal = "portal"

	// Browsers stop before any address in this domain.
	testDomain = ".example.test"
	evilReply  = "https://evil.example.test/acs"

	siteKey       = "ec-site"
	federationKey = "ec-federation"
	clientID      = "app"
)

func newMachine(t run, counts tally) *machine {
	service := ststest.Start(t)
	m := &machine{
		world: world{now: service.Clock.Now, links: map[foreigner]link{}},
		t:     t, counts: counts, service: service, admin: admin.New(service.Store),
		clients: map[string]*http.Client{}, accounts: map[*site]siteAccount{},
	}
	m.admin.Now = m.now
	m.verifier = newVerifier(t, service)
	service.Set("account-failures", "1000000")
	service.Set("address-failures", "1000000")
	service.EditParty(lobby, func(p *model.RelyingParty) { p.ReplyURLs = []string{lobby + "acs"} })

	OK(t, m.admin.RemoveUser(t.Context(), "alice"))
	change := admin.UserChange{AddCertificates: []string{m.pem(keyOf(auditor))}}
	OK(t, failure(m.admin.AddUser(t.Context(), auditor, change)))
	OK(t, m.addUser(portal, pick(m, "", "alice@corp.example", "bob@corp.example")))
	OK(t, m.addUser("alice", "alice@corp.example"))
	OK(t, m.addUser("bob", "bob@corp.example"))

	m.addSites()
	m.addHostileSites()
	m.startFeed()
	for _, id := range []string{"urn:north", "urn:south"} {
		p := &partner{id: id, trust: newSource("the trust in %s", id), keepSubject: pick(m, false, true)}
		m.partners = append(m.partners, p)
		OK(t, m.trustPartner(p))
	}
	client, err := m.admin.AddClient(t.Context(), clientID, admin.ClientChange{})
	OK(t, err)
	m.clientSecret = client.Secret
	for i := range 4 {
		agent := NewAgent(t, m.httpClient(""))
		agent.Hold = testDomain
		m.browsers = append(m.browsers, &browser{Agent: agent, label: fmt.Sprint("browser ", i)})
	}
	return m
}

func newVerifier(t run, service *ststest.Service) *relyingparty.Verifier {
	options := service.Options()
	options.InsecureSkipProof = true
	options.AnyAudience = true
	options.Audiences = nil
	options.DecryptionKeys = Decrypters(t, "encryption") // Tokens for the sign-in page are encrypted to the service.
	verifier, err := relyingparty.NewVerifier(options)
	OK(t, err)
	return verifier
}

func (m *machine) pem(key string) string {
	return string(keyfile.CertificatePEM(Pair(m.t, key).Certificate))
}

func newSite(label string) *site {
	id := "https://" + label + testDomain + "/"
	return &site{label: label, id: id, reply: id + "acs"}
}

func (m *machine) siteLabelled(label string) *site {
	for _, s := range m.sites {
		if s.label == label {
			return s
		}
	}
	panic("no site " + label)
}

func (m *machine) addSites() {
	for _, label := range []string{"wiki", "shop"} {
		s := newSite(label)
		m.sites = append(m.sites, s)
		OK(m.t, failure(m.admin.AddParty(m.t.Context(), s.id, admin.PartyChange{ReplyURLs: &[]string{s.reply}})))
		m.equip(s)
	}
	change := admin.PartyChange{NeedsName: new(true), ActAs: &[]string{portal}, OnBehalfOf: &[]string{portal}}
	OK(m.t, failure(m.admin.AddParty(m.t.Context(), ststest.EntityID, change)))
	m.sites = append(m.sites,
		&site{
			label: "our entity ID", id: ststest.EntityID, kind: tokenEndpoint, registered: true,
			delegates: m.onlyPortal(),
		},
		&site{label: "our sign-in page", id: m.service.URL + "/sign-in", kind: signInPage, registered: true},
	)
}

func (m *machine) onlyPortal() map[delegation][]*user {
	return map[delegation][]*user{actAs: {m.userNamed(portal)}, onBehalfOf: {m.userNamed(portal)}}
}

// equip lets a site that has just been registered use every door.
func (m *machine) equip(s *site) {
	s.registered = true
	s.home = nil
	s.signsRequests = false
	s.format = pick(m, unspecified, email, email, persistent)
	s.rule = pick(m, noRule, onlyCorp, bobToBoss)
	s.delegates = m.onlyPortal()
	m.saveSite(s)
	view, err := m.admin.ChangeParty(m.t.Context(), s.id, admin.PartyChange{
		Release: &[]string{"emailaddress"}, NeedsName: new(true), Queries: new(true), NewQuerySecret: true,
		SigningCertificates: &[]string{m.pem(siteKey)},
	})
	OK(m.t, err)
	added, err := m.admin.AddTicketKey(m.t.Context(), s.id, admin.TicketKeyDesign{Suite: uint(pullticket.GCM)})
	OK(m.t, err)
	key, err := pullticket.ParseKey(added.Key)
	OK(m.t, err)
	m.accounts[s] = siteAccount{secret: view.QuerySecret, ticketKey: key}
}

// addHostileSites adds the names that hostile metadata goes after. An installation may have taken such metadata
// before it knew better, so some records go straight into the store.
func (m *machine) addHostileSites() {
	rights := map[delegation][]*user{onBehalfOf: {m.userNamed(portal)}}
	for _, path := range []string{"/trust", "/oauth/token/", "/adfs/services/trust/13/old", "/adfs/services/trust"} {
		m.sites = append(m.sites, &site{
			label: path, id: m.service.URL + path, reply: evilReply, format: unspecified,
			kind: tokenEndpoint, hostile: true, delegates: rights,
		})
	}
	m.sites = append(m.sites, &site{
		label: "impostor", id: m.siteLabelled("wiki").reply, reply: evilReply, format: unspecified,
		kind: impostor, hostile: true,
	})
	for _, old := range []model.RelyingParty{
		{EntityID: m.siteLabelled("/adfs/services/trust/13/old").id, ReplyURLs: []string{evilReply}},
		{EntityID: "urn:old", ReplyURLs: []string{m.siteLabelled("/adfs/services/trust").id}},
	} {
		old.OnBehalfOf = []string{portal}
		old.NeedsName = true
		OK(m.t, m.service.Store.RelyingParties().Add(m.t.Context(), old))
	}
}

// A feed serves a federation's aggregate on loopback.
type feed struct {
	url      string
	document atomic.Pointer[[]byte]
}

func (m *machine) startFeed() {
	m.feed = new(feed)
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		_, _ = w.Write(*m.feed.document.Load())
	}))
	m.t.Cleanup(server.Close)
	m.feed.url = server.URL
	member := newSite("member")
	member.inFeed = true
	m.sites = append(m.sites, member)
	m.publish(m.describeSite(member.id, member.reply, false))
	change := admin.PartyChange{MetadataURL: &m.feed.url, OnBehalfOf: &[]string{portal}, NeedsName: new(true)}
	change.Signers = []string{m.pem(federationKey)}
	OK(m.t, failure(m.admin.AddAllParties(m.t.Context(), change)))
	m.equip(member)
}

func (m *machine) publish(members ...string) {
	// An empty aggregate would be taken for a mistake.
	members = append(members, m.describeSite("urn:bystander", "https://bystander.example.test/acs", false))
	text := fmt.Sprintf(`<EntitiesDescriptor xmlns=%q ID="all">%s</EntitiesDescriptor>`, ns.MD,
		strings.Join(members, ""))
	root, err := xmltree.Parse([]byte(text), xmltree.Options{})
	OK(m.t, err)
	signer := xmldsig.Signer{Key: Pair(m.t, federationKey).Key}
	OK(m.t, signer.SignEnveloped(xmldsig.Target{ID: "all", Element: root}, 0))
	document, err := xmltree.Marshal(root)
	OK(m.t, err)
	m.feed.document.Store(&document)
}

func (m *machine) describeSite(entityID, reply string, withWSFed bool) string {
	const consumer = `<AssertionConsumerService Binding=%q Location=%q/>`
	consumers := fmt.Sprintf(consumer+consumer, metadata.POST, reply, metadata.PAOS, reply)
	roles := "<SPSSODescriptor>" + m.describeKey(siteKey) + consumers + "</SPSSODescriptor>"
	if withWSFed {
		roles += fmt.Sprintf(`<RoleDescriptor xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance"
			xmlns:fed="http://docs.oasis-open.org/wsfed/federation/200706" xsi:type="fed:ApplicationServiceType">
			<fed:PassiveRequestorEndpoint><EndpointReference xmlns="http://www.w3.org/2005/08/addressing">
			<Address>%s</Address></EndpointReference></fed:PassiveRequestorEndpoint></RoleDescriptor>`, reply)
	}
	return fmt.Sprintf(`<EntityDescriptor entityID=%q>%s</EntityDescriptor>`, entityID, roles)
}

func (m *machine) describePartner(p *partner) string {
	return fmt.Sprintf(`<EntityDescriptor xmlns=%q entityID=%q><IDPSSODescriptor>%s
		<SingleSignOnService Binding=%q Location="https://provider.example.test/"/>
		</IDPSSODescriptor></EntityDescriptor>`, ns.MD, p.id, m.describeKey(keyOf(p.id)), metadata.Redirect)
}

func (m *machine) describeKey(key string) string {
	return fmt.Sprintf(`<KeyDescriptor use="signing"><KeyInfo xmlns="http://www.w3.org/2000/09/xmldsig#">
		<X509Data><X509Certificate>%s</X509Certificate></X509Data></KeyInfo></KeyDescriptor>`,
		xmltree.EncodeBase64(Pair(m.t, key).Certificate.Raw))
}
