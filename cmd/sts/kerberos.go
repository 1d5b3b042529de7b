package main

import (
	"cmp"

	"github.com/urfave/cli/v2"

	"example.com/cardbridge/internal/core/settings"
	"example.com/cardbridge/internal/data/registry"
	"example.com/cardbridge/internal/data/store"
	"example.com/cardbridge/internal/wire/kerberos"
)

func kerberosCommand() *cli.Command {
	return &cli.Command{
		Name:  "kerberos",
		Usage: "accept Kerberos tickets",
		Subcommands: []*cli.Command{
			{
				Name: "set", Usage: "store the service's keytab", ArgsUsage: "KEYTAB", Action: withStore(setKeytab),
				Flags: stateFlags(textFlag("realm", "let NAME@`REALM` sign in as the user NAME")),
			},
			{Name: "show", Usage: "show the service's principals", Flags: stateFlags(), Action: withStore(showKerberos)},
			{Name: "remove", Usage: "remove the keytab", Flags: stateFlags(), Action: withStore(removeKeytab)},
		},
	}
}

func setKeytab(c *cli.Context, db *store.Store) error {
	keytab, err := readParsed(c, c.Args().First(), func(data []byte) ([]byte, error) {
		_, err := kerberos.NewAcceptor(data)
		return data, err
	})
	if err == nil && c.IsSet("realm") {
		err = db.SetSettings(c.Context, settings.Value{Name: "kerberos-realm", Text: c.String("realm")})
	}
	if err == nil {
		err = db.SetKeytab(c.Context, keytab)
	}
	if err != nil {
		return err
	}
	return showKerberos(c, db)
}

func removeKeytab(c *cli.Context, db *store.Store) error {
	if err := db.SetKeytab(c.Context, nil); err != nil {
		return err
	}
	return renderRemoved(c, "the keytab")
}

type kerberosView struct {
	Services []string `json:"services"`
	Realm    string   `json:"realm"`
}

func showKerberos(c *cli.Context, db *store.Store) error {
	config, err := registry.New(db).Current(c.Context)
	if err != nil {
		return err
	}
	v := kerberosView{[]string{}, config.Settings.KerberosRealm}
	if config.Kerberos != nil {
		v.Services = config.Kerberos.Services()
	}
	return render(c, v, func(t *table) {
		t.field("Services", append(v.Services, when(len(v.Services) == 0, "(no keytab)"))...)
		t.field("Users' realm", cmp.Or(v.Realm, "(none: only principals named by `sts user update --kerberos-name` sign in)"))
	})
}
