package main

import (
	"strings"

	"github.com/urfave/cli/v2"

	"example.com/cardbridge/internal/base/lists"
	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/data/store"
	"example.com/cardbridge/internal/service/admin"
)

const listPartiesHint = "`sts rp list` shows the relying parties"

func rpCommand() *cli.Command {
	const id = "ENTITY_ID"
	return &cli.Command{
		Name:  "rp",
		Usage: "manage the relying parties that tokens are issued for",
		Subcommands: []*cli.Command{
			{Name: "add", Usage: "register a relying party", ArgsUsage: "[" + id + "]", Flags: stateFlags(append(partyFlags(), switchFlag("all", "register every service provider in an aggregate"))...), Action: withStore(addParty)},
			{Name: "list", Usage: "list the relying parties", Flags: stateFlags(), Action: withStore(listParties)},
			{Name: "show", Usage: "show a relying party", ArgsUsage: id, Flags: stateFlags(), Action: withStore(showParty)},
			{Name: "update", Usage: "change a relying party", ArgsUsage: id, Flags: stateFlags(partyUpdateFlags()...), Action: withStore(updateParty)},
			{Name: "remove", Usage: "remove a relying party", ArgsUsage: id, Flags: stateFlags(), Action: withStore(removeParty)},
			secretCommand(), renameCommand(),
			{
				Name: "explain", Usage: "show the token that a user would get, and why", ArgsUsage: id, Action: withStore(explainParty),
				Flags: stateFlags(textFlag("user", "the user's `NAME`")),
			},
		},
	}
}

func addParty(c *cli.Context, db *store.Store) error {
	if !c.Args().Present() && !c.IsSet("metadata") {
		return usagef(c, "ENTITY_ID is missing")
	}
	edit, err := readPartyEdit(c, db)
	if err != nil {
		return err
	}
	if c.Bool("all") {
		return addAllParties(c, db, edit)
	}
	party := model.RelyingParty{EntityID: c.Args().First()}
	if err := edit.apply(&party); err != nil {
		return err
	}
	if err := db.RelyingParties().Add(c.Context, party); err != nil {
		return hintIf(err, store.ErrAlreadyExists, "change it with `sts rp update`; host case and a trailing slash do not make a new one")
	}
	if err := edit.source.follow(c, db); err != nil {
		return err
	}
	return renderParty(c, db, party.EntityID)
}

func updateParty(c *cli.Context, db *store.Store) error {
	edit, err := readPartyEdit(c, db)
	if err != nil {
		return err
	}
	if err := db.RelyingParties().Update(c.Context, c.Args().First(), edit.apply); err != nil {
		return hintIf(err, store.ErrNotFound, listPartiesHint)
	}
	if err := edit.source.follow(c, db); err != nil {
		return err
	}
	return showParty(c, db)
}

func removeParty(c *cli.Context, db *store.Store) error {
	if err := db.RelyingParties().Remove(c.Context, c.Args().First()); err != nil {
		return hintIf(err, store.ErrNotFound, listPartiesHint)
	}
	return renderRemoved(c, c.Args().First())
}

func listParties(c *cli.Context, db *store.Store) error {
	parties, err := db.RelyingParties().All(c.Context)
	if err != nil {
		return err
	}
	views := lists.Map(parties, admin.ViewParty)
	return render(c, views, func(t *table) {
		t.row("ENTITY ID", "TOKEN", "ENCRYPTION", "RELEASE")
		for _, v := range views {
			t.row(v.EntityID, v.TokenType, v.Encryption(), strings.Join(v.Released(), ", "))
		}
	})
}

func showParty(c *cli.Context, db *store.Store) error { return renderParty(c, db, c.Args().First()) }

func renderParty(c *cli.Context, db *store.Store, entityID string) error {
	party, err := db.RelyingParties().Get(c.Context, entityID)
	if err != nil {
		return hintIf(err, store.ErrNotFound, listPartiesHint)
	}
	v := admin.ViewParty(party)
	return render(c, v, func(t *table) {
		t.field("Relying party", v.EntityID)
		t.field("Release", v.Released()...)
		t.field("Token type", v.TokenType)
		t.field("Lifetime", v.Lifetime)
		t.field("Encryption", v.Encryption())
		if v.EncryptionCertificate != nil {
			t.field("Encryption certificate", v.EncryptionCertificate.String()+when(v.PinEncryption, " (pinned)"))
		}
		t.field("Algorithms", v.Algorithms.String())
		t.field("Requires", when(v.RequireProof, "proof of asymmetric keys"), when(v.NeedsName, "a name identifier in card tokens"))
		t.field("Signing certificates", lists.Map(v.SigningCertificates, admin.Certificate.String)...)
		t.field("Reply URLs", v.ReplyURLs...)
		t.field("Metadata", v.MetadataURL)
		t.field("Name format", v.NameFormat)
		t.field("Signs in at", v.Home)
		t.field("Attribute profile", v.AttributeProfile)
		t.field("Queries", when(v.Queries, "allowed"))
		t.field("Maps names to", v.MapsTo...)
		t.field("Rules", v.Rules...)
		t.field("ActAs", v.ActAs...)
		t.field("OnBehalfOf", v.OnBehalfOf...)
		t.field("Quirks", v.Quirks...)
	})
}
