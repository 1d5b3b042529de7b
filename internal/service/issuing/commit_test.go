package issuing_test

import (
	"testing"
	"time"

	"example.com/cardbridge/claims"
	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/core/refusal"
	"example.com/cardbridge/internal/service/issuing"
	. "example.com/cardbridge/internal/testenv"
	"example.com/cardbridge/tokens"
)

// watchWrites returns a function that reports whether the database has been written to since its last call.
func (s scene) watchWrites() func() bool {
	s.Env() // The first request makes the installation's secrets.
	connection, err := s.Exec("SELECT 1").Conn(s.t.Context())
	OK(s.t, err)
	s.t.Cleanup(func() { OK(s.t, connection.Close()) })
	var last int
	written := func() bool {
		before := last
		OK(s.t, connection.QueryRowContext(s.t.Context(), "PRAGMA data_version").Scan(&last))
		return last != before
	}
	written()
	return written
}

func (s scene) callerWith(singleUse string) issuing.Caller {
	caller := s.caller("alice")
	caller.Uses = []model.Use{{Item: singleUse, Until: s.Clock.Now().Add(time.Hour)}}
	return caller
}

func TestDecideWritesNothing(t *testing.T) {
	s := newScene(t)
	s.EditUser("alice", func(u *model.User) { u.Claims.Add(claims.EmailAddress, "alice@corp.test") })
	token, _ := s.issue(bearerTerms())
	toCancel, _ := s.issue(bearerTerms())
	partners := []byte(s.PartnerToken(tokens.SAML20, nil))
	written := s.watchWrites()
	for name, order := range map[string]issuing.Order{
		"Issue":             issuing.Issue{Caller: s.callerWith("issue"), Terms: bearerTerms()},
		"Validate":          issuing.Validate{Caller: s.callerWith("validate"), Token: token},
		"Convert":           issuing.Convert{Caller: s.caller("bob"), Terms: bearerTerms(), Token: partners},
		"Renew":             issuing.Renew{Caller: s.callerWith("renew"), Token: token},
		"Cancel":            issuing.Cancel{Caller: s.caller("alice"), Token: toCancel},
		"a persistent name": s.signOn("alice", tokens.FormatPersistent),
		"an e-mail name":    s.signOn("alice", tokens.FormatEmail),
	} {
		t.Run(name, func(t *testing.T) {
			logged := s.Log.String()
			decision, err := s.service().Decide(t.Context(), order)
			OK(t, err)
			Equal(t, written(), false)
			Equal(t, s.Log.String(), logged)

			_, err = s.service().CommitOne(t.Context(), decision)
			OK(t, err)
			Equal(t, written(), true)
		})
	}
}

func TestABatchWithOneReplayCommitsNothing(t *testing.T) {
	s := newScene(t)
	_, id := s.issue(bearerTerms())
	replayed := s.callerWith("b, replayed")
	OK(t, s.Env().Spend(t.Context(), replayed.Uses...))
	var batch []*issuing.Decision
	for _, order := range []issuing.Order{
		issuing.Issue{Caller: s.callerWith("a, fresh"), Terms: bearerTerms()},
		issuing.Cancel{Caller: s.caller("alice"), ID: id},
		issuing.Issue{Caller: replayed, Terms: bearerTerms()},
	} {
		decision, err := s.service().Decide(t.Context(), order)
		OK(t, err)
		batch = append(batch, decision)
	}
	written := s.watchWrites()
	logged := s.Log.String()

	results, err := s.service().Commit(t.Context(), batch...)
	wantRefusal(t, err, refusal.Replay, "used before")
	Equal(t, len(results), 0)
	Equal(t, written(), false)
	Equal(t, s.Log.String(), logged)

	results, err = s.service().Commit(t.Context(), batch[:2]...)
	OK(t, err)
	Equal(t, len(results), 2)
}

func TestOfTwoWhoAreGrantedOneNameOnlyTheFirstGetsIt(t *testing.T) {
	s := newScene(t)
	var decisions []*issuing.Decision
	for _, name := range []string{"alice", "bob"} {
		s.EditUser(name, func(u *model.User) { u.Claims.Add(claims.EmailAddress, "shared@corp.test") })
		decision, err := s.service().Decide(t.Context(), s.signOn(name, tokens.FormatEmail))
		OK(t, err)
		decisions = append(decisions, decision)
	}
	_, err := s.service().CommitOne(t.Context(), decisions[0])
	OK(t, err)
	_, err = s.service().CommitOne(t.Context(), decisions[1])
	wantRefusal(t, err, refusal.NotAllowed, "at the same moment")
	_, err = s.service().Decide(t.Context(), s.signOn("bob", tokens.FormatEmail))
	wantRefusal(t, err, refusal.NotAllowed, "got it first")
}
