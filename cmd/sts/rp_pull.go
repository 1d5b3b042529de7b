package main

import (
	"cmp"

	"github.com/urfave/cli/v2"

	"example.com/cardbridge/internal/service/admin"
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
