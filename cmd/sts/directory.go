package main

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/urfave/cli/v2"

	"example.com/cardbridge/claims"
	"example.com/cardbridge/internal/base/lists"
	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/data/directory"
	"example.com/cardbridge/internal/data/store"
	"example.com/cardbridge/internal/service/admin"
)

const listDirectoriesHint = "`sts directory list` shows the directories"

func directoryCommand() *cli.Command {
	return &cli.Command{
		Name:  "directory",
		Usage: "take users from LDAP or Active Directory",
		Subcommands: []*cli.Command{
			{Name: "add", Usage: "add a directory", ArgsUsage: "NAME", Flags: stateFlags(directoryFlags()...), Action: withService(saveDirectory)},
			{Name: "list", Usage: "list the directories", Flags: stateFlags(), Action: withStore(listDirectories)},
			{Name: "show", Usage: "show a directory", ArgsUsage: "NAME", Flags: stateFlags(), Action: withStore(showDirectory)},
			{Name: "update", Usage: "change a directory; a list that is given replaces the old", ArgsUsage: "NAME", Flags: stateFlags(directoryFlags()...), Action: withService(saveDirectory)},
			{
				Name: "test", Usage: "try the connection, and a user if one is named", ArgsUsage: "NAME", Action: withService(testDirectory),
				Flags: stateFlags(textFlag("user", "look up this `NAME`"), switchFlag("password-stdin", "and try the password on standard input")),
			},
			{Name: "remove", Usage: "remove a directory", ArgsUsage: "NAME", Flags: stateFlags(), Action: withStore(removeDirectory)},
		},
	}
}

func directoryFlags() []cli.Flag {
	return []cli.Flag{
		listFlag("url", "a server's `URL`: ldaps://HOST, or ldap://HOST for StartTLS"),
		listFlag("ca", "trust only the TLS authorities in `FILE`"),
		textFlag("bind-dn", "the service account's `DN` (default: search anonymously)"),
		switchFlag("password-stdin", "read its password from standard input instead of a prompt"),
		textFlag("base-dn", "the `DN` below which the users are"),
		switchFlag("active-directory", "use Active Directory's names for attributes"),
		listFlag("domain", "accept `DOMAIN`\\user and user@DOMAIN"),
		textFlag("user-filter", "an LDAP `FILTER` for those who may sign in"),
		textFlag("name-attribute", "the `ATTRIBUTE` with the user's name (default: uid, or sAMAccountName)"),
		listFlag("attribute", "make a claim from an attribute, as `ATTRIBUTE=CLAIM`"),
		textFlag("group-base-dn", "the `DN` below which the groups are (default: the base DN)"),
		textFlag("admin-group", "the `DN` of a group whose members are admins here"),
		&cli.DurationFlag{Name: "timeout", Usage: "wait this `DURATION` for each answer", DefaultText: "5s"},
	}
}

// readDirectoryEdit reads files and prompts beforehand, so that no transaction waits for them.
func readDirectoryEdit(c *cli.Context, db *store.Store) (func(*model.Directory) error, error) {
	given := model.Directory{Name: c.Args().First()}
	var err error
	if given.Roots, err = authoritiesFlag(c); err != nil {
		return nil, err
	}
	for _, text := range c.StringSlice("attribute") {
		attribute, name, _ := strings.Cut(text, "=")
		claimType, err := claims.ParseType(name)
		if err != nil {
			return nil, usagef(c, "--attribute %q is not ATTRIBUTE=CLAIM: %v", text, err)
		}
		given.Attributes = append(given.Attributes, model.AttributeMapping{Attribute: attribute, Claim: claimType})
	}
	if c.String("bind-dn") != "" || c.Bool("password-stdin") {
		secret, err := readPassword(c, false)
		if err != nil {
			return nil, err
		}
		db.SetBindPassword(&given, secret)
	}
	return func(d *model.Directory) error {
		d.BindPassword = cmp.Or(given.BindPassword, d.BindPassword)
		for flag, field := range map[string]*string{
			"bind-dn": &d.BindDN, "base-dn": &d.BaseDN, "user-filter": &d.UserFilter, "name-attribute": &d.NameAttribute, "group-base-dn": &d.GroupBaseDN, "admin-group": &d.AdminGroup,
		} {
			setIf(c, flag, field, c.String(flag))
		}
		setIf(c, "url", &d.URLs, c.StringSlice("url"))
		setIf(c, "domain", &d.Domains, c.StringSlice("domain"))
		setIf(c, "ca", &d.Roots, given.Roots)
		setIf(c, "attribute", &d.Attributes, given.Attributes)
		setIf(c, "timeout", &d.Timeout, c.Duration("timeout"))
		setSwitch(c, "active-directory", &d.ActiveDirectory)
		return directory.Check(*d)
	}, nil
}

func saveDirectory(c *cli.Context, service *admin.Service) error {
	edit, err := readDirectoryEdit(c, service.Store)
	if err != nil {
		return err
	}
	directories, added := service.Store.Directories(), model.Directory{Name: c.Args().First()}
	if c.Command.Name == "update" {
		err = hintIf(directories.Update(c.Context, added.Name, edit), store.ErrNotFound, listDirectoriesHint)
	} else if err = cmp.Or(requireFlags(c, "url", "base-dn"), edit(&added)); err == nil {
		err = hintIf(directories.Add(c.Context, added), store.ErrAlreadyExists, "change it with `sts directory update`")
	}
	if err != nil {
		return err
	}
	if err := withDirectory(c, service, func(client *directory.Client) error { return client.Ping(c.Context) }); err != nil {
		note(c, "warning: it was saved, but %v", err)
	}
	return showDirectory(c, service.Store)
}

func withDirectory(c *cli.Context, service *admin.Service, work func(*directory.Client) error) error {
	config, err := service.Store.Directories().Get(c.Context, c.Args().First())
	if err != nil {
		return hintIf(err, store.ErrNotFound, listDirectoriesHint)
	}
	return service.WithDirectory(config, work)
}

func testDirectory(c *cli.Context, service *admin.Service) error {
	return withDirectory(c, service, func(client *directory.Client) error {
		if err := client.Ping(c.Context); err != nil {
			return err
		}
		if !c.IsSet("user") {
			return render(c, statusView{Valid: true}, func(t *table) { t.row("The directory answers, and its base DN can be read.") })
		}
		entry, err := client.ByName(c.Context, c.String("user"))
		if err == nil {
			_, err = service.Accounts.ByID(c.Context, entry.ID)
		}
		if err == nil && c.Bool("password-stdin") {
			err = tryPassword(c, client, entry)
		}
		if err != nil {
			return hintIf(err, directory.ErrNoSuchUser, "exactly one entry below the base DN must match the user filter and have that name")
		}
		return printUser(c, admin.ViewUser(entry.User))
	})
}

func tryPassword(c *cli.Context, client *directory.Client, entry directory.Entry) error {
	secret, err := readPassword(c, false)
	if err != nil {
		return err
	}
	if matches, err := client.Bind(c.Context, entry, secret); err != nil || !matches {
		return cmp.Or(err, fmt.Errorf("the directory refused that password for %s", entry.DN))
	}
	return nil
}

// viewDirectory leaves out even the sealed password.
func viewDirectory(d model.Directory) model.Directory {
	d.BindPassword = ""
	return d
}

func listDirectories(c *cli.Context, db *store.Store) error {
	all, err := db.Directories().All(c.Context)
	if err != nil {
		return err
	}
	return render(c, lists.Map(all, viewDirectory), func(t *table) {
		t.row("NAME", "URL", "BASE DN")
		for _, d := range all {
			t.row(d.Name, strings.Join(d.URLs, " "), d.BaseDN)
		}
	})
}

func showDirectory(c *cli.Context, db *store.Store) error {
	d, err := db.Directories().Get(c.Context, c.Args().First())
	if err != nil {
		return hintIf(err, store.ErrNotFound, listDirectoriesHint)
	}
	return render(c, viewDirectory(d), func(t *table) {
		t.field("Directory", d.Name+when(d.ActiveDirectory, " (Active Directory)"))
		t.field("Servers", d.URLs...)
		t.field("Service account", cmp.Or(d.BindDN, "(anonymous)"))
		t.field("Users", d.BaseDN, d.UserFilter, when(d.NameAttribute != "", "named by "+d.NameAttribute))
		t.field("Domains", d.Domains...)
		t.field("Attributes", lists.Map(d.Attributes, func(m model.AttributeMapping) string { return m.Attribute + " = " + claims.ShortName(m.Claim) })...)
		t.field("Groups", d.GroupBaseDN)
		t.field("Admins", d.AdminGroup)
	})
}

func removeDirectory(c *cli.Context, db *store.Store) error {
	if err := db.Directories().Remove(c.Context, c.Args().First()); err != nil {
		return hintIf(err, store.ErrNotFound, listDirectoriesHint)
	}
	return renderRemoved(c, c.Args().First())
}
