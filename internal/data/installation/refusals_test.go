package installation_test

import (
	"bytes"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"example.com/cardbridge/internal/data/installation"
	"example.com/cardbridge/internal/secrets/seal"
	. "example.com/cardbridge/internal/testenv"
)

func TestThereIsNothingToOpen(t *testing.T) {
	_, err := installation.Directory{Path: t.TempDir()}.Open(t.Context())
	Fails(t, err, "no installation found in")

	file := filepath.Join(t.TempDir(), "other.db")
	withFile := installation.Directory{Path: t.TempDir(), MasterKey: string(seal.NewKey()), Database: file}
	_, err = withFile.Open(t.Context())
	Fails(t, err, "must be given as postgres://")
}

func TestARestoreNeedsTheMasterKey(t *testing.T) {
	err := installation.Directory{Path: t.TempDir()}.Restore(t.Context(), strings.NewReader(""), nil)
	Equal(t, err, installation.ErrNoMasterKey)
}

func TestADatabaseHoldsOneInstallation(t *testing.T) {
	database := StartPostgres(t).NewDatabase()
	masterKey := seal.NewKey()
	first := installation.Directory{Path: t.TempDir(), MasterKey: string(masterKey), Database: database}
	_, err := first.Open(t.Context())
	Fails(t, err, "no installation found in that database")
	create := func(d installation.Directory) error { return d.Init(t.Context(), "https://localhost", "", time.Now()) }
	OK(t, create(first))
	db, err := first.Open(t.Context())
	OK(t, err)
	defer db.Close()
	var backup bytes.Buffer
	OK(t, db.Backup(t.Context(), &backup))
	restore := func(d installation.Directory) error { return d.Restore(t.Context(), &backup, masterKey) }

	for name, install := range map[string]func(installation.Directory) error{"init": create, "restore": restore} {
		t.Run(name, func(t *testing.T) {
			second := installation.Directory{Path: t.TempDir(), Database: database}
			Fails(t, install(second), "an installation in that database")
			// A key file that was left behind would later be taken for the database's.
			left, err := os.ReadDir(second.Path)
			OK(t, err)
			Equal(t, len(left), 0)
		})
	}
}
