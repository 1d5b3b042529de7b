package main

import (
	"slices"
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
			{Name: "add", Usage: "add a user", ArgsUsage: "NAME", Flags: stateFlags(userAddFlags()...), Action: withStore(addUser)},
			{Name: "list", Usage: "list the users", Flags: stateFlags(), Action: withStore(listUsers)},
			{Name: "show", Usage: "show a user", ArgsUsage: "NAME", Flags: stateFlags(), Action: withStore(showUser)},
			{Name: "update", Usage: "change a user", ArgsUsage: "NAME", Flags: stateFlags(userUpdateFlags()...), Action: withStore(updateUser)},
			{Name: "remove", Usage: "remove a user", ArgsUsage: "NAME", Flags: stateFlags(), Action: withStore(removeUser)},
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

type userView struct {
	Name            string            `json:"name"`
	HasPassword     bool              `json:"has_password"`
	Certificates    []certificateView `json:"certificates"`
	Disabled        bool              `json:"disabled"`
	Algorithms      algorithm.Profile `json:"algorithms"`
	Claims          claims.Set        `json:"claims"`
	Created         time.Time         `json:"created"`
	Links           []model.Link      `json:"links"`
	Quirks          []string          `json:"quirks"`
	HasDigestSecret bool              `json:"has_digest_secret"`
	// DigestSecret is set only when it has just been made.
	DigestSecret string `json:"digest_secret,omitempty"`
}

func viewUser(u model.User) userView {
	return userView{
		Name: u.Name, HasPassword: u.PasswordHash != "", Certificates: mapped(u.Certificates, viewCertificate), Disabled: u.Disabled, Algorithms: u.Algorithms,
		Claims: u.Claims, Created: u.Created, Links: orEmpty(u.Links), Quirks: quirkNames(u.Quirks), HasDigestSecret: u.DigestSecret != "",
	}
}

func (v userView) signIn() string {
	ways := strings.Fields(when(v.HasPassword, "password ") + when(len(v.Certificates) > 0, "certificate ") + when(v.HasDigestSecret, "digest ") + when(len(v.Links) > 0, "link"))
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

func showUser(c *cli.Context, db *store.Store) error { return renderUser(c, db, c.Args().First(), "") }

func renderUser(c *cli.Context, db *store.Store, name, newDigestSecret string) error {
	user, err := db.User(c.Context, name)
	if err != nil {
		return hintIf(err, store.ErrNotFound, listUsersHint)
	}
	v := viewUser(user)
	v.DigestSecret = newDigestSecret
	return render(c, v, func(t *table) {
		t.field("User", v.Name)
		t.field("Sign-in", v.signIn())
		t.field("Certificates", mapped(v.Certificates, certificateView.String)...)
		t.field("Algorithms", when(v.Algorithms != algorithm.Modern, v.Algorithms.String()))
		t.field("Linked to", mapped(v.Links, func(link model.Link) string { return link.Subject + " (" + link.Authority + ")" })...)
		t.field("Quirks", v.Quirks...)
		t.claims(v.Claims)
		t.field("Digest secret", v.DigestSecret, when(v.DigestSecret != "", shownOnce))
	})
}
