package admin_test

import (
	"encoding/binary"
	"fmt"
	"strings"
	"testing"
	"time"

	"example.com/cardbridge/internal/core/access"
	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/data/userfile"
	"example.com/cardbridge/internal/secrets/keyfile"
	"example.com/cardbridge/internal/service/admin"
	"example.com/cardbridge/internal/ststest"
	. "example.com/cardbridge/internal/testenv"
	"example.com/cardbridge/internal/wire/metadata"
	"example.com/cardbridge/internal/xml/ns"
)

// These are the refusals that need no more than one wrong change. Those which several front ends can provoke are
// also in the command's TestEveryFrontEndDoesTheSame.

func TestWrongChangesToUsers(t *testing.T) {
	s := start(t)
	link := []model.Link{{Authority: "urn:nobody", Subject: "al"}}
	for want, change := range map[string]admin.UserChange{
		"has no claim group":             {RemoveClaims: []string{"group"}},
		"cannot remove al":               {RemoveLinks: link},
		"cannot remove bare-rstr":        {RemoveQuirks: []string{"bare-rstr"}},
		`issuer "urn:nobody": not found`: {AddLinks: link},
		"no certificate":                 {AddCertificates: []string{"hello"}},
	} {
		t.Run(want, func(t *testing.T) { refused(t, failure(s.ChangeUser(t.Context(), "alice", change)), want) })
	}
	t.Run("only unreadable fields are found beforehand", func(t *testing.T) {
		refused(t, admin.UserChange{Algorithms: new("best")}.CheckFields(), "best")
		OK(t, admin.UserChange{RemoveClaims: []string{"group"}}.CheckFields())
	})
	t.Run("an import does not overwrite unasked", func(t *testing.T) {
		entries := []userfile.Entry{{Name: "ALICE"}}
		Fails(t, failure(s.ImportUsers(t.Context(), entries, admin.Import{})), "already exists")
	})
}

func TestWrongChangesToRelyingParties(t *testing.T) {
	s := start(t)
	s.running.Trust(nil)
	site := startSite(t)
	expired := Replace(t, member("urn:new"), " entityID", ` validUntil="2020-01-01T00:00:00Z" entityID`)
	for want, change := range map[string]admin.PartyChange{
		"not both":              {Metadata: new(member("urn:new")), MetadataURL: new(site.URL)},
		"no metadata to check":  {Source: admin.Source{Signers: []string{pem(t, "rp")}}},
		"it is empty":           {Metadata: new("")},
		"expired at 2020":       {MetadataURL: new(site.publish("/expired", expired))},
		"404":                   {MetadataURL: new(site.URL + "/missing")},
		"no service provider":   {Metadata: new(identityProvider(t, "urn:new", "partner"))},
		"has a sign-in label":   {Home: new(ststest.Partner)},
		`user "bob": not found`: {AddActAs: []string{"bob"}},
	} {
		t.Run(want, func(t *testing.T) { refused(t, failure(s.AddParty(t.Context(), "urn:new", change)), want) })
	}
	t.Run("an expired file only gets a warning", func(t *testing.T) {
		OK(t, failure(s.AddParty(s.atShell(), "", admin.PartyChange{Metadata: &expired})))
		Contains(t, s.warned(), "valid only until 2020")
	})
	t.Run("an unknown ticket key", func(t *testing.T) {
		refused(t, s.RemoveTicketKey(t.Context(), ststest.PlainRP, "none"), "has no ticket key")
	})
}

func TestWrongAggregates(t *testing.T) {
	s := start(t)
	file := new(aggregate(member("urn:a")))
	for name, test := range map[string]struct {
		change admin.PartyChange
		want   error
	}{
		"no metadata": {admin.PartyChange{}, admin.ErrUntrustedAggregate},
		"an unsigned URL": {
			admin.PartyChange{MetadataURL: new(startSite(t).publish("/", *file))},
			admin.ErrUntrustedAggregate,
		},
		"queries":        {admin.PartyChange{Metadata: file, Queries: new(true)}, admin.ErrRightsForAll},
		"name mapping":   {admin.PartyChange{Metadata: file, AddMapsTo: []string{"urn:a"}}, admin.ErrRightsForAll},
		"a query secret": {admin.PartyChange{Metadata: file, NewQuerySecret: true}, admin.ErrRightsForAll},
	} {
		t.Run(name, func(t *testing.T) {
			refused(t, failure(s.AddAllParties(t.Context(), test.change)), test.want.Error())
		})
	}
	t.Run("an empty one removes nobody", func(t *testing.T) {
		f, _ := s.follow(admin.PartyChange{}, member("urn:a"))
		f.site.publish("/", signed(t, aggregate()))
		Fails(t, s.RefreshFeeds(t.Context(), ""), f.url, "the aggregate is empty")
		same(t, s.registered(), []string{"urn:a"})
		Contains(t, s.findings(), "could not be refreshed")
	})
	t.Run("an unknown feed", func(t *testing.T) { Fails(t, s.RefreshFeeds(t.Context(), "urn:none"), "not found") })
}

func TestWrongChangesToIssuers(t *testing.T) {
	s := start(t)
	provider := startProvider(t, soundConfiguration)
	client := &admin.OpenIDChange{ClientID: "us", Secret: "secret"}
	keyless := fmt.Sprintf(`<EntityDescriptor xmlns=%q entityID="urn:a"><IDPSSODescriptor/></EntityDescriptor>`, ns.MD)
	for name, test := range map[string]struct {
		entityID string
		change   admin.IssuerChange
		want     string
	}{
		"OpenID and keys": {
			provider,
			admin.IssuerChange{OpenID: client, Keys: new(pem(t, "rp"))},
			"its own keys",
		},
		"OpenID and a URL":      {provider, admin.IssuerChange{OpenID: client, KeysURL: &provider}, "its own keys"},
		"OpenID with no secret": {provider, admin.IssuerChange{OpenID: &admin.OpenIDChange{ClientID: "us"}}, "secret"},
		"no name":               {"", admin.IssuerChange{Keys: new(pem(t, "rp"))}, "only metadata names its own"},
		"a service provider":    {"", admin.IssuerChange{Keys: new(member("urn:a"))}, "no identity provider"},
		"no signing key":        {"", admin.IssuerChange{Keys: &keyless}, "no identity provider"},
	} {
		t.Run(name, func(t *testing.T) {
			refused(t, failure(s.AddIssuer(t.Context(), test.entityID, test.change)), test.want)
		})
	}
}

func TestAPolicyFileIsNeverCutShort(t *testing.T) {
	s := start(t)
	file := "permit(principal, action, resource);" + strings.Repeat(" ", access.MaxBytes)
	refused(t, failure(s.AddPolicy(t.Context(), "large", []byte(file))), "larger than")
}

func TestAPolicyFileIsReadAsItWasSaved(t *testing.T) {
	s := start(t)
	const text = "// Zoë\npermit(principal, action, resource);"
	fromWindows := UTF16(strings.ReplaceAll(text, "\n", "\r\n"), binary.LittleEndian)
	policy, err := s.AddPolicy(t.Context(), "open", fromWindows)
	OK(t, err)
	same(t, policy.Text, text)
	inCodePage := strings.Replace(text, "ë", "\xeb", 1)
	refused(t, failure(s.ReplacePolicy(t.Context(), "open", []byte(inCodePage))), "save it as UTF-8")
}

func TestAPITokensNeedAnAdminWhoIsEnabled(t *testing.T) {
	s := start(t)
	ctx := t.Context()
	refused(t, failure(s.AddAPIToken(ctx, admin.APIToken{Name: "x", User: "alice"})), "not an admin")
	for name, spoil := range map[string]func(*model.User){
		"demoted":  func(user *model.User) { user.Admin = false },
		"disabled": func(user *model.User) { user.Disabled = true },
		"expired":  func(*model.User) { s.running.Clock.Advance(time.Hour) },
	} {
		t.Run(name, func(t *testing.T) {
			s.addAdmin(name, nil)
			token, err := s.AddAPIToken(ctx, admin.APIToken{Name: name, User: name, Expires: s.Now().Add(time.Hour)})
			OK(t, err)
			OK(t, failure(s.CheckAPIToken(ctx, token.Token)))
			Fails(t, failure(s.CheckAPIToken(ctx, token.Token+"x")), "not found")
			s.running.EditUser(name, spoil)
			Fails(t, failure(s.CheckAPIToken(ctx, token.Token)), "not found")
		})
	}
}

func TestWrongChangesToKeys(t *testing.T) {
	s := start(t)
	ctx := t.Context()
	keys, err := s.Keys(ctx)
	OK(t, err)
	first := keys[0].ID
	next := Pair(t, "ec-next")
	later, err := keyfile.Template{Name: "later", Now: s.Now().AddDate(1, 0, 0), Validity: time.Hour}.Sign(next.Key)
	OK(t, err)

	refused(t, s.RotateKey(ctx, admin.Rotation{After: "soon"}), "not a duration")
	refused(t, s.RotateKey(ctx, admin.Rotation{After: "-1h"}), "not a duration")
	refused(t, s.ImportKey(ctx, next, -time.Hour), "negative")
	refused(t, s.ImportKey(ctx, later, time.Hour), "would have to sign from")
	refused(t, s.ImportKey(ctx, later, 2*365*24*time.Hour), "would have to sign from")
	refused(t, s.RetireKey(ctx, first, true), "signs the tokens")
	Fails(t, s.RetireKey(ctx, "none", true), "not found")

	OK(t, s.ImportKey(ctx, next, time.Hour))
	refused(t, s.RotateKey(ctx, admin.Rotation{Type: "ecdsa"}), "already waiting")
	s.running.Clock.Advance(time.Hour)
	refused(t, s.RetireKey(ctx, first, false), "can be valid until")
	s.running.Clock.Advance(24 * time.Hour)
	OK(t, s.RetireKey(ctx, first, false))
}

func TestRenamingNeedsTheRelyingPartysAgreement(t *testing.T) {
	s := start(t)
	ctx := s.atShell()
	alice, err := s.User(ctx, "alice")
	OK(t, err)
	OK(t, failure(s.Store.StartPairwise(ctx, model.Pairwise{Party: ststest.PlainRP, UserID: alice.ID, Value: "old"})))
	refused(t, failure(s.RenameAtParty(ctx, ststest.PlainRP, "alice", false)), "no ManageNameIDService")

	deaf := metadata.Endpoint{Service: metadata.ManageName, Binding: metadata.SOAP, URL: startSite(t).URL}
	s.running.EditParty(ststest.PlainRP, func(party *model.RelyingParty) { party.Endpoints = metadata.Endpoints{deaf} })
	Fails(t, failure(s.RenameAtParty(ctx, ststest.PlainRP, "alice", false)), "unchanged here")

	ended, err := s.RenameAtParty(ctx, ststest.PlainRP, "alice", true)
	OK(t, err)
	same(t, ended, admin.Renaming{Old: "old"})
	Contains(t, s.warned(), "did not confirm")
}
