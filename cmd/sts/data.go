package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/user"

	"github.com/urfave/cli/v2"

	"example.com/cardbridge/internal/data/installation"
	"example.com/cardbridge/internal/data/store"
	"example.com/cardbridge/internal/service/admin"
)

// dataFlags say where the installation is.
func dataFlags(flags ...cli.Flag) []cli.Flag {
	return append(flags,
		&cli.StringFlag{
			Name:    "data",
			Usage:   "the data directory `DIR`",
			EnvVars: []string{"STS_DATA"},
			Value:   "./sts-data",
		},
		&cli.StringFlag{
			Name:    "database",
			Usage:   "keep the records in PostgreSQL at this `URL`",
			EnvVars: []string{"STS_DATABASE"},
		},
	)
}

// stateFlags adds the flags of every command that reads or changes records.
func stateFlags(flags ...cli.Flag) []cli.Flag { return dataFlags(append(flags, jsonFlag())...) }

func dataDirectory(c *cli.Context) installation.Directory {
	return installation.Directory{
		Path:      c.String("data"),
		MasterKey: os.Getenv("STS_MASTER_KEY"),
		Database:  c.String("database"),
	}
}

// shellCaller is whoever runs the command.
func shellCaller(warnings io.Writer) admin.Caller {
	name := "unknown"
	if current, err := user.Current(); err == nil {
		name = current.Username
	}
	return admin.Caller{
		Name:    name + " (command line)",
		AtShell: true,
		Warn:    func(text string) { fmt.Fprintln(warnings, "warning:", printable(text)) },
	}
}

// withService runs an admin's command on the installation.
func withService(action func(*cli.Context, *admin.Service) error) cli.ActionFunc {
	return withStore(func(c *cli.Context, db *store.Store) error {
		return inTermsOfFlags(c, action(c, admin.New(db)))
	})
}

// findUser looks in the directories too.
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

// removeAction is that of a command which removes the record in its argument. listHint says where to find the names.
func removeAction(remove func(*admin.Service, context.Context, string) error, listHint string) cli.ActionFunc {
	return withService(func(c *cli.Context, service *admin.Service) error {
		if err := remove(service, c.Context, c.Args().First()); err != nil {
			return hintIf(err, admin.ErrNotFound, listHint)
		}
		return renderRemoved(c, c.Args().First())
	})
}

func renderRemoved(c *cli.Context, name string) error {
	return render(c, removedView{name}, func(t *table) { t.row("Removed " + name + ".") })
}
