package main

import (
	"strconv"
	"strings"
	"time"

	"github.com/urfave/cli/v2"

	"example.com/cardbridge/claims"
	"example.com/cardbridge/internal/algorithm"
	"example.com/cardbridge/internal/model"
	"example.com/cardbridge/internal/store"
)

const listUsersHint = "`sts user list` shows the users"

func userCommand() *cli.Command {
	return &cli.Command{
		Name:  "user",
		Usage: "manage the accounts that can request tokens",
		Subcommands: []*cli.Command{
			{Name: "add", Usage: "add a user", ArgsUsage: "NAME", Flags: stateFlags(userFlags()...), Action: withStore(addUser)},
			{Name: "list", Usage: "list the users", Flags: stateFlags(), Action: withStore(listUsers)},
			{Name: "show", Usage: "show a user", ArgsUsage: "NAME", Flags: stateFlags(), Action: withStore(showUser)},
			{Name: "update", Usage: "change a user", ArgsUsage: "NAME", Flags: stateFlags(userUpdateFlags()...), Action: withStore(updateUser)},
			{Name: "remove", Usage: "remove a user", ArgsUsage: "NAME", Flags: stateFlags(), Action: withStore(removeUser)},
		},
	}
}

func addUser(c *cli.Context, db *store.Store) error {
	edit, err := readUserEdit(c, c.Bool("password-stdin") || !c.IsSet("cert"))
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
	return showUser(c, db)
}

func updateUser(c *cli.Context, db *store.Store) error {
	edit, err := readUserEdit(c, c.Bool("password-stdin") || c.Bool("new-password"))
	if err != nil {
		return err
	}
	if err := db.UpdateUser(c.Context, c.Args().First(), edit.apply); err != nil {
		return hintIf(err, store.ErrNotFound, listUsersHint)
	}
	return showUser(c, db)
}

func removeUser(c *cli.Context, db *store.Store) error {
	if err := db.RemoveUser(c.Context, c.Args().First()); err != nil {
		return hintIf(err, store.ErrNotFound, listUsersHint)
	}
	return renderRemoved(c, c.Args().First())
}

type userView struct {
	Name         string            `json:"name"`
	HasPassword  bool              `json:"has_password"`
	Certificates []certificateView `json:"certificates"`
	Disabled     bool              `json:"disabled"`
	Algorithms   algorithm.Profile `json:"algorithms"`
	Claims       claims.Set        `json:"claims"`
	Created      time.Time         `json:"created"`
}

func viewUser(u model.User) userView {
	return userView{u.Name, u.PasswordHash != "", mapped(u.Certificates, viewCertificate), u.Disabled, u.Algorithms, u.Claims, u.Created}
}

func (v userView) signIn() string {
	ways := strings.Fields(when(v.HasPassword, "password ") + when(len(v.Certificates) > 0, "certificate"))
	if v.Disabled {
		return "disabled"
	} else if len(ways) == 0 {
		return "no credential"
	}
	return strings.Join(ways, ", ")
}

func listUsers(c *cli.Context, db *store.Store) error {
	users, err := db.Users(c.Context)
	if err != nil {
		return err
	}
	views := mapped(users, viewUser)
	return render(c, views, func(t *table) {
		t.row("NAME", "SIGN-IN", "CLAIMS")
		for _, v := range views {
			t.row(v.Name, v.signIn(), strconv.Itoa(v.Claims.Len()))
		}
	})
}

func showUser(c *cli.Context, db *store.Store) error {
	user, err := db.User(c.Context, c.Args().First())
	if err != nil {
		return hintIf(err, store.ErrNotFound, listUsersHint)
	}
	v := viewUser(user)
	return render(c, v, func(t *table) {
		t.field("User", v.Name)
		t.field("Sign-in", v.signIn())
		t.field("Certificates", mapped(v.Certificates, certificateView.String)...)
		t.field("Algorithms", when(v.Algorithms != algorithm.Modern, v.Algorithms.String()))
		t.claims(v.Claims)
	})
}
