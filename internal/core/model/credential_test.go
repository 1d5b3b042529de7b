package model_test

import (
	"slices"
	"testing"
	"time"

	"example.com/cardbridge/cards"
	"example.com/cardbridge/internal/core/model"
	. "example.com/cardbridge/internal/testenv"
)

func TestAStampEndsOnlyWithItsCredentialOrItsAccount(t *testing.T) {
	pinned := certificate(t, "ec")
	unpin := func(u *model.User) { u.Certificates = nil }
	pin := func(u *model.User) { u.Certificates = []model.Certificate{pinned} }
	disable := func(u *model.User) { u.Disabled = true }
	enable := func(u *model.User) { u.Disabled = false }
	type edits = []func(*model.User)
	for name, c := range map[string]struct {
		edits  edits
		stands bool
	}{
		"another field changes":       {edits{func(u *model.User) { u.Admin = true }}, true},
		"another credential changes":  {edits{func(u *model.User) { u.PasswordHash = "new" }}, true},
		"it is taken away":            {edits{unpin}, false},
		"it is put back":              {edits{unpin, pin}, false},
		"the account is disabled":     {edits{disable}, false},
		"the account is then enabled": {edits{disable, enable}, false},
	} {
		t.Run(name, func(t *testing.T) {
			user := model.User{Name: "alice", PasswordHash: "old"}
			pin(&user)
			stamp := user.Stamp(pinned.Credential())
			for _, edit := range c.edits {
				before := user.Credentials(time.Time{})
				edit(&user)
				user.NoteWithdrawals(before)
			}
			hasStamp := func(credential model.Credential) bool { return user.Stamp(credential) == stamp }
			Equal(t, slices.ContainsFunc(user.Credentials(time.Time{}), hasStamp), c.stands)
		})
	}
}

func TestACertificateIsACredentialOnlyWhileItIsValid(t *testing.T) {
	pinned := certificate(t, "ec")
	user := model.User{Certificates: []model.Certificate{pinned}}
	for name, c := range map[string]struct {
		now  time.Time
		want bool
	}{
		"before":       {pinned.NotBefore.Add(-time.Second), false},
		"at its start": {pinned.NotBefore, true},
		"at its end":   {pinned.NotAfter, true},
		"after":        {pinned.NotAfter.Add(time.Second), false},
	} {
		t.Run(name, func(t *testing.T) { Equal(t, slices.Contains(user.Credentials(c.now), pinned.Credential()), c.want) })
	}
}

func TestACardIsAcceptedOnlyForItsUserWithItsCredential(t *testing.T) {
	pinned := certificate(t, "ec")
	for name, c := range map[string]struct {
		credential model.CardCredential
		signedIn   model.Principal
	}{
		"password": {model.CardCredential{Kind: cards.Password}, model.Principal{SignIn: model.ByPassword}},
		"Kerberos": {model.CardCredential{Kind: cards.Kerberos}, model.Principal{SignIn: model.ByKerberos}},
		"certificate": {
			model.CardCredential{Kind: cards.X509, Certificate: pinned}, model.Principal{Certificate: pinned.Certificate},
		},
		"personal card": {
			model.CardCredential{Kind: cards.SelfIssued, PersonalCard: "mine"}, model.Principal{PersonalCard: "mine"},
		},
	} {
		t.Run(name, func(t *testing.T) {
			card := model.Card{UserID: "alice", Credential: c.credential}
			c.signedIn.UserID = "alice"
			Equal(t, card.AcceptedFor(c.signedIn), true)
			Equal(t, card.AcceptedFor(model.Principal{Provenance: c.signedIn.Provenance, SignIn: model.ByToken}), false)
			c.signedIn.UserID = "bob"
			Equal(t, card.AcceptedFor(c.signedIn), false)
		})
	}
}
