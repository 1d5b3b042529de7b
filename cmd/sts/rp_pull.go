package main

import (
	"cmp"

	"github.com/urfave/cli/v2"

	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/data/store"
	"example.com/cardbridge/internal/service/admin"
	"example.com/cardbridge/internal/service/authority"
)

func secretCommand() *cli.Command {
	return &cli.Command{
		Name:      "secret",
		Usage:     "replace its HTTP Basic secret for queries, and show the new one once",
		ArgsUsage: "ENTITY_ID",
		Action:    withService(replaceQuerySecret),
		Flags:     stateFlags(switchFlag("remove", "leave it without one")),
	}
}

type secretView struct {
	Secret string `json:"secret"`
}

func replaceQuerySecret(c *cli.Context, service *admin.Service) error {
	change := admin.PartyChange{NewQuerySecret: !c.Bool("remove"), RemoveQuerySecret: c.Bool("remove")}
	party, err := service.ChangeParty(c.Context, c.Args().First(), change)
	if err != nil {
		return hintIf(err, admin.ErrNotFound, listPartiesHint)
	}
	return render(c, secretView{party.QuerySecret}, func(t *table) {
		t.field("Secret", cmp.Or(party.QuerySecret, "none"), when(party.HasQuerySecret, shownOnce))
	})
}

func renameCommand() *cli.Command {
	return &cli.Command{
		Name:      "rename",
		Usage:     "give a user a new persistent name at it, and tell it by SOAP",
		ArgsUsage: "ENTITY_ID",
		Action:    withService(renameAtParty),
		Flags: stateFlags(
			textFlag("user", "the user's `NAME`"),
			switchFlag("terminate", "end the name instead, so that it takes the user for someone new"),
		),
	}
}

func renameAtParty(c *cli.Context, service *admin.Service) error {
	if err := requireFlags(c, "user"); err != nil {
		return err
	}
	renaming, err := service.RenameAtParty(c.Context, c.Args().First(), c.String("user"), c.Bool("terminate"))
	if err != nil {
		return err
	}
	return render(c, renaming, func(t *table) {
		t.field("Old name", renaming.Old)
		t.field("New name", renaming.New)
	})
}

// partyAndUser looks up a relying party, unless entityID is empty, and --user.
func partyAndUser(c *cli.Context, service *admin.Service, entityID string) (a authority.Authority, party model.RelyingParty, user model.User, err error) {
	a = authority.Authority{Store: service.Store, Accounts: service.Accounts, Now: service.Now}
	a.Config, err = service.Registry.Current(c.Context)
	if err == nil && entityID != "" {
		party, err = service.Store.RelyingParties().Get(c.Context, entityID)
	}
	if err != nil {
		return a, party, user, hintIf(err, store.ErrNotFound, listPartiesHint)
	}
	account, err := service.Accounts.ByName(c.Context, c.String("user"))
	return a, party, account.User, err
}
