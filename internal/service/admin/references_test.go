package admin_test

import (
	"testing"

	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/service/admin"
	"example.com/cardbridge/internal/ststest"
	. "example.com/cardbridge/internal/testenv"
)

func TestRemovingARecordWidensNoListThatNamesIt(t *testing.T) {
	s := start(t)
	ctx := t.Context()
	limit := admin.PartyLimit{AddParties: []string{ststest.PlainRP}}
	provider := admin.IssuerChange{
		Keys:        new(identityProvider(t, "urn:provider", "partner")),
		SignInLabel: new("Partner"),
		PartyLimit:  limit,
	}
	OK(t, failure(s.AddIssuer(ctx, "", provider)))
	OK(t, failure(s.AddClient(ctx, "app", admin.ClientChange{PartyLimit: limit})))
	OK(t,
		failure(s.AddParty(ctx, "urn:site", admin.PartyChange{Home: new("urn:provider"), AddMapsTo: limit.AddParties})))
	links := []model.Link{{Authority: "urn:provider", Subject: "al"}}
	OK(t, failure(s.ChangeUser(ctx, "alice", admin.UserChange{AddLinks: links})))
	OK(t, failure(s.ChangeParty(ctx, ststest.EncryptedRP, admin.PartyChange{KeyReference: new("thumbprint")})))
	Lacks(t, s.findings(), "warning")

	OK(t, s.RemoveParty(ctx, ststest.PlainRP))
	trusted, err := s.Issuer(ctx, "urn:provider")
	OK(t, err)
	same(t, trusted.Parties, limit.AddParties)
	clients, err := s.Clients(ctx)
	OK(t, err)
	same(t, clients[0].Parties, limit.AddParties)
	const dangling = ": it names the relying party " + ststest.PlainRP
	Contains(t, s.findings(), "urn:provider"+dangling, "client app"+dangling, "urn:site"+dangling)

	OK(t, s.RemoveIssuer(ctx, "urn:provider"))
	site, err := s.ChangeParty(ctx, "urn:site", admin.PartyChange{Lifetime: new("1h")})
	OK(t, err)
	same(t, site.Home, "urn:provider")
	OK(t, failure(s.ChangeUser(ctx, "alice", admin.UserChange{Disabled: new(true)})))
	Contains(t, s.findings(), "urn:site: nobody can sign in", "user alice: they are linked")
}

func TestNoListComesToMeanAllByBeingEmptied(t *testing.T) {
	s := start(t)
	ctx := t.Context()
	only := []string{ststest.PlainRP}
	OK(t, failure(s.AddClient(ctx, "app", admin.ClientChange{PartyLimit: admin.PartyLimit{AddParties: only}})))
	for name, limit := range map[string]admin.PartyLimit{
		"replaced": {Parties: &[]string{}},
		"removed":  {RemoveParties: only},
		"unknown":  {Parties: &[]string{""}},
	} {
		t.Run("a client's relying parties, "+name, func(t *testing.T) {
			refused(t, failure(s.ChangeClient(ctx, "app", admin.ClientChange{PartyLimit: limit})), "relying party")
		})
	}
	t.Run("a directory's authorities", func(t *testing.T) {
		s.addAdmin("root", nil)
		s.addDirectory("corp")
		OK(t, failure(s.ChangeDirectory(ctx, "corp", admin.DirectoryChange{Authorities: &[]string{pem(t, "rp")}})))
		emptied := admin.DirectoryChange{Authorities: &[]string{}}
		refused(t, failure(s.ChangeDirectory(ctx, "corp", emptied)), "all of the system's")
		emptied.SystemAuthorities = true
		directory, err := s.ChangeDirectory(ctx, "corp", emptied)
		OK(t, err)
		same(t, len(directory.Roots), 0)
	})
	t.Run("a feed's signers", func(t *testing.T) {
		f, _ := s.follow(admin.PartyChange{}, member(victimID, victimReply))
		f.site.publish("/", aggregate(member(victimID, evilReply)))
		refused(t, failure(s.ChangeParty(ctx, victimID, admin.PartyChange{MetadataURL: &f.url})), "sign")
	})
}

func TestNamesThatMayComeFirstGetAWarning(t *testing.T) {
	s := start(t)
	OK(t, failure(s.AddParty(s.atShell(), "urn:a", admin.PartyChange{AddMapsTo: []string{"urn:b"}})))
	Contains(t, s.warned(), `"urn:b" is not registered`)
	OK(t, failure(s.ChangeSetting(s.atShell(), "anonymous-queries-as", "urn:b")))
	Contains(t, s.warned(), `"urn:b" is not registered`)

	t.Run("but not if the change fails", func(t *testing.T) {
		Fails(t, failure(s.AddParty(s.atShell(), "urn:a", admin.PartyChange{AddMapsTo: []string{"urn:b"}})), "exists")
		same(t, s.warned(), "")
	})
}

func TestALaterUserInheritsNoRightFromAnAggregate(t *testing.T) {
	s := start(t)
	ctx := t.Context()
	alice := []string{"alice"}
	f, _ := s.follow(admin.PartyChange{AddActAs: alice, AddOnBehalfOf: alice}, member("urn:a"))
	OK(t, failure(s.ChangeParty(ctx, "urn:a", admin.PartyChange{RemoveActAs: alice})))
	refused(t, s.RemoveUser(ctx, "ALICE"), "may act for others at urn:a")
	OK(t, failure(s.ChangeParty(ctx, "urn:a", admin.PartyChange{RemoveOnBehalfOf: alice})))
	OK(t, s.RemoveUser(ctx, "ALICE"))

	f.refresh(member("urn:a"), member("urn:b"))
	newcomer, err := s.Party(ctx, "urn:b")
	OK(t, err)
	same(t, append(newcomer.ActAs, newcomer.OnBehalfOf...), []string{})
}
