package main

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/urfave/cli/v2"

	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/data/registry"
	"example.com/cardbridge/internal/data/store"
	"example.com/cardbridge/internal/service/admin"
	"example.com/cardbridge/internal/service/authority"
	"example.com/cardbridge/internal/wire/metadata"
	"example.com/cardbridge/internal/wire/samlp"
)

func secretCommand() *cli.Command {
	return &cli.Command{
		Name: "secret", Usage: "replace its HTTP Basic secret for queries, and show the new one once", ArgsUsage: "ENTITY_ID", Action: withStore(replaceQuerySecret),
		Flags: stateFlags(switchFlag("remove", "leave it without one")),
	}
}

type secretView struct {
	Secret string `json:"secret"`
}

func replaceQuerySecret(c *cli.Context, db *store.Store) error {
	secret, hash := model.NewSecret()
	if c.Bool("remove") {
		secret, hash = "", ""
	}
	if err := db.RelyingParties().Update(c.Context, c.Args().First(), func(p *model.RelyingParty) error { p.QuerySecret = hash; return nil }); err != nil {
		return hintIf(err, store.ErrNotFound, listPartiesHint)
	}
	return render(c, secretView{secret}, func(t *table) { t.field("Secret", cmp.Or(secret, "none"), when(secret != "", shownOnce)) })
}

func renameCommand() *cli.Command {
	return &cli.Command{
		Name: "rename", Usage: "give a user a new persistent name at it, and tell it by SOAP", ArgsUsage: "ENTITY_ID", Action: withService(renameAtParty),
		Flags: stateFlags(textFlag("user", "the user's `NAME`"), switchFlag("terminate", "end the name instead, so that it takes the user for someone new")),
	}
}

type renamingView struct {
	Old string `json:"old"`
	New string `json:"new"`
}

func renameAtParty(c *cli.Context, service *admin.Service) error {
	if err := requireFlags(c, "user"); err != nil {
		return err
	}
	a, party, user, err := partyAndUser(c, service, c.Args().First())
	if err != nil {
		return err
	}
	endpoint, found := party.Endpoints.Find(metadata.ManageName, metadata.SOAP)
	if !found && !c.Bool("terminate") {
		return fmt.Errorf("the metadata of %s has no ManageNameIDService by SOAP, so it would lose the user's account", party.EntityID)
	}
	renaming, err := a.StartRenaming(c.Context, party, user.ID, c.Bool("terminate"))
	if err != nil {
		return err
	}
	sender := a.Config.Sender(party.Algorithms, a.Now())
	if found {
		var answer *samlp.Message
		if answer, err = sender.Call(c.Context, registry.PartyPeer(party).Client(), registry.PartyPeer(party), sender.NameChange(endpoint.URL, renaming.NameChange)); err == nil {
			err = a.FinishRenaming(c.Context, renaming, answer)
		}
	}
	if c.Bool("terminate") && (err != nil || !found) {
		note(c, "warning: the name has ended here, but %s did not confirm it: %v", party.EntityID, cmp.Or(err, errors.New("it takes no such message by SOAP")))
	} else if err != nil {
		return fmt.Errorf("the name is unchanged here: %w", err)
	}
	return render(c, renamingView{renaming.Old.Value, renaming.NewID}, func(t *table) {
		t.field("Old name", renaming.Old.Value)
		t.field("New name", renaming.NewID)
	})
}

// partyAndUser looks up a relying party, unless entityID is empty, and --user.
func partyAndUser(c *cli.Context, service *admin.Service, entityID string) (a authority.Authority, party model.RelyingParty, user model.User, err error) {
	a = authority.Authority{Store: service.Store, Accounts: service.Accounts, Now: service.Now}
	if a.Config, err = service.Registry.Current(c.Context); err == nil && entityID != "" {
		party, err = service.Store.RelyingParties().Get(c.Context, entityID)
	}
	if err != nil {
		return a, party, user, hintIf(err, store.ErrNotFound, listPartiesHint)
	}
	account, err := service.Accounts.ByName(c.Context, c.String("user"))
	return a, party, account.User, err
}
