package authority_test

import (
	"testing"
	"time"

	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/core/refusal"
	"example.com/cardbridge/internal/service/authority"
	"example.com/cardbridge/internal/service/issuing"
	"example.com/cardbridge/internal/service/sessions"
	"example.com/cardbridge/internal/ststest"
	. "example.com/cardbridge/internal/testenv"
	"example.com/cardbridge/internal/wire/samlp"
	"example.com/cardbridge/proofkeys"
	"example.com/cardbridge/tokens"
)

func authorityOf(s *ststest.Service) authority.Authority {
	env := s.Env()
	return authority.New(env, issuing.ForAdmin(env))
}

func wantRefusal(t *testing.T, err error, reason refusal.Reason, words string) {
	t.Helper()
	refused, ok := refusal.As(err)
	if !ok || refused.Reason != reason {
		t.Fatalf("got %#v, want the reason %d", err, reason)
	}
	Contains(t, refused.ForAdmin(), words)
}

func TestSubjectsThatAQueryCannotBeAbout(t *testing.T) {
	s := ststest.Start(t)
	certificate := Pair(t, "ec").Certificate
	s.AddUser("bob", func(u *model.User) { u.Certificates = []model.Certificate{{Certificate: certificate}} })
	s.AddUser("dora", func(u *model.User) { u.Disabled = true })
	ask := func(subject tokens.Subject) error {
		// Nobody has signed in, so the answer has no assertion to sign.
		query := samlp.Query{Kind: samlp.AuthnQuery, Version: tokens.SAML20}
		query.Subject = subject
		_, err := authorityOf(s).Answer(t.Context(), model.RelyingParty{EntityID: ststest.PlainRP, Queries: true}, query)
		return err
	}
	confirmed := func(name string, method tokens.Method, key proofkeys.Key) tokens.Subject {
		confirmations := []tokens.Confirmation{{Method: method, Key: key}}
		return tokens.Subject{Name: tokens.NameID{Value: name}, Confirmations: confirmations}
	}
	qualified := tokens.Subject{Name: tokens.NameID{Value: "bob", NameQualifier: "urn:other"}}
	bobs := proofkeys.FromCertificate(certificate)
	bare := proofkeys.FromPublicKey(certificate.PublicKey)
	OK(t, ask(confirmed("bob", tokens.HolderOfKey, bobs)))

	for name, c := range map[string]struct {
		subject tokens.Subject
		reason  refusal.Reason
	}{
		"nobody":                   {tokens.Subject{}, refusal.UnknownSubject},
		"an unknown user":          {tokens.Subject{Name: tokens.NameID{Value: "nobody"}}, refusal.UnknownSubject},
		"a disabled user":          {tokens.Subject{Name: tokens.NameID{Value: "dora"}}, refusal.UnknownSubject},
		"another issuer's name":    {qualified, refusal.UnknownSubject},
		"another's certificate":    {confirmed("alice", tokens.HolderOfKey, bobs), refusal.UnknownSubject},
		"a bearer with a key":      {confirmed("bob", tokens.Bearer, bobs), refusal.Denied},
		"the holder of a bare key": {confirmed("bob", tokens.HolderOfKey, bare), refusal.Denied},
	} {
		t.Run(name, func(t *testing.T) { wantRefusal(t, ask(c.subject), c.reason, "") })
	}
}

func TestAQueryNeedsTheRight(t *testing.T) {
	query := samlp.Query{Kind: samlp.AuthnQuery, Version: tokens.SAML20}
	query.Subject.Name.Value = "alice"
	_, err := authorityOf(ststest.Start(t)).Answer(t.Context(), model.RelyingParty{EntityID: ststest.PlainRP}, query)
	wantRefusal(t, err, refusal.Denied, "no right to query")
}

func TestRefusedNameMappings(t *testing.T) {
	// A mapping starts as one that is granted.
	type mapping struct {
		samlp.NameMapping
		requester model.RelyingParty
		target    *model.RelyingParty
	}
	const forbidden, unavailable = "may not get names", "no persistent name to give"
	for name, c := range map[string]struct {
		reason refusal.Reason
		words  string
		edit   func(*mapping)
	}{
		"no right to map":    {refusal.Denied, forbidden, func(m *mapping) { m.requester.MapsTo = nil }},
		"an unlisted target": {refusal.Denied, forbidden, func(m *mapping) { m.Target = ststest.PlainRP }},
		"a user name to try": {refusal.Denied, "must give a persistent", func(m *mapping) { m.requester.Queries = false }},
		"another format":     {refusal.InvalidName, unavailable, func(m *mapping) { m.Format = tokens.FormatEmail }},
		"no name yet":        {refusal.InvalidName, unavailable, func(m *mapping) { m.AllowCreate = false }},
		"an unregistered target": {refusal.Denied, forbidden, func(m *mapping) {
			m.Target = "urn:other"
			m.requester.MapsTo = []string{m.Target}
		}},
		"a target that has expired": {refusal.Denied, forbidden, func(m *mapping) {
			m.target.Origin.ValidUntil = time.Unix(1, 0)
		}},
		"a target without a key": {refusal.InvalidName, unavailable, func(m *mapping) {
			m.target.EncryptionCertificate = model.Certificate{}
		}},
		"a target that keeps the user out": {refusal.InvalidName, "keep the user out", func(m *mapping) {
			m.target.Rules = ststest.Rules(t, "require role boss")
		}},
	} {
		t.Run(name, func(t *testing.T) {
			s := ststest.Start(t)
			m := mapping{
				NameMapping: samlp.NameMapping{Name: tokens.NameID{Value: "alice"}, Target: ststest.EncryptedRP, AllowCreate: true},
				requester:   model.RelyingParty{EntityID: ststest.PlainRP, Queries: true, MapsTo: []string{ststest.EncryptedRP}},
			}
			s.EditParty(ststest.EncryptedRP, func(target *model.RelyingParty) {
				m.target = target
				c.edit(&m)
			})
			_, err := authorityOf(s).MapName(t.Context(), m.requester, m.NameMapping)
			wantRefusal(t, err, c.reason, c.words)
		})
	}
}

func TestANameThatWasNeverGivenCannotBeChanged(t *testing.T) {
	s := ststest.Start(t)
	_, err := authorityOf(s).StartRenaming(t.Context(), model.RelyingParty{EntityID: ststest.PlainRP}, "nobody", false)
	wantRefusal(t, err, refusal.BadMessage, "no persistent name")
}

func TestAQueryForAStrongerSignInThanThereWasIsRefused(t *testing.T) {
	s := ststest.Start(t)
	alice, err := s.Store.User(t.Context(), "alice")
	OK(t, err)
	logins := sessions.New(s.Env())
	principal := alice.Principal(model.ByPassword, alice.PasswordCredential(), s.Clock.Now())
	login, _, err := logins.Start(t.Context(), "", principal)
	OK(t, err)
	OK(t, logins.Join(t.Context(), login.Handle, model.Participant{EntityID: ststest.PlainRP}))

	query := samlp.Query{Kind: samlp.AuthnQuery, Version: tokens.SAML20}
	query.Subject.Name.Value = "alice"
	query.Context = samlp.Context{Comparison: "exact", Classes: []string{"urn:strong"}}
	_, err = authorityOf(s).Answer(t.Context(), model.RelyingParty{EntityID: ststest.PlainRP, Queries: true}, query)
	wantRefusal(t, err, refusal.WeakSignIn, "No sign-in")
}
