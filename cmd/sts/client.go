package main

import (
	"strings"

	"github.com/urfave/cli/v2"

	"example.com/cardbridge/internal/service/admin"
)

const (
	listClientsHint = "`sts client list` shows the clients"
	shownOnce       = "(copy it now: it is not shown again)"
)

func clientCommand() *cli.Command {
	const id = "CLIENT_ID"
	limit := listFlag("rp", "let it get tokens for this `ENTITY_ID` (with none, for all)")
	return &cli.Command{
		Name:  "client",
		Usage: "manage the applications that may use the OAuth token endpoint",
		Subcommands: []*cli.Command{
			{
				Name:      "add",
				Usage:     "register a client, and show its secret once",
				ArgsUsage: id,
				Flags:     stateFlags(limit),
				Action:    withService(addClient),
			},
			{Name: "list", Usage: "list the clients", Flags: stateFlags(), Action: withService(listClients)},
			{
				Name:      "update",
				Usage:     "change a client",
				ArgsUsage: id,
				Action:    withService(updateClient),
				Flags: stateFlags(append(
					partyLimitFlags(),
					limit,
					switchFlag("new-secret", "replace its secret"),
				)...),
			},
			{
				Name:      "remove",
				Usage:     "remove a client",
				ArgsUsage: id,
				Flags:     stateFlags(),
				Action:    removeAction((*admin.Service).RemoveClient, listClientsHint),
			},
		},
	}
}

func printClient(c *cli.Context, client admin.Client) error {
	return render(c, client, func(t *table) {
		t.field("Client", client.ID)
		t.field("Relying parties", orAll(client.Parties)...)
		t.field("Secret", client.Secret, when(client.Secret != "", shownOnce))
	})
}

func clientChange(c *cli.Context) admin.ClientChange {
	return admin.ClientChange{PartyLimit: partyLimit(c), NewSecret: c.Bool("new-secret")}
}

func addClient(c *cli.Context, service *admin.Service) error {
	client, err := service.AddClient(c.Context, c.Args().First(), clientChange(c))
	if err != nil {
		return hintIf(err, admin.ErrAlreadyExists, "change it with `sts client update`")
	}
	return printClient(c, client)
}

func updateClient(c *cli.Context, service *admin.Service) error {
	client, err := service.ChangeClient(c.Context, c.Args().First(), clientChange(c))
	if err != nil {
		return hintIf(err, admin.ErrNotFound, listClientsHint)
	}
	return printClient(c, client)
}

func listClients(c *cli.Context, service *admin.Service) error {
	clients, err := service.Clients(c.Context)
	if err != nil {
		return err
	}
	return render(c, clients, func(t *table) {
		t.row("CLIENT ID", "RELYING PARTIES")
		for _, client := range clients {
			t.row(client.ID, strings.Join(orAll(client.Parties), ", "))
		}
	})
}
