package main

import (
	"cmp"
	"strconv"
	"strings"

	"github.com/urfave/cli/v2"

	"example.com/cardbridge/internal/base/lists"
	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/data/store"
	"example.com/cardbridge/internal/service/admin"
)

const listIssuersHint = "`sts issuer list` shows the trusted issuers"

func issuerCommand() *cli.Command {
	const id = "ENTITY_ID"
	link := stateFlags(textFlag("subject", "the subject's `NAME` at the issuer"), textFlag("user", "the user's `NAME` here"))
	return &cli.Command{
		Name:  "issuer",
		Usage: "manage the other issuers whose tokens are accepted",
		Subcommands: []*cli.Command{
			{Name: "add", Usage: "trust an issuer", ArgsUsage: "[" + id + "]", Flags: stateFlags(issuerFlags()...), Action: withStore(addIssuer)},
			{Name: "list", Usage: "list the trusted issuers", Flags: stateFlags(), Action: withStore(listIssuers)},
			{Name: "show", Usage: "show an issuer", ArgsUsage: id, Flags: stateFlags(), Action: withStore(showIssuer)},
			{Name: "update", Usage: "change an issuer", ArgsUsage: id, Flags: stateFlags(issuerUpdateFlags()...), Action: withStore(updateIssuer)},
			{Name: "link", Usage: "let one of its subjects sign in as a user", ArgsUsage: id, Flags: link, Action: withStore(linkSubject)},
			{Name: "unlink", Usage: "undo a link", ArgsUsage: id, Flags: link, Action: withStore(linkSubject)},
			{Name: "remove", Usage: "stop trusting an issuer", ArgsUsage: id, Flags: stateFlags(), Action: withStore(removeIssuer)},
		},
	}
}

func addIssuer(c *cli.Context, db *store.Store) error {
	edit, err := readIssuerEdit(c, db)
	trusted := model.TrustedIssuer{EntityID: edit.given.EntityID}
	switch {
	case err != nil:
		return err
	case len(edit.given.Keys) == 0:
		return usagef(c, "say what it signs with: --cert, --metadata or --jwks")
	case trusted.EntityID == "":
		return usagef(c, "ENTITY_ID is missing; only metadata names its own")
	}
	if err := edit.apply(&trusted); err != nil {
		return err
	}
	if err := db.Issuers().Add(c.Context, trusted); err != nil {
		return hintIf(err, store.ErrAlreadyExists, "change it with `sts issuer update`")
	}
	if err := edit.source.follow(c, db); err != nil {
		return err
	}
	return renderIssuer(c, db, trusted.EntityID)
}

func updateIssuer(c *cli.Context, db *store.Store) error {
	edit, err := readIssuerEdit(c, db)
	if err != nil {
		return err
	}
	if err := db.Issuers().Update(c.Context, c.Args().First(), edit.apply); err != nil {
		return hintIf(err, store.ErrNotFound, listIssuersHint)
	}
	if err := edit.source.follow(c, db); err != nil {
		return err
	}
	return showIssuer(c, db)
}

func linkSubject(c *cli.Context, db *store.Store) error {
	if err := requireFlags(c, "subject", "user"); err != nil {
		return err
	}
	add, remove := []string{c.String("subject")}, []string(nil)
	if c.Command.Name == "unlink" {
		add, remove = remove, add
	} else if _, err := db.Issuers().Get(c.Context, c.Args().First()); err != nil {
		return hintIf(err, store.ErrNotFound, listIssuersHint)
	}
	if err := db.UpdateUser(c.Context, c.String("user"), func(user *model.User) error { return editLinks(user, c.Args().First(), add, remove) }); err != nil {
		return hintIf(err, store.ErrNotFound, listUsersHint)
	}
	return renderUser(c, db, c.String("user"), "")
}

func removeIssuer(c *cli.Context, db *store.Store) error {
	if err := db.Issuers().Remove(c.Context, c.Args().First()); err != nil {
		return hintIf(err, store.ErrNotFound, listIssuersHint)
	}
	return renderRemoved(c, c.Args().First())
}

func listIssuers(c *cli.Context, db *store.Store) error {
	issuers, err := db.Issuers().All(c.Context)
	if err != nil {
		return err
	}
	views := lists.Map(issuers, admin.ViewIssuer)
	return render(c, views, func(t *table) {
		t.row("ENTITY ID", "KEYS", "MAY ASSERT", "MAY REACH")
		for _, v := range views {
			t.row(v.EntityID, strconv.Itoa(len(v.Keys)), cmp.Or(strings.Join(shortNames(v.Accept), ", "), "(no claims)"), cmp.Or(strings.Join(v.Parties, ", "), "(all)"))
		}
	})
}

func showIssuer(c *cli.Context, db *store.Store) error { return renderIssuer(c, db, c.Args().First()) }

func renderIssuer(c *cli.Context, db *store.Store, entityID string) error {
	trusted, err := db.Issuers().Get(c.Context, entityID)
	if err != nil {
		return hintIf(err, store.ErrNotFound, listIssuersHint)
	}
	v := admin.ViewIssuer(trusted)
	return render(c, v, func(t *table) {
		t.field("Issuer", v.EntityID)
		t.field("Signing keys", v.Keys...)
		t.field("Keys from", v.KeysURL)
		t.field("On the sign-in page", v.SignInLabel)
		t.field("Algorithms", v.Algorithms.String())
		t.field("Also calls us", v.Audiences...)
		t.field("May assert", append(shortNames(v.Accept), when(len(v.Accept) == 0, "(no claims)"), when(v.AcceptDecisions, "authorization decisions"))...)
		t.field("Rules", v.Rules...)
		t.field("May reach", orAll(v.Parties)...)
		t.field("Subjects", cmp.Or(when(v.KeepSubject, "keep their names"), "are named "+v.EntityID+"!NAME"))
	})
}
