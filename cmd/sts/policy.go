package main

import (
	"cmp"
	"strings"

	"github.com/urfave/cli/v2"

	"example.com/cardbridge/internal/base/charset"
	"example.com/cardbridge/internal/base/lists"
	"example.com/cardbridge/internal/core/access"
	"example.com/cardbridge/internal/data/store"
	"example.com/cardbridge/internal/service/admin"
	"example.com/cardbridge/tokens"
)

func accessFlags() []cli.Flag {
	return []cli.Flag{textFlag("resource", "the resource's `URI`"), listFlag("action", "an `ACTION`, such as GET, Read or NAMESPACE#NAME")}
}

func policyCommand() *cli.Command {
	return &cli.Command{
		Name:  "policy",
		Usage: "manage the Cedar policies that decide access",
		Subcommands: []*cli.Command{
			{
				Name: "add", Usage: "add policies under a name", ArgsUsage: "NAME", Action: withStore(addPolicy),
				Flags: stateFlags(textFlag("file", "the Cedar `FILE`"), switchFlag("replace", "put them in the place of those with this name, in one step")),
			},
			{Name: "list", Usage: "show the policies", Flags: stateFlags(), Action: withStore(listPolicies)},
			{Name: "remove", Usage: "remove the policies with a name", ArgsUsage: "NAME", Flags: stateFlags(), Action: withStore(removePolicy)},
			{
				Name: "test", Usage: "show a decision, and the policy that made it", Action: withService(testPolicy),
				Flags: stateFlags(append(accessFlags(), textFlag("user", "the user's `NAME`"), textFlag("rp", "the `ENTITY_ID` of the relying party that asks"))...),
			},
		},
	}
}

func addPolicy(c *cli.Context, db *store.Store) error {
	if err := requireFlags(c, "file"); err != nil {
		return err
	}
	data, err := readInput(c, c.String("file"), access.MaxBytes)
	if err == nil {
		data, _, err = charset.Decode(data)
	}
	if err != nil {
		return err
	}
	source := access.Source{Name: c.Args().First(), Text: strings.TrimSpace(strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(string(data)))}
	if c.Bool("replace") {
		err = db.Policies().Update(c.Context, source.Name, func(old *access.Source) error { *old = source; return nil })
	} else {
		err = hintIf(db.Policies().Add(c.Context, source), store.ErrAlreadyExists, "--replace changes it")
	}
	if err != nil {
		return err
	}
	return render(c, source, func(t *table) { showPolicy(t, source) })
}

func showPolicy(t *table, source access.Source) {
	t.field(source.Name, strings.Split(strings.ReplaceAll(source.Text, "\t", "  "), "\n")...)
}

func listPolicies(c *cli.Context, db *store.Store) error {
	all, err := db.Policies().All(c.Context)
	if err != nil {
		return err
	}
	return render(c, lists.OrEmpty(all), func(t *table) {
		if len(all) == 0 {
			t.row("There are no policies, so nothing is permitted.")
		}
		for _, source := range all {
			showPolicy(t, source)
		}
	})
}

func removePolicy(c *cli.Context, db *store.Store) error {
	if err := db.Policies().Remove(c.Context, c.Args().First()); err != nil {
		return hintIf(err, store.ErrNotFound, "`sts policy list` shows the policies")
	}
	return renderRemoved(c, c.Args().First())
}

func actionsFlag(c *cli.Context) (actions []tokens.Action, err error) {
	for _, text := range c.StringSlice("action") {
		action, err := access.ParseAction(text)
		if err != nil {
			return nil, usagef(c, "%v", err)
		}
		actions = append(actions, action)
	}
	return actions, requireFlags(c, "resource", "action")
}

func testPolicy(c *cli.Context, service *admin.Service) error {
	actions, err := actionsFlag(c)
	if err := cmp.Or(err, requireFlags(c, "user")); err != nil {
		return err
	}
	a, party, user, err := partyAndUser(c, service, c.String("rp"))
	if err != nil {
		return err
	}
	verdict := a.Config.Policies.Decide(access.Question{Subject: user.Name, Claims: user.Claims, Party: party.EntityID, Resource: c.String("resource"), Actions: actions})
	if _, err := a.Config.Issuer().Released(user.Principal("", a.Now()), party); err != nil || user.Disabled {
		verdict = access.Verdict{Effect: tokens.Deny, Policies: []string{}, Why: "the user is disabled, or the relying party's rules keep them out"}
	}
	return cmp.Or(render(c, verdict, func(t *table) {
		t.field("Decision", string(verdict.Effect))
		t.field("By policy", verdict.Policies...)
		t.field("Why", verdict.Why)
	}), unlessPermitted(verdict.Effect))
}

// unlessPermitted gives scripts an exit code.
func unlessPermitted(effect tokens.Effect) error {
	if effect == tokens.Permit {
		return nil
	}
	return errReported
}
