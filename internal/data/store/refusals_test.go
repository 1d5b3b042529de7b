package store_test

import (
	"bytes"
	"compress/gzip"
	"database/sql"
	"testing"
	"time"

	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/data/store"
	. "example.com/cardbridge/internal/testenv"
)

func TestRefusedBackups(t *testing.T) {
	db := openAt(t, Write(t, "sts.db", nil))
	// It is damaged, so a header that is let through leads to another error.
	const body = "\n{"
	for name, c := range map[string]struct{ content, want string }{
		"another kind":          {`{"kind":"other","format":6}` + body, "not a file from"},
		"a format that is text": {`{"kind":"cardbridge backup","format":"6"}` + body, "not a file from"},
		"a later format":        {`{"kind":"cardbridge backup","format":999}` + body, "use a newer sts"},
		"no signing key":        {`{"kind":"cardbridge backup","format":6}`, "not a file from"},
	} {
		t.Run(name, func(t *testing.T) {
			var backup bytes.Buffer
			compressed := gzip.NewWriter(&backup)
			_, err := compressed.Write([]byte(c.content))
			OK(t, err)
			OK(t, compressed.Close())
			Fails(t, db.Restore(t.Context(), &backup), c.want)
		})
	}
}

func TestWhatIsMissingIsAnError(t *testing.T) {
	file := Write(t, "sts.db", nil)
	db := openAt(t, file)
	t.Run("a key", func(t *testing.T) {
		_, err := db.Keys(t.Context(), store.Signing)
		Fails(t, err, "signing key: not found")
	})
	t.Run("a value that was sealed for another purpose", func(t *testing.T) {
		sealed, err := store.Seal(db, "one", 1)
		OK(t, err)
		_, err = store.Unseal[int](db, "another", sealed)
		Fails(t, err, "not found")
	})
	t.Run("the generation", func(t *testing.T) {
		direct, err := sql.Open("sqlite", file)
		OK(t, err)
		_, err = direct.ExecContext(t.Context(), `DELETE FROM generation`)
		OK(t, err)
		OK(t, direct.Close())
		_, err = db.Generation(t.Context())
		Fails(t, err, "no rows")
	})
}

func TestTextThatPostgreSQLCannotHoldIsNotStoredInSQLiteEither(t *testing.T) {
	_, err := openAt(t, Write(t, "sts.db", nil)).Use(t.Context(), "a\x00b", time.Now())
	Fails(t, err, "not found")
}

func TestADatabaseURLThatCannotBeReadIsNotRepeated(t *testing.T) {
	_, err := store.Open(t.Context(), "postgres://sts:hunter2@%/sts", box)
	Fails(t, err, "URL cannot be used")
	Lacks(t, err.Error(), "hunter2")
}

func TestARewriteThatChangesNothingMakesNoServerReload(t *testing.T) {
	db := configured(t, Write(t, "sts.db", nil))
	generationAfterRewrite := func() int64 {
		OK(t, db.RelyingParties().Rewrite(t.Context(), "a feed", func([]model.RelyingParty) []model.RelyingParty {
			return []model.RelyingParty{{EntityID: "urn:rp"}}
		}))
		generation, err := db.Generation(t.Context())
		OK(t, err)
		return generation
	}
	first := generationAfterRewrite()
	Equal(t, generationAfterRewrite(), first)
}
