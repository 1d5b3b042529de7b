package main

import (
	"cmp"

	"github.com/urfave/cli/v2"

	"example.com/cardbridge/internal/core/settings"
	"example.com/cardbridge/internal/service/admin"
	"example.com/cardbridge/internal/wire/kerberos"
)

func kerberosCommand() *cli.Command {
	return &cli.Command{
		Name:  "kerberos",
		Usage: "accept Kerberos tickets",
		Subcommands: []*cli.Command{
			{
				Name:      "set",
				Usage:     "store the service's keytab",
				ArgsUsage: "KEYTAB",
				Action:    withService(setKeytab),
				Flags:     stateFlags(textFlag("realm", "let NAME@`REALM` sign in as the user NAME")),
			},
			{
				Name:   "show",
				Usage:  "show the service's principals",
				Flags:  stateFlags(),
				Action: withService(showKerberos),
			},
			{
				Name:   "proxy",
				Usage:  "name the TLS certificates that clients see at a proxy, for channel bindings",
				Flags:  stateFlags(listFlag("cert", "a certificate `FILE` of the proxy; those not named are forgotten")),
				Action: withService(setProxyCertificates),
			},
			{Name: "remove", Usage: "remove the keytab", Flags: stateFlags(), Action: withService(removeKeytab)},
		},
	}
}

func setKeytab(c *cli.Context, service *admin.Service) error {
	keytab, err := checkedFile(c, c.Args().First(), kerberos.NewAcceptor)
	if err != nil {
		return err
	}
	change := admin.KerberosChange{Keytab: []byte(keytab), Realm: givenText(c, "realm")}
	view, err := service.ChangeKerberos(c.Context, change)
	if err != nil {
		return err
	}
	return printKerberos(c, view)
}

func setProxyCertificates(c *cli.Context, service *admin.Service) error {
	var hashes settings.CertificateHashes
	for _, path := range c.StringSlice("cert") {
		certificate, err := readCertificate(c, path)
		if err != nil {
			return err
		}
		hashes = append(hashes, kerberos.EndPoint(certificate))
	}
	if len(hashes) == 0 {
		return usagef(c, "--cert is needed; to forget them all, run `sts config set proxy-certificates \"\"`")
	}
	setting, err := service.ChangeSetting(c.Context, "proxy-certificates", hashes.String())
	if err != nil {
		return err
	}
	return printSetting(c, setting)
}

func removeKeytab(c *cli.Context, service *admin.Service) error {
	if _, err := service.ChangeKerberos(c.Context, admin.KerberosChange{RemoveKeytab: true}); err != nil {
		return err
	}
	return renderRemoved(c, "the keytab")
}

func showKerberos(c *cli.Context, service *admin.Service) error {
	view, err := service.Kerberos(c.Context)
	if err != nil {
		return err
	}
	return printKerberos(c, view)
}

func printKerberos(c *cli.Context, v admin.Kerberos) error {
	const noRealm = "(none: only principals named by `sts user update --kerberos-name` sign in)"
	return render(c, v, func(t *table) {
		t.field("Services", append(v.Services, when(len(v.Services) == 0, "(no keytab)"))...)
		t.field("Users' realm", cmp.Or(v.Realm, noRealm))
	})
}
