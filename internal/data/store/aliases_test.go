package store_test

import (
	"bytes"
	"database/sql"
	"fmt"
	"path/filepath"
	"testing"

	"github.com/google/go-cmp/cmp"

	"example.com/cardbridge/claims"
	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/data/store"
	"example.com/cardbridge/internal/secrets/seal"
	. "example.com/cardbridge/internal/testenv"
)

func wantAliasOf(t *testing.T, db *store.Store, alias string, want ...string) {
	t.Helper()
	users, err := db.UsersByAlias(t.Context(), alias)
	OK(t, err)
	var got []string
	for _, user := range users {
		got = append(got, user.Name)
	}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("the users with the alias %q: %s", alias, diff)
	}
}

// importAddresses gives each of so many users an e-mail address in a domain.
func importAddresses(t *testing.T, db *store.Store, count int, domain string) {
	t.Helper()
	job := store.Import{Check: func() error { return nil }}
	for i := range count {
		job.Names = append(job.Names, fmt.Sprint("user", i))
	}
	job.Edit = func(_ int, user *model.User, _ bool) error {
		user.Claims.Delete(claims.EmailAddress)
		user.Claims.Add(claims.EmailAddress, user.Name+"@"+domain)
		return nil
	}
	OK(t, db.ImportUsers(t.Context(), job))
}

func TestAliasesFollowAnImport(t *testing.T) {
	db := configured(t, Write(t, "sts.db", nil))
	importAddresses(t, db, 2, "old.test")
	wantAliasOf(t, db, " User0@OLD.test", "user0")

	importAddresses(t, db, 1, "new.test")
	wantAliasOf(t, db, "user0@old.test")
	wantAliasOf(t, db, "user0@new.test", "user0")
	wantAliasOf(t, db, "user1@old.test", "user1")

	OK(t, db.RemoveUser(t.Context(), "user1"))
	wantAliasOf(t, db, "user1@old.test")
}

func TestARestoreIndexesEveryAlias(t *testing.T) {
	const moreThanABatch = 401
	db := configured(t, Write(t, "sts.db", nil))
	pair := Pair(t, "ec")
	OK(t, db.AddKey(t.Context(), store.Signing, pair, pair.Certificate.NotBefore))
	importAddresses(t, db, moreThanABatch, "corp.test")
	var backup bytes.Buffer
	OK(t, db.Backup(t.Context(), &backup))

	restored := openAt(t, Write(t, "restored.db", nil))
	OK(t, restored.Restore(t.Context(), &backup))
	for i := range moreThanABatch {
		wantAliasOf(t, restored, fmt.Sprintf("user%d@corp.test", i), fmt.Sprint("user", i))
	}
}

func TestTheAliasesOfFormat6AreIndexedWhenItIsOpened(t *testing.T) {
	folder := filepath.Join(Root(), "testdata", "format-6")
	file := Write(t, "sts.db", Read(t, filepath.Join(folder, "sts.db")))
	// Its alice has no alias, so the copy gets one before this release sees it.
	old, err := sql.Open("sqlite", file)
	OK(t, err)
	_, err = old.ExecContext(t.Context(), `UPDATE users SET document = replace(document, $1, $2)`,
		`"claims":{`, `"claims":{"`+claims.UPN+`":["Älice@Corp.test"],`)
	OK(t, err)
	OK(t, old.Close())

	masterKey, err := seal.New(Read(t, filepath.Join(folder, "master.key")))
	OK(t, err)
	db, err := store.Open(t.Context(), file, masterKey)
	OK(t, err)
	t.Cleanup(func() { OK(t, db.Close()) })
	wantAliasOf(t, db, "älice@corp.test", "alice")
}

func TestFormat7KeepsWhoOwnsANameAndWhatWasWithdrawn(t *testing.T) {
	folder := filepath.Join(Root(), "testdata", "format-7")
	masterKey, err := seal.New(Read(t, filepath.Join(folder, "master.key")))
	OK(t, err)
	db, err := store.Open(t.Context(), Write(t, "sts.db", Read(t, filepath.Join(folder, "sts.db"))), masterKey)
	OK(t, err)
	t.Cleanup(func() { OK(t, db.Close()) })
	wantAliasOf(t, db, "bob@example.test", "bob")
	bob, err := db.User(t.Context(), "bob")
	OK(t, err)
	Equal(t, len(bob.Withdrawn), 1)
	owner, err := db.NameOwner(t.Context(), "urn:mail", "bob@example.test")
	OK(t, err)
	Equal(t, owner.UserID, bob.ID)
}
