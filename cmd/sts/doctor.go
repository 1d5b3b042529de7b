package main

import (
	"cmp"
	"slices"
	"time"

	"github.com/urfave/cli/v2"

	"example.com/cardbridge/internal/data/store"
	"example.com/cardbridge/internal/service/admin"
)

func doctorCommand() *cli.Command {
	return &cli.Command{
		Name: "doctor", Usage: "check certificates, the clock, the database, the directories and risky settings", Action: withService(doctor),
		Flags: stateFlags(textFlag("tls-cert", "check the TLS certificate in `FILE` instead of the one from init")),
	}
}

func doctor(c *cli.Context, service *admin.Service) error {
	findings, err := service.Diagnose(c.Context)
	if err != nil {
		return err
	}
	if err := checkTLS(c, service, &findings); err != nil {
		return err
	}
	for _, path := range dataDirectory(c).Exposed() {
		findings.Add(admin.Warning, "permissions", "other users can read %s", path)
	}
	err = render(c, findings, func(t *table) {
		for _, f := range findings {
			t.row(string(f.Level), f.Topic, f.Text)
		}
	})
	if slices.ContainsFunc(findings, func(f admin.Finding) bool { return f.Level == admin.Problem }) {
		return cmp.Or(err, errReported)
	}
	return err
}

func checkTLS(c *cli.Context, service *admin.Service, findings *admin.Findings) error {
	settings, err := service.Store.Settings(c.Context)
	if err != nil {
		return err
	}
	pair, err := service.Store.Key(c.Context, store.TLS)
	if err == nil && c.IsSet("tls-cert") {
		pair.Certificate, err = readCertificate(c, c.String("tls-cert"))
	}
	switch {
	case err != nil:
		return err
	case pair.Certificate.VerifyHostname(settings.Host()) != nil:
		findings.Add(admin.Problem, "TLS", "the certificate is not for %s", settings.Host())
	case !findings.AddExpiry("TLS", pair.Certificate, service.Now(), admin.Problem):
		findings.Add(admin.Fine, "TLS", "valid until %s", pair.Certificate.NotAfter.Format(time.DateOnly))
	}
	return nil
}
