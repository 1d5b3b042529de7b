package installation_test

import (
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
	const serviceURL = "https://localhost:8443"
	database := StartPostgres(t).NewDatabase()
	first := installation.Directory{Path: t.TempDir(), MasterKey: string(seal.NewKey()), Database: database}
	_, err := first.Open(t.Context())
	Fails(t, err, "no installation found in that database")
	OK(t, first.Init(t.Context(), serviceURL, "", time.Now()))

	for name, masterKey := range map[string]string{"the same master key": first.MasterKey, "a new master key": ""} {
		t.Run(name, func(t *testing.T) {
			second := installation.Directory{Path: t.TempDir(), MasterKey: masterKey, Database: database}
			Fails(t, second.Init(t.Context(), serviceURL, "", time.Now()), "an installation in that database")
			// A key file that was left behind would later be taken for the database's.
			left, err := os.ReadDir(second.Path)
			OK(t, err)
			Equal(t, len(left), 0)
		})
	}
}
