package admin_test

import (
	"crypto"
	"testing"

	"example.com/cardbridge/internal/service/admin"
	"example.com/cardbridge/internal/ststest"
	. "example.com/cardbridge/internal/testenv"
	"example.com/cardbridge/internal/wire/metadata"
	"example.com/cardbridge/internal/xml/keyinfo"
	"example.com/cardbridge/internal/xml/ns"
	"example.com/cardbridge/internal/xml/xmldsig"
	"example.com/cardbridge/internal/xml/xmltree"
)

const fedizURL = "https://fediz.example.test/app/"

// fedizMetadata has Fediz's shape: its address is its entity ID. It is signed with testenv's key "rp".
func fedizMetadata(t *testing.T, hash crypto.Hash, reply string, realms ...string) string {
	t.Helper()
	entity := metadata.NewEntity(fedizURL)
	entity.CreateAttr("ID", "_1")
	metadata.Application{Address: fedizURL, PassiveAddress: reply}.AddTo(entity)
	scope := ns.Fed.Add(entity.FindElement("RoleDescriptor"), "TargetScope")
	for _, realm := range realms {
		ns.WSA.AddText(ns.WSA.Add(scope, "EndpointReference"), "Address", realm)
	}
	pair := Pair(t, "rp")
	signer := xmldsig.Signer{Key: pair.Key, KeyInfo: keyinfo.ForCertificate(pair.Certificate), Hash: hash}
	OK(t, signer.SignEnveloped(xmldsig.Target{ID: "_1", Element: entity}, 0))
	text, err := xmltree.Marshal(entity)
	OK(t, err)
	return string(text)
}

func TestASiteIsRegisteredAndRefreshedUnderItsRealm(t *testing.T) {
	s := start(t)
	site := startSite(t)
	site.documents.Store("/md", fedizMetadata(t, crypto.SHA256, fedizURL, "urn:one", "urn:two"))
	change := admin.PartyChange{MetadataURL: new(site.URL + "/md")}
	party, err := s.AddParty(s.atShell(), "", change)
	OK(t, err)
	Equal(t, party.EntityID, "urn:one")
	Contains(t, s.warned(), `["urn:two"]`)
	OK(t, failure(s.AddParty(s.atShell(), "urn:two", change)))
	refused(t, failure(s.AddParty(s.atShell(), "urn:three", change)), "is about")

	// A refresh brings new addresses, but neither a new name nor another's record.
	site.documents.Store("/md", fedizMetadata(t, crypto.SHA256, fedizURL+"new", "urn:one", "urn:new", ststest.PlainRP))
	OK(t, s.RefreshFeeds(t.Context(), ""))
	party, err = s.Party(t.Context(), "urn:one")
	OK(t, err)
	same(t, party.ReplyURLs, []string{fedizURL + "new"})
	Fails(t, failure(s.Party(t.Context(), "urn:new")), "urn:new")
	party, err = s.Party(t.Context(), ststest.PlainRP)
	OK(t, err)
	Equal(t, len(party.ReplyURLs), 0)
}

func TestASiteUnderItsAddressIsToldHowToMoveToItsRealm(t *testing.T) {
	s := start(t)
	change := admin.PartyChange{Metadata: new(fedizMetadata(t, crypto.SHA256, fedizURL, "urn:realm"))}
	OK(t, failure(s.AddParty(s.atShell(), fedizURL, change)))
	Contains(t, s.warned(), "`sts rp remove "+fedizURL+"`, and register it")
	Fails(t, failure(s.AddParty(s.atShell(), "urn:realm", change)), "pass for another relying party")
	OK(t, s.RemoveParty(t.Context(), fedizURL))
	OK(t, failure(s.AddParty(s.atShell(), "urn:realm", change)))
}

func TestAnEmptyAddressIsNoRealm(t *testing.T) {
	s := start(t)
	for want, realms := range map[string][]string{fedizURL: {""}, "urn:realm": {"", "urn:realm"}} {
		change := admin.PartyChange{Metadata: new(fedizMetadata(t, crypto.SHA256, fedizURL+"signin", realms...))}
		party, err := s.AddParty(s.atShell(), "", change)
		OK(t, err)
		Equal(t, party.EntityID, want)
		Equal(t, s.warned(), "")
	}
}

func TestARealmCannotBeSomeoneElsesName(t *testing.T) {
	s := start(t)
	const taken = "https://victim.example.test/acs"
	OK(t, failure(s.AddParty(t.Context(), "urn:victim", admin.PartyChange{AddReplyURLs: []string{taken}})))
	for realm, want := range map[string]string{
		ststest.EntityID:         "name of this service",
		s.running.URL + "/trust": "name of this service",
		taken:                    "pass for another relying party",
		ststest.PlainRP:          "already",
	} {
		change := admin.PartyChange{Metadata: new(fedizMetadata(t, crypto.SHA256, fedizURL, realm))}
		Fails(t, failure(s.AddParty(s.atShell(), "", change)), want)
	}
}

func TestAMemberOfAnAggregateHasNoRealm(t *testing.T) {
	s := start(t)
	member := fedizMetadata(t, crypto.SHA256, fedizURL, "urn:realm")
	aggregate := `<EntitiesDescriptor xmlns="` + string(ns.MD) + `">` + member + `</EntitiesDescriptor>`
	refused(t, failure(s.AddParty(t.Context(), "urn:realm", admin.PartyChange{Metadata: &aggregate})), "is about")
	intake, err := s.AddAllParties(t.Context(), admin.PartyChange{Metadata: &member})
	OK(t, err)
	Equal(t, intake.Added, 1)
	OK(t, failure(s.Party(t.Context(), fedizURL)))
}

func TestAFeedMayHaveSHA1OnlyIfItHadWhenTheAdminAllowedIt(t *testing.T) {
	weak := fedizMetadata(t, crypto.SHA1, fedizURL, "urn:realm")
	strong := fedizMetadata(t, crypto.SHA256, fedizURL, "urn:realm")
	publish := func(t *testing.T, document string) (*scene, *site, admin.PartyChange) {
		t.Helper()
		site := startSite(t)
		site.documents.Store("/md", document)
		source := admin.Source{Signers: []string{pem(t, "rp")}}
		return start(t), site, admin.PartyChange{MetadataURL: new(site.URL + "/md"), Source: source}
	}
	t.Run("it had", func(t *testing.T) {
		s, _, change := publish(t, weak)
		refused(t, failure(s.AddParty(t.Context(), "", change)), "legacy")
		change.Algorithms = new("legacy")
		OK(t, failure(s.AddParty(t.Context(), "", change)))
		OK(t, failure(s.ChangeParty(t.Context(), "urn:realm", admin.PartyChange{Algorithms: new("modern")})))
		OK(t, s.RefreshFeeds(t.Context(), ""))
		Contains(t, s.findings(), "/md: a signature with SHA-1")
	})
	t.Run("it had not", func(t *testing.T) {
		s, site, change := publish(t, strong)
		change.Algorithms = new("legacy")
		OK(t, failure(s.AddParty(t.Context(), "", change)))
		site.documents.Store("/md", weak)
		Fails(t, s.RefreshFeeds(t.Context(), ""), "SHA-1", "--metadata "+site.URL+"/md --algorithms legacy`")
		change.Source = admin.Source{}
		OK(t, failure(s.ChangeParty(t.Context(), "urn:realm", change)))
		OK(t, s.RefreshFeeds(t.Context(), ""))
	})
}
