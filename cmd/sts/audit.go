package main

import (
	"math"
	"time"

	"github.com/urfave/cli/v2"

	"example.com/cardbridge/internal/service/admin"
)

func auditCommand() *cli.Command {
	return &cli.Command{
		Name:   "audit",
		Usage:  "list the changes that admins made, newest first",
		Action: withService(listChanges),
		Flags:  stateFlags(&cli.UintFlag{Name: "limit", Usage: "show at most `N`", Value: 50}),
	}
}

func listChanges(c *cli.Context, service *admin.Service) error {
	changes, err := service.AuditTrail(c.Context, admin.Page{Limit: int(min(c.Uint("limit"), math.MaxInt32))})
	if err != nil {
		return err
	}
	return render(c, changes, func(t *table) {
		t.row("WHEN", "WHO", "WHAT", "OF")
		for _, change := range changes {
			t.row(change.At.Format(time.RFC3339), change.Actor, change.Action, change.Target)
		}
	})
}
