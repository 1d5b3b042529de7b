package installation_test

import (
	"database/sql"
	"errors"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
	"time"

	"example.com/cardbridge/internal/data/installation"
	"example.com/cardbridge/internal/data/store"
	"example.com/cardbridge/internal/secrets/keyfile"
	"example.com/cardbridge/internal/secrets/seal"
	. "example.com/cardbridge/internal/testenv"
)

func initialised(t *testing.T, masterKey string) installation.Directory {
	t.Helper()
	d := installation.Directory{Path: filepath.Join(t.TempDir(), "odd #%20 näme"), MasterKey: masterKey}
	OK(t, d.Init(t.Context(), "https://localhost:8443", "", time.Now()))
	return d
}

func TestKeysAreSealedAndFilesPrivate(t *testing.T) {
	d := initialised(t, "")
	db, err := d.Open(t.Context())
	OK(t, err)
	pair, err := db.Key(t.Context(), store.Signing)
	OK(t, errors.Join(err, db.Close()))
	key, err := keyfile.PrivateKeyPEM(pair.Key)
	OK(t, err)

	entries, err := os.ReadDir(d.Path)
	OK(t, err)
	Equal(t, len(entries), 3)
	for _, name := range []string{"", "sts.db", "master.key"} {
		info, err := os.Stat(filepath.Join(d.Path, name))
		OK(t, err)
		if runtime.GOOS != "windows" && info.Mode().Perm()&0o077 != 0 {
			t.Errorf("%q has the mode %v", name, info.Mode())
		}
	}
	Lacks(t, string(Read(t, filepath.Join(d.Path, "sts.db"))), "PRIVATE KEY", strings.Split(string(key), "\n")[10])
	Equal(t, errors.Is(d.Init(t.Context(), "https://other.test", "", time.Now()), store.ErrAlreadyExists), true)
}

func TestMasterKeyFromOutside(t *testing.T) {
	d := initialised(t, string(seal.NewKey()))
	d.MasterKey = string(seal.NewKey())
	_, err := d.Open(t.Context())
	Equal(t, errors.Is(err, seal.ErrWrongKey), true)
	d.MasterKey = ""
	_, err = d.Open(t.Context())
	Fails(t, err, "STS_MASTER_KEY")
	d.MasterKey = "c2hvcnQgYnV0IGFuIEFFUyBrZXkgISEh"
	_, err = d.Open(t.Context())
	Fails(t, err, "32 bytes")
}

func TestANewerDatabaseIsRefused(t *testing.T) {
	d := initialised(t, "")
	db, err := sql.Open("sqlite", filepath.Join(d.Path, "sts.db"))
	OK(t, err)
	_, err = db.ExecContext(t.Context(), `INSERT INTO goose_db_version (version_id, is_applied) VALUES (9999, 1)`)
	OK(t, errors.Join(err, db.Close()))
	_, err = d.Open(t.Context())
	Fails(t, err, "format 9999", "newer sts")
}
