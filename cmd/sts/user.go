package main

import (
	"slices"
	"strconv"
	"time"

	"github.com/urfave/cli/v2"

	"example.com/cardbridge/internal/base/algorithm"
	"example.com/cardbridge/internal/base/lists"
	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/data/store"
	"example.com/cardbridge/internal/service/admin"
)

const listUsersHint = "`sts user list` shows the users"

func userCommand() *cli.Command {
	return &cli.Command{
		Name:  "user",
		Usage: "manage the accounts that can request tokens",
		Subcommands: []*cli.Command{
			{Name: "add", Usage: "add a user", ArgsUsage: "NAME", Flags: stateFlags(userAddFlags()...), Action: withStore(addUser)},
			{Name: "list", Usage: "list the users", Flags: stateFlags(), Action: withStore(listUsers)},
			{Name: "show", Usage: "show a user", ArgsUsage: "NAME", Flags: stateFlags(), Action: withStore(showUser)},
			{Name: "update", Usage: "change a user", ArgsUsage: "NAME", Flags: stateFlags(userUpdateFlags()...), Action: withStore(updateUser)},
			{Name: "remove", Usage: "remove a user", ArgsUsage: "NAME", Flags: stateFlags(), Action: withStore(removeUser)},
			importCommand(), exportCommand(),
		},
	}
}

func addUser(c *cli.Context, db *store.Store) error {
	edit, err := readUserEdit(c, db, c.Bool("password-stdin") || !slices.ContainsFunc([]string{"cert", "kerberos-name", "new-digest-secret", "no-password"}, c.IsSet))
	if err != nil {
		return err
	}
	user := model.NewUser(c.Args().First(), time.Now())
	if err := edit.apply(&user); err != nil {
		return err
	}
	if err := db.AddUser(c.Context, user); err != nil {
		return hintIf(err, store.ErrAlreadyExists, "change an existing user with `sts user update`")
	}
	return renderUser(c, db, c.Args().First(), edit.digestSecret)
}

func updateUser(c *cli.Context, db *store.Store) error {
	edit, err := readUserEdit(c, db, c.Bool("password-stdin") || c.Bool("new-password"))
	if err != nil {
		return err
	}
	if err := db.UpdateUser(c.Context, c.Args().First(), edit.apply); err != nil {
		return hintIf(err, store.ErrNotFound, listUsersHint)
	}
	return renderUser(c, db, c.Args().First(), edit.digestSecret)
}

func removeUser(c *cli.Context, db *store.Store) error {
	if err := db.RemoveUser(c.Context, c.Args().First()); err != nil {
		return hintIf(err, store.ErrNotFound, listUsersHint)
	}
	return renderRemoved(c, c.Args().First())
}

func listUsers(c *cli.Context, db *store.Store) error {
	users, err := db.Users(c.Context)
	if err != nil {
		return err
	}
	views := lists.Map(users, admin.ViewUser)
	return render(c, views, func(t *table) {
		t.row("NAME", "SIGN-IN", "CLAIMS")
		for _, v := range views {
			t.row(v.Name, v.SignIn(), strconv.Itoa(v.Claims.Len()))
		}
	})
}

func showUser(c *cli.Context, db *store.Store) error { return renderUser(c, db, c.Args().First(), "") }

func renderUser(c *cli.Context, db *store.Store, name, newDigestSecret string) error {
	user, err := findUser(c, db, name)
	if err != nil {
		return err
	}
	v := admin.ViewUser(user)
	v.DigestSecret = newDigestSecret
	return printUser(c, v)
}

func printUser(c *cli.Context, v admin.User) error {
	return render(c, v, func(t *table) {
		t.field("User", v.Name+when(v.Admin, " (admin)"))
		t.field("Directory", v.Directory)
		t.field("Sign-in", v.SignIn())
		t.field("Certificates", lists.Map(v.Certificates, admin.Certificate.String)...)
		t.field("Algorithms", when(v.Algorithms != algorithm.Modern, v.Algorithms.String()))
		t.field("Linked to", lists.Map(v.Links, func(link model.Link) string { return link.Subject + " (" + link.Authority + ")" })...)
		t.field("Quirks", v.Quirks...)
		t.claims(v.Claims)
		t.field("Digest secret", v.DigestSecret, when(v.DigestSecret != "", shownOnce))
	})
}
