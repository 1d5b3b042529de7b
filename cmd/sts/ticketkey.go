package main

import (
	"crypto/rand"
	"fmt"
	"slices"
	"time"

	"github.com/urfave/cli/v2"

	"example.com/cardbridge/internal/base/lists"
	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/data/store"
	"example.com/cardbridge/internal/wire/pullticket"
)

func ticketKeyCommand() *cli.Command {
	const id = "ENTITY_ID"
	return &cli.Command{
		Name:  "ticket-key",
		Usage: "manage the keys with which a relying party's tickets are sealed",
		Subcommands: []*cli.Command{
			{
				Name: "add", Usage: "make a key, and show it once", ArgsUsage: id, Action: withStore(addTicketKey),
				Flags: stateFlags(
					&cli.UintFlag{Name: "suite", Usage: "the `NUMBER` 1 for AES-GCM, or 0 for AES with HMAC-SHA1", Value: uint(pullticket.GCM)},
					&cli.DurationFlag{Name: "after", Usage: "start to use it after this `DURATION`", DefaultText: "24h, or at once for the first"},
				),
			},
			{Name: "list", Usage: "list the keys", ArgsUsage: id, Flags: stateFlags(), Action: withStore(listTicketKeys)},
			{Name: "remove", Usage: "remove a key", ArgsUsage: id, Flags: stateFlags(textFlag("id", "the key's `ID`")), Action: withStore(removeTicketKey)},
		},
	}
}

type ticketKeyView struct {
	ID    string           `json:"id"`
	Suite pullticket.Suite `json:"suite"`
	From  time.Time        `json:"from"`
	Key   string           `json:"key,omitempty"`
}

func addTicketKey(c *cli.Context, db *store.Store) error {
	suite := pullticket.GCM
	if c.Uint("suite") == 0 {
		suite = pullticket.CTRWithHMAC
	} else if c.Uint("suite") != 1 {
		return usagef(c, "--suite must be 0 or 1")
	}
	var view ticketKeyView
	err := db.RelyingParties().Update(c.Context, c.Args().First(), func(p *model.RelyingParty) error {
		wait := c.Duration("after")
		if len(p.TicketKeys) > 0 && !c.IsSet("after") {
			wait = 24 * time.Hour
		}
		key := pullticket.NewKey(rand.Text()[:5], suite) // Not a count, which would repeat after a removal.
		view = ticketKeyView{key.ID, suite, time.Now().Add(wait).UTC().Truncate(time.Second), key.Text()}
		p.TicketKeys = append(p.TicketKeys, db.SealTicketKey(key, view.From))
		return nil
	})
	if err != nil {
		return hintIf(err, store.ErrNotFound, listPartiesHint)
	}
	return render(c, view, func(t *table) {
		t.field("Key", view.Key, shownOnce)
		t.field("Used from", view.From.Format(time.RFC3339))
	})
}

func listTicketKeys(c *cli.Context, db *store.Store) error {
	party, err := db.RelyingParties().Get(c.Context, c.Args().First())
	if err != nil {
		return hintIf(err, store.ErrNotFound, listPartiesHint)
	}
	views := lists.Map(party.TicketKeys, func(k model.TicketKey) ticketKeyView { return ticketKeyView{ID: k.ID, Suite: k.Suite, From: k.From} })
	current, _ := party.TicketKeyAt(time.Now())
	return render(c, views, func(t *table) {
		t.row("ID", "SUITE", "FROM", "")
		for _, v := range views {
			t.row(v.ID, fmt.Sprint(v.Suite), v.From.Format(time.RFC3339), when(v.ID == current.ID, "in use"))
		}
	})
}

func removeTicketKey(c *cli.Context, db *store.Store) error {
	if err := requireFlags(c, "id"); err != nil {
		return err
	}
	if err := db.RelyingParties().Update(c.Context, c.Args().First(), func(p *model.RelyingParty) error {
		i := slices.IndexFunc(p.TicketKeys, func(k model.TicketKey) bool { return k.ID == c.String("id") })
		if i < 0 {
			return fmt.Errorf("%s has no ticket key %q", p.EntityID, c.String("id"))
		}
		p.TicketKeys = slices.Delete(p.TicketKeys, i, i+1)
		return nil
	}); err != nil {
		return err
	}
	return renderRemoved(c, c.String("id"))
}
