package main

import (
	"crypto/x509"
	"slices"

	"github.com/urfave/cli/v2"

	"example.com/cardbridge/internal/service/admin"
)

func doctorCommand() *cli.Command {
	return &cli.Command{
		Name:   "doctor",
		Usage:  "check certificates, the clock, the database, the directories and risky settings",
		Action: withService(doctor),
		Flags:  stateFlags(textFlag("tls-cert", "check the TLS certificate in `FILE` instead of the one from init")),
	}
}

func doctor(c *cli.Context, service *admin.Service) error {
	findings, err := service.Diagnose(c.Context)
	if err != nil {
		return err
	}
	var served *x509.Certificate
	if c.IsSet("tls-cert") {
		served, err = readCertificate(c, c.String("tls-cert"))
		if err != nil {
			return err
		}
	}
	aboutTLS, err := service.DiagnoseTLS(c.Context, served)
	if err != nil {
		return err
	}
	findings = append(findings, aboutTLS...)
	for _, path := range dataDirectory(c).Exposed() {
		findings.Add(admin.Warning, "permissions", "other users can read %s", path)
	}
	hasProblem := slices.ContainsFunc(findings, func(f admin.Finding) bool { return f.Level == admin.Problem })
	return renderVerdict(c, !hasProblem, findings, func(t *table) {
		for _, f := range findings {
			t.row(string(f.Level), f.Topic, f.Text)
		}
	})
}
