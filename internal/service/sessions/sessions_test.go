package sessions_test

import (
	"errors"
	"testing"
	"time"

	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/core/refusal"
	"example.com/cardbridge/internal/service/bridge"
	"example.com/cardbridge/internal/service/sessions"
	"example.com/cardbridge/internal/ststest"
	. "example.com/cardbridge/internal/testenv"
	"example.com/cardbridge/internal/wire/metadata"
	"example.com/cardbridge/internal/wire/samlp"
	"example.com/cardbridge/tokens"
)

func wantSignedIn(t *testing.T, s *ststest.Service, cookie, name string) {
	t.Helper()
	login, err := sessions.New(s.Env()).Current(t.Context(), cookie)
	OK(t, err)
	Equal(t, login.Principal.Name, name)
}

func wantSignedOut(t *testing.T, s *ststest.Service, cookie string) {
	t.Helper()
	if _, err := sessions.New(s.Env()).Current(t.Context(), cookie); !errors.Is(err, sessions.ErrNone) {
		t.Fatalf("got %v, want ErrNone", err)
	}
}

func TestSessionsOfFormat6(t *testing.T) {
	s := ststest.Start(t)
	pinned := model.Certificate{Certificate: Pair(t, "ec").Certificate}
	// store saves only what format 6 knew of a new user's session. The name is the cookie too.
	store := func(name string, signIn model.SignIn) {
		session := model.Session{Handle: name, SignIn: signIn, Expires: s.Clock.Now().Add(time.Hour)}
		s.AddUser(name, func(u *model.User) {
			session.UserID = u.ID
			session.Credential = model.HashSecret(u.PasswordHash)
			if signIn == model.ByTLS {
				u.Certificates = []model.Certificate{pinned}
				session.Certificate = pinned
			}
		})
		OK(t, s.Store.SaveSession(t.Context(), name, session))
	}
	for signIn, withdraw := range map[model.SignIn]func(*model.User){
		model.ByPassword: func(u *model.User) { u.PasswordHash = "another" },
		model.ByTLS:      func(u *model.User) { u.Certificates = nil },
	} {
		name := string(signIn)
		t.Run(name+" goes on while its credential does", func(t *testing.T) {
			store(name, signIn)
			wantSignedIn(t, s, name, name)
			s.EditUser(name, withdraw)
			wantSignedOut(t, s, name)
		})
	}
	for _, signIn := range []model.SignIn{model.ByKerberos, model.ByToken} {
		name := string(signIn)
		t.Run(name+" ends", func(t *testing.T) {
			store(name, signIn)
			wantSignedOut(t, s, name)
		})
	}
}

func TestASessionThatWasSignedOutTakesNoParticipant(t *testing.T) {
	s := ststest.Start(t)
	alice, err := s.Store.User(t.Context(), "alice")
	OK(t, err)
	all := sessions.New(s.Env())
	principal := alice.Principal(model.ByPassword, alice.PasswordCredential(), s.Clock.Now())
	login, cookie, err := all.Start(t.Context(), "", principal)
	OK(t, err)
	site := model.Participant{EntityID: ststest.PlainRP}
	OK(t, all.Join(t.Context(), login.Handle, site))

	toTell, err := all.SignOut(t.Context(), cookie)
	OK(t, err)
	Equal(t, len(toTell), 1)
	wantSignedOut(t, s, cookie)
	err = all.Join(t.Context(), login.Handle, site)
	Fails(t, err, "just been signed out")
	Equal(t, refusal.Is(err, refusal.Cancelled), true)
}

func withProvider(t *testing.T) *ststest.Service {
	t.Helper()
	s := ststest.Start(t)
	s.Trust(func(i *model.TrustedIssuer) {
		i.Label = "Partner"
		i.Endpoints = metadata.Endpoints{{Service: metadata.SignOn, Binding: metadata.POST, URL: ststest.Partner}}
	})
	return s
}

// signInUpstream starts a session for the partner's alice, who was sent there at asked and signed in at signedIn.
func signInUpstream(t *testing.T, s *ststest.Service, asked, signedIn time.Time) (cookie string, err error) {
	t.Helper()
	data := s.PartnerToken(tokens.SAML20, func(a *tokens.Assertion) {
		a.Authentications = []tokens.Authentication{{Instant: signedIn, Method: "urn:method", SessionIndex: "this"}}
	})
	token, err := bridge.New(s.Env()).VerifyCredential(t.Context(), []byte(data), nil)
	OK(t, err)
	_, cookie, err = sessions.New(s.Env()).StartUpstream(t.Context(), "", token, asked)
	return cookie, err
}

func TestAProvidersSessionEnds(t *testing.T) {
	for name, change := range map[string]func(*ststest.Service){
		"when it no longer signs people in": func(s *ststest.Service) { s.Trust(nil) },
		"when its subject becomes a user": func(s *ststest.Service) {
			s.EditUser("alice", func(u *model.User) { u.Links = []model.Link{{Authority: ststest.Partner, Subject: "alice"}} })
		},
	} {
		t.Run(name, func(t *testing.T) {
			s := withProvider(t)
			cookie, err := signInUpstream(t, s, s.Clock.Now(), s.Clock.Now())
			OK(t, err)
			wantSignedIn(t, s, cookie, ststest.Partner+"!alice")
			change(s)
			wantSignedOut(t, s, cookie)
		})
	}
}

func TestAnAssertionThatArrivesAfterALogout(t *testing.T) {
	for name, c := range map[string]struct {
		indexes []string
		// These are relative to the logout.
		asked, signedIn time.Duration
		refused         bool
	}{
		"of its own session":            {indexes: []string{"this"}, refused: true},
		"of another session":            {indexes: []string{"other"}, asked: -time.Minute},
		"that overtook its request":     {asked: -time.Minute, refused: true},
		"that came after its sign-in":   {signedIn: -time.Minute, refused: true},
		"that came before both of them": {},
	} {
		t.Run(name, func(t *testing.T) {
			s := withProvider(t)
			now := s.Clock.Now()
			_, err := sessions.New(s.Env()).LogOut(t.Context(), "", sessions.Logout{
				Sender:  model.Participant{EntityID: ststest.Partner, IsUpstream: true},
				Request: samlp.LogoutRequest{Name: tokens.NameID{Value: "alice"}, Indexes: c.indexes},
				Issued:  now,
			})
			OK(t, err)
			_, err = signInUpstream(t, s, now.Add(c.asked), now.Add(c.signedIn))
			if c.refused {
				Fails(t, err, "has signed you out")
			} else {
				OK(t, err)
			}
		})
	}
}
