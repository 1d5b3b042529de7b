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
		Usage: "work with the token-signing key",
		Subcommands: []*cli.Command{
			{Name: "export", Usage: "print the signing certificate, as PEM", Flags: stateFlags(), Action: withStore(exportKey)},
		},
	}
}

type exportedKeyView struct {
	certificateView
	PEM string `json:"pem"`
}

func exportKey(c *cli.Context, db *store.Store) error {
	pair, err := db.Key(c.Context, store.Signing)
	if err != nil {
		return err
	}
	view := exportedKeyView{viewCertificate(model.Certificate{Certificate: pair.Certificate}), string(keyfile.CertificatePEM(pair.Certificate))}
	return render(c, view, func(t *table) { fmt.Fprint(t, view.PEM) })
}
