package main

import (
	"time"

	"github.com/urfave/cli/v2"

	"example.com/cardbridge/internal/core/settings"
	"example.com/cardbridge/internal/data/store"
)

func initCommand() *cli.Command {
	return &cli.Command{
		Name:  "init",
		Usage: "create an installation: keys, a database and a TLS certificate",
		Flags: stateFlags(
			textFlag("url", "the `URL` at which clients will reach the service, as https://HOST:PORT"),
			textFlag("entity-id", "the issuer's name in tokens, a `URI` (default: URL/metadata)"),
		),
		Action: initialise,
	}
}

type installationView struct {
	Data           string `json:"data"`
	URL            string `json:"url"`
	EntityID       string `json:"entity_id"`
	TLSCertificate string `json:"tls_certificate"`
}

func initialise(c *cli.Context) error {
	if err := requireFlags(c, "url"); err != nil {
		return err
	}
	if err := new(settings.Settings).Set("url", c.String("url")); err != nil {
		return usagef(c, "--%v", err)
	}
	directory := dataDirectory(c)
	if err := directory.Init(c.Context, c.String("url"), c.String("entity-id"), time.Now()); err != nil {
		return hintIf(err, store.ErrAlreadyExists, "it was left as it is; name another directory with --data")
	}
	return withStore(showInstallation)(c)
}

func showInstallation(c *cli.Context, db *store.Store) error {
	s, err := db.Settings(c.Context)
	if err != nil {
		return err
	}
	directory := dataDirectory(c)
	view := installationView{directory.Path, s.URL, s.EntityID, directory.TLSCertificateFile()}
	return render(c, view, func(t *table) {
		t.field("Data", view.Data)
		t.field("Endpoint", view.URL+"/trust")
		t.field("Console", view.URL+"/admin/")
		t.field("Entity ID", view.EntityID)
		t.field("TLS certificate", view.TLSCertificate)
		if c.Command.Name == "init" {
			t.row()
			t.row("Next: `sts user add NAME --admin`, `sts rp add ENTITY_ID` and `sts serve`.")
		}
	})
}
