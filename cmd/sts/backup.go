package main

import (
	"io"
	"os"

	"github.com/urfave/cli/v2"

	"example.com/cardbridge/internal/data/installation"
	"example.com/cardbridge/internal/data/store"
)

func backupCommand() *cli.Command {
	return &cli.Command{
		Name:      "backup",
		Usage:     "save the whole database, also while it is in use",
		ArgsUsage: "FILE|-",
		Flags:     dataFlags(),
		Action:    withStore(backUp),
	}
}

func restoreCommand() *cli.Command {
	return &cli.Command{
		Name:      "restore",
		Usage:     "create an installation from a backup, in an empty directory or database",
		ArgsUsage: "FILE|-",
		Action:    restore,
		Flags: stateFlags(textFlag("master-key-file",
			"the original's master.key, a `FILE` to copy into the data directory")),
	}
}

func backUp(c *cli.Context, db *store.Store) error {
	err := writeOutput(c, func(w io.Writer) error { return db.Backup(c.Context, w) })
	if err == nil {
		note(c, "note: the backup does not hold the master key, and cannot be restored without it")
	}
	return err
}

func restore(c *cli.Context) (err error) {
	var masterKey []byte
	if c.IsSet("master-key-file") {
		masterKey, err = os.ReadFile(c.String("master-key-file"))
		if err != nil {
			return err
		}
	}
	backup := c.App.Reader
	if path := c.Args().First(); path != "-" {
		file, err := os.Open(path)
		if err != nil {
			return err
		}
		defer file.Close()
		backup = file
	}
	if err := dataDirectory(c).Restore(c.Context, backup, masterKey); err != nil {
		err = hintIf(err, installation.ErrNoMasterKey,
			"pass its master.key with --master-key-file, or set STS_MASTER_KEY")
		return hintIf(err, store.ErrAlreadyExists, "it was left as it is; restore into an empty --data or --database")
	}
	return withStore(showInstallation)(c)
}
