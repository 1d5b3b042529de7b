package main

import (
	"cmp"
	"strings"

	"github.com/urfave/cli/v2"

	"example.com/cardbridge/internal/base/lists"
	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/data/store"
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
			{Name: "add", Usage: "register a client, and show its secret once", ArgsUsage: id, Flags: stateFlags(limit), Action: withStore(addClient)},
			{Name: "list", Usage: "list the clients", Flags: stateFlags(), Action: withStore(listClients)},
			{
				Name: "update", Usage: "change a client", ArgsUsage: id, Action: withStore(updateClient),
				Flags: stateFlags(append(partyLimitFlags(), limit, switchFlag("new-secret", "replace its secret"))...),
			},
			{Name: "remove", Usage: "remove a client", ArgsUsage: id, Flags: stateFlags(), Action: withStore(removeClient)},
		},
	}
}

type clientView struct {
	ID      string   `json:"client_id"`
	Parties []string `json:"relying_parties"`
	// Secret is set only when it has just been made.
	Secret string `json:"client_secret,omitempty"`
}

func (v clientView) print(t *table) {
	t.field("Client", v.ID)
	t.field("Relying parties", orAll(v.Parties)...)
	t.field("Secret", v.Secret, when(v.Secret != "", shownOnce))
}

func addClient(c *cli.Context, db *store.Store) error {
	parties, err := partiesFlag(c, db)
	if err != nil {
		return err
	}
	secret, hash := model.NewSecret()
	if err := db.Clients().Add(c.Context, model.Client{ID: c.Args().First(), Secret: hash, Parties: parties}); err != nil {
		return hintIf(err, store.ErrAlreadyExists, "change it with `sts client update`")
	}
	v := clientView{c.Args().First(), lists.OrEmpty(parties), secret}
	return render(c, v, v.print)
}

func updateClient(c *cli.Context, db *store.Store) error {
	parties, err := partiesFlag(c, db)
	if err != nil {
		return err
	}
	v := clientView{ID: c.Args().First()}
	err = db.Clients().Update(c.Context, v.ID, func(client *model.Client) (err error) {
		if c.Bool("new-secret") {
			v.Secret, client.Secret = model.NewSecret()
		}
		client.Parties, err = editParties(c, client.Parties, parties)
		v.Parties = lists.OrEmpty(client.Parties)
		return err
	})
	if err != nil {
		return hintIf(err, store.ErrNotFound, listClientsHint)
	}
	return render(c, v, v.print)
}

func listClients(c *cli.Context, db *store.Store) error {
	clients, err := db.Clients().All(c.Context)
	if err != nil {
		return err
	}
	views := lists.Map(clients, func(client model.Client) clientView {
		return clientView{ID: client.ID, Parties: lists.OrEmpty(client.Parties)}
	})
	return render(c, views, func(t *table) {
		t.row("CLIENT ID", "RELYING PARTIES")
		for _, v := range views {
			t.row(v.ID, cmp.Or(strings.Join(v.Parties, ", "), "(all)"))
		}
	})
}

func removeClient(c *cli.Context, db *store.Store) error {
	if err := db.Clients().Remove(c.Context, c.Args().First()); err != nil {
		return hintIf(err, store.ErrNotFound, listClientsHint)
	}
	return renderRemoved(c, c.Args().First())
}
