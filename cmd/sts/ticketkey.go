package main

import (
	"fmt"
	"time"

	"github.com/urfave/cli/v2"

	"example.com/cardbridge/internal/service/admin"
	"example.com/cardbridge/internal/wire/pullticket"
)

func ticketKeyCommand() *cli.Command {
	const id = "ENTITY_ID"
	return &cli.Command{
		Name:  "ticket-key",
		Usage: "manage the keys with which a relying party's tickets are sealed",
		Subcommands: []*cli.Command{
			{
				Name:      "add",
				Usage:     "make a key, and show it once",
				ArgsUsage: id,
				Action:    withService(addTicketKey),
				Flags: stateFlags(
					&cli.UintFlag{
						Name:  "suite",
						Usage: "the `NUMBER` 1 for AES-GCM, or 0 for AES with HMAC-SHA1",
						Value: uint(pullticket.GCM),
					},
					&cli.DurationFlag{
						Name:        "after",
						Usage:       "start to use it after this `DURATION`",
						DefaultText: "24h, or at once for the first",
					},
				),
			},
			{
				Name:      "list",
				Usage:     "list the keys",
				ArgsUsage: id,
				Flags:     stateFlags(),
				Action:    withService(listTicketKeys),
			},
			{
				Name:      "remove",
				Usage:     "remove a key",
				ArgsUsage: id,
				Flags:     stateFlags(textFlag("id", "the key's `ID`")),
				Action:    withService(removeTicketKey),
			},
		},
	}
}

func addTicketKey(c *cli.Context, service *admin.Service) error {
	design := admin.TicketKeyDesign{Suite: c.Uint("suite"), After: given(c, "after", c.Duration("after"))}
	key, err := service.AddTicketKey(c.Context, c.Args().First(), design)
	if err != nil {
		return hintIf(err, admin.ErrNotFound, listPartiesHint)
	}
	return render(c, key, func(t *table) {
		t.field("Key", key.Key, shownOnce)
		t.field("Used from", key.From.Format(time.RFC3339))
	})
}

func listTicketKeys(c *cli.Context, service *admin.Service) error {
	keys, err := service.TicketKeys(c.Context, c.Args().First())
	if err != nil {
		return hintIf(err, admin.ErrNotFound, listPartiesHint)
	}
	return render(c, keys, func(t *table) {
		t.row("ID", "SUITE", "FROM", "")
		for _, key := range keys {
			t.row(key.ID, fmt.Sprint(key.Suite), key.From.Format(time.RFC3339), when(key.InUse, "in use"))
		}
	})
}

func removeTicketKey(c *cli.Context, service *admin.Service) error {
	if err := requireFlags(c, "id"); err != nil {
		return err
	}
	if err := service.RemoveTicketKey(c.Context, c.Args().First(), c.String("id")); err != nil {
		return hintIf(err, admin.ErrNotFound, listPartiesHint)
	}
	return renderRemoved(c, c.String("id"))
}
