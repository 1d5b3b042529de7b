package bridge_test

import (
	"testing"

	"example.com/cardbridge/claims"
	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/core/refusal"
	"example.com/cardbridge/internal/ststest"
	. "example.com/cardbridge/internal/testenv"
	"example.com/cardbridge/tokens"
)

func TestAPartnersSubjectWhoIsRefused(t *testing.T) {
	s := newScene(t)
	s.Trust(func(i *model.TrustedIssuer) {
		i.KeepSubject = true
		i.Rules = ststest.Rules(t, "require givenname Alicia")
	})
	other, err := s.Store.Issuers().Get(t.Context(), ststest.Partner)
	OK(t, err)
	other.EntityID = "urn:other"
	other.KeepSubject = false
	OK(t, s.Store.Issuers().Add(t.Context(), other))
	s.AddUser("dora", func(u *model.User) {
		u.Disabled = true
		u.Links = []model.Link{{Authority: ststest.Partner, Subject: "linked"}}
		u.Claims.Add(claims.EmailAddress, "dora@corp.test")
	})

	named := func(name string) func(*tokens.Assertion) {
		return func(a *tokens.Assertion) { a.Subject.Name.Value = name }
	}
	for name, c := range map[string]struct {
		reason refusal.Reason
		words  string
		edit   func(*tokens.Assertion)
	}{
		"a blank name":              {refusal.Unusable, "does not name", named(" ")},
		"a name that XML forbids":   {refusal.Unusable, "does not name", named("gr\x01ce")},
		"a user's name":             {refusal.NotAllowed, "name of a user", named("Alice")},
		"a user's address":          {refusal.NotAllowed, "name of a user", named("dora@corp.test")},
		"another issuer's subject":  {refusal.NotAllowed, "belongs to the subjects", named("urn:other!grace")},
		"linked to a disabled user": {refusal.Untrusted, "disabled", named("linked")},
		"kept out by the rules":     {refusal.NotAllowed, "givenname", func(a *tokens.Assertion) { a.Claims = claims.Set{} }},
		"a method that XML forbids": {refusal.Unusable, "control character", func(a *tokens.Assertion) {
			a.Authentications = []tokens.Authentication{{Method: "\x01"}}
		}},
	} {
		t.Run(name, func(t *testing.T) {
			token, err := s.bridge().VerifyCredential(t.Context(), s.partners(named("grace")), nil)
			OK(t, err)
			_, err = s.bridge().Principal(t.Context(), token)
			OK(t, err)
			c.edit(&token.Assertion)
			_, err = s.bridge().Principal(t.Context(), token)
			wantRefusal(t, err, c.reason, c.words)
		})
	}
}
