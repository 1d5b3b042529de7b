package main

import (
	"fmt"

	"github.com/urfave/cli/v2"

	"example.com/cardbridge/internal/keyfile"
	"example.com/cardbridge/internal/model"
	"example.com/cardbridge/internal/store"
)

func keyCommand() *cli.Command {
	return &cli.Command{
		Name:  "key",
		Usage: "work with the service's own keys",
		Subcommands: []*cli.Command{
			{
				Name: "export", Usage: "print the signing certificate, as PEM", Action: withStore(exportKey),
				Flags: stateFlags(switchFlag("encryption", "print the certificate to which other issuers encrypt tokens for this service")),
			},
		},
	}
}

type exportedKeyView struct {
	certificateView
	PEM string `json:"pem"`
}

func exportKey(c *cli.Context, db *store.Store) error {
	purpose := store.Signing
	if c.Bool("encryption") {
		purpose = store.Encryption
	}
	pair, err := db.Key(c.Context, purpose)
	if err != nil {
		return err
	}
	view := exportedKeyView{viewCertificate(model.Certificate{Certificate: pair.Certificate}), string(keyfile.CertificatePEM(pair.Certificate))}
	return render(c, view, func(t *table) { fmt.Fprint(t, view.PEM) })
}
