package store_test

import (
	"bytes"
	"database/sql"
	"errors"
	"fmt"
	"path"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"golang.org/x/sync/errgroup"

	"example.com/cardbridge/claims"
	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/data/store"
	. "example.com/cardbridge/internal/testenv"
)

func testFailures(t *testing.T, open opener) {
	db := open(t)
	now := time.Now().Truncate(time.Second)
	for _, at := range []time.Time{now.Add(-time.Hour), now, now} {
		OK(t, db.AddFailure(t.Context(), "alice\x00", at, time.Minute))
	}
	forgiven, err := db.Forgiven(t.Context(), "bob", "alice\x00")
	OK(t, err)
	Equal(t, forgiven[0].UnixMilli(), 0)
	Equal(t, forgiven[1].Sub(now), 2*time.Minute)

	OK(t, db.UseAll(t.Context(), []model.Use{{Item: "b", Until: now}}))
	overlapping := []model.Use{{Item: "a", Until: now}, {Item: "b", Until: now}}
	Equal(t, errors.Is(db.UseAll(t.Context(), overlapping), store.ErrAlreadyExists), true)
	OK(t, db.UseAll(t.Context(), []model.Use{{Item: "a", Until: now}}))

	OK(t, db.SaveSession(t.Context(), "cookie", model.Session{Expires: now}))
	_, err = db.Session(t.Context(), "cookie", now.Add(-time.Second))
	OK(t, err)
	_, err = db.Session(t.Context(), "cookie", now)
	Fails(t, err, "not found")
}

func testReusableUses(t *testing.T, open opener) {
	db := open(t)
	spend := func(uses ...model.Use) error { return db.UseAll(t.Context(), uses) }
	single := model.Use{Item: "token", Until: time.Now()}
	reusable := model.Use{Item: "token", Until: time.Now(), Issuer: "urn:partner", Reusable: true}
	var group sync.WaitGroup
	for range 8 {
		group.Go(func() {
			if err := spend(reusable); err != nil {
				t.Error(err)
			}
		})
	}
	group.Wait()
	Equal(t, errors.Is(spend(single), store.ErrAlreadyExists), true)

	// The refused attempt must leave nothing behind that would let the next one pass.
	single.Item = "other token"
	reusable.Item = single.Item
	OK(t, spend(single))
	for range 2 {
		Equal(t, errors.Is(spend(reusable), store.ErrAlreadyExists), true)
	}
}

func testConcurrentEditsAreNotLost(t *testing.T, open opener) {
	db := open(t)
	OK(t, db.AddUser(t.Context(), model.NewUser("alice", time.Now())))
	var group errgroup.Group
	for i := range 20 {
		group.Go(func() error {
			return db.UpdateUser(t.Context(), "alice", func(u *model.User) error {
				u.Claims.Add(claims.Role, fmt.Sprint(i))
				return nil
			})
		})
	}
	OK(t, group.Wait())
	user, err := db.User(t.Context(), "alice")
	OK(t, err)
	Equal(t, len(user.Claims.Values(claims.Role)), 20)
}

func testAuditTrail(t *testing.T, open opener) {
	db := open(t)
	ctx := store.WithActor(t.Context(), "root")
	OK(t, db.AddUser(ctx, model.NewUser("alice", time.Now())))
	Fails(t, db.RemoveUser(ctx, "bob"))
	changes, err := db.Changes(ctx, store.Page{Limit: 1})
	OK(t, err)
	Equal(t, changes[0].Actor+" "+changes[0].Action+" "+changes[0].Target, "root add user alice")
	problem, err := db.Check(ctx)
	OK(t, err)
	clock, err := db.Clock(ctx)
	OK(t, err)
	Equal(t, problem, "")
	Equal(t, time.Since(clock).Abs() < time.Minute, true)
}

func testSearch(t *testing.T, open opener) {
	db := open(t)
	for _, name := range []string{"a%b", "axb", "A_c"} {
		OK(t, db.AddUser(t.Context(), model.NewUser(name, time.Now())))
	}
	for text, want := range map[string]int{"": 3, "%": 1, "a_": 1, "B": 2, "\x00": 0, "\xff": 0} {
		found, err := db.FindUsers(t.Context(), text, store.Page{Limit: 10})
		OK(t, err)
		Equal(t, len(found), want)
	}
}

func testActivity(t *testing.T, open opener) {
	db := open(t)
	hour := time.Now().Truncate(time.Hour)
	for range 2 {
		OK(t, db.AddActivity(t.Context(), store.HourCount{Hour: hour, Issued: 2},
			slices.Repeat([]store.Refusal{{At: hour, Cause: "\x00"}}, 150)))
	}
	counts, err := db.HourCounts(t.Context(), hour)
	OK(t, err)
	refusals, err := db.Refusals(t.Context(), 1000)
	OK(t, err)
	Equal(t, fmt.Sprint(counts[0].Issued, len(refusals)), "4 200")
}

func testImport(t *testing.T, open opener) {
	db := open(t)
	job := store.Import{Check: func() error { return nil }}
	for i := range 250 {
		job.Names = append(job.Names, fmt.Sprint("user", i))
	}
	failAt := 249
	existing := 0
	job.Edit = func(i int, user *model.User, existed bool) error {
		if existed {
			existing++
		}
		if i == failAt {
			user.Claims.Add("not a URI", "x")
		}
		return nil
	}
	Fails(t, db.ImportUsers(t.Context(), job), "not a URI")
	failAt = -1
	for _, job.DryRun = range []bool{true, false, false} {
		OK(t, db.ImportUsers(t.Context(), job))
	}
	Equal(t, existing, 250)
}

func TestABackupRestoresWholeOrNotAtAll(t *testing.T) {
	onBoth(t, func(t *testing.T, empty func() string) {
		ctx := t.Context()
		original := configured(t, Write(t, "sts.db", nil))
		OK(t, original.AddKey(ctx, store.Signing, Pair(t, "signing"), time.Now()))
		OK(t, original.AddUser(ctx, model.NewUser("zoë", time.Now())))
		OK(t, original.AddCards(ctx, model.Card{ID: "card"}))
		OK(t, original.UseAll(ctx, []model.Use{{Item: "cancelled", Until: time.Now()}}))
		var backup bytes.Buffer
		OK(t, original.Backup(ctx, &backup))

		restored := openAt(t, empty())
		Fails(t, restored.Restore(ctx, bytes.NewReader(backup.Bytes()[:backup.Len()-4])), "cut short")
		Fails(t, restored.Restore(ctx, strings.NewReader("text")), "not a file from")
		OK(t, restored.Restore(ctx, bytes.NewReader(backup.Bytes())))
		Fails(t, restored.Restore(ctx, bytes.NewReader(backup.Bytes())), "already exists")

		back := openAt(t, Write(t, "sts.db", nil))
		OK(t, restored.CopyTo(ctx, back))
		totals, err := back.Totals(ctx)
		OK(t, err)
		Equal(t, totals, store.Totals{Users: 1, Cards: 1})
		used, err := back.Used(ctx, "cancelled")
		OK(t, err)
		Equal(t, used, true)
	})
}

func TestANewerDatabaseIsRefusedUntouched(t *testing.T) {
	onBoth(t, func(t *testing.T, empty func() string) {
		source := empty()
		openAt(t, source)
		raw, err := sql.Open(map[bool]string{true: "pgx", false: "sqlite"}[store.IsPostgres(source)], source)
		OK(t, err)
		defer raw.Close()
		_, err = raw.ExecContext(t.Context(),
			`INSERT INTO goose_db_version (version_id, is_applied) VALUES (999, true)`)
		OK(t, err)
		_, err = store.Open(t.Context(), source, box)
		Fails(t, err, "format 999", "newer sts")
		var newest int
		OK(t, raw.QueryRowContext(t.Context(), `SELECT MAX(version_id) FROM goose_db_version`).Scan(&newest))
		Equal(t, newest, 999)
	})
}

func TestAServerThatTakesNoWritesIsPassedOver(t *testing.T) {
	standby := StartPostgres(t)
	readOnly := standby.NewDatabase()
	writable := StartPostgres(t).NewDatabase()
	standby.Query(readOnly, "ALTER DATABASE "+path.Base(readOnly)+" SET default_transaction_read_only = on")
	both := path.Dir(strings.TrimPrefix(readOnly, "postgres://")) +
		"," + strings.TrimPrefix(writable, "postgres://sts@")
	configured(t, "postgres://"+both)
	kept, err := openAt(t, writable).Settings(t.Context())
	OK(t, err)
	Equal(t, kept.EntityID, "urn:sts")
}
