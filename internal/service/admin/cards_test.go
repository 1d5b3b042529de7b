package admin_test

import (
	"testing"
	"time"

	"example.com/cardbridge/internal/service/admin"
	. "example.com/cardbridge/internal/testenv"
)

func (s *scene) issue(user string, change admin.CardChange) (admin.Card, error) {
	change.Image = &picture
	return s.IssueCard(s.t.Context(), admin.CardDesign{User: user, CardChange: change}, admin.CardJob{})
}

func TestWrongCards(t *testing.T) {
	s := start(t)
	s.running.AddUser("robot", withoutPassword)
	certificate := pem(t, "rp")
	selfIssued := new("self-issued")
	for name, test := range map[string]struct {
		change admin.CardChange
		want   string
	}{
		"no PPID":         {admin.CardChange{Credential: selfIssued, PersonalKey: certificate}, "goes with"},
		"no personal key": {admin.CardChange{Credential: selfIssued, PPID: "AAAA"}, "goes with"},
		"a weak personal key": {
			admin.CardChange{Credential: selfIssued, PPID: "AAAA", PersonalKey: pem(t, "weak")},
			"1024",
		},
		"a certificate, no x509": {admin.CardChange{Certificate: certificate}, "goes with the credential x509"},
		"another's certificate": {
			admin.CardChange{Credential: new("x509"), Certificate: certificate},
			"no such certificate",
		},
		"no password":     {admin.CardChange{}, "has no password"},
		"an unknown mode": {admin.CardChange{AppliesTo: new("often")}, "not required, optional or never"},
	} {
		t.Run(name, func(t *testing.T) { refused(t, failure(s.issue("robot", test.change)), test.want) })
	}
	for name, change := range map[string]admin.CardChange{
		"one PPID for all":        {Credential: selfIssued, PPID: "AAAA", PersonalKey: certificate},
		"one certificate for all": {Credential: new("x509"), Certificate: certificate},
	} {
		t.Run(name, func(t *testing.T) {
			refused(t, s.IssueCardsToAll(t.Context(), change, admin.CardJob{}), "one person's card")
		})
	}
}

func TestACardIsOnlyItsHolders(t *testing.T) {
	s := start(t)
	card, err := s.issue("alice", admin.CardChange{})
	OK(t, err)
	for _, holder := range []string{"another", ""} {
		ref := admin.CardRef{ID: card.ID, HolderID: &holder}
		Fails(t, failure(s.CardFile(t.Context(), ref, false)), "not found")
		Fails(t, failure(s.RevokeCard(t.Context(), ref)), "not found")
	}
}

func TestACardThatHasEnded(t *testing.T) {
	s := start(t)
	ctx := t.Context()
	card, err := s.issue("alice", admin.CardChange{Expires: new(s.Now().Add(time.Hour))})
	OK(t, err)
	s.running.Clock.Advance(time.Hour)

	t.Run("has a file only at the shell", func(t *testing.T) {
		refused(t, failure(s.CardFile(ctx, admin.CardRef{ID: card.ID}, false)), "the card is expired")
		OK(t, failure(s.CardFile(s.atShell(), admin.CardRef{ID: card.ID}, false)))
		Contains(t, s.warned(), "the card is expired")
	})
	t.Run("is left out of a batch", func(t *testing.T) {
		var skipped error
		job := admin.CardJob{Skipped: func(reason error) { skipped = reason }}
		OK(t, s.ReissueCards(ctx, admin.CardSelection{All: true}, admin.CardChange{}, job))
		Fails(t, skipped, "has expired")
	})
	t.Run("is not reissued once revoked", func(t *testing.T) {
		OK(t, failure(s.RevokeCard(ctx, admin.CardRef{ID: card.ID})))
		revive := admin.CardChange{Expires: new(time.Time)}
		refused(t, s.ReissueCards(ctx, admin.CardSelection{ID: card.ID}, revive, admin.CardJob{}), "it is revoked")
	})
}

func TestAReissuedCardFollowsItsHoldersCertificate(t *testing.T) {
	s := start(t)
	ctx := t.Context()
	OK(t, failure(s.ChangeUser(ctx, "alice", admin.UserChange{Certificates: &[]string{pem(t, "rp")}})))
	card, err := s.issue("alice", admin.CardChange{Credential: new("x509")})
	OK(t, err)
	OK(t, failure(s.ChangeUser(ctx, "alice", admin.UserChange{Certificates: &[]string{pem(t, "partner")}})))
	OK(t, s.ReissueCards(ctx, admin.CardSelection{ID: card.ID}, admin.CardChange{}, admin.CardJob{}))
	card, err = s.Card(ctx, card.ID)
	OK(t, err)
	same(t, card.Certificate.Subject, "CN=partner")
}
