package main

import (
	"errors"
	"os"

	"github.com/urfave/cli/v2"

	"example.com/cardbridge/internal/installation"
	"example.com/cardbridge/internal/store"
)

func dataFlag() cli.Flag {
	return &cli.StringFlag{Name: "data", Usage: "the data directory `DIR`", EnvVars: []string{"STS_DATA"}, Value: "./sts-data"}
}

// stateFlags adds the flags of every command that reads or changes records.
func stateFlags(flags ...cli.Flag) []cli.Flag { return append(flags, dataFlag(), jsonFlag()) }

func dataDirectory(c *cli.Context) installation.Directory {
	return installation.Directory{Path: c.String("data"), MasterKey: os.Getenv("STS_MASTER_KEY")}
}

// withStore runs action on the installation's open database.
func withStore(action func(*cli.Context, *store.Store) error) cli.ActionFunc {
	return func(c *cli.Context) error {
		db, err := dataDirectory(c).Open(c.Context)
		if err != nil {
			return err
		}
		return errors.Join(action(c, db), db.Close())
	}
}

type removedView struct {
	Removed string `json:"removed"`
}

func renderRemoved(c *cli.Context, name string) error {
	return render(c, removedView{name}, func(t *table) { t.row("Removed " + name + ".") })
}
