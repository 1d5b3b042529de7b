package main

import (
	"strings"

	"github.com/urfave/cli/v2"

	"example.com/cardbridge/internal/core/access"
	"example.com/cardbridge/internal/service/admin"
	"example.com/cardbridge/tokens"
)

const listPoliciesHint = "`sts policy list` shows the policies"

func accessFlags() []cli.Flag {
	return []cli.Flag{
		textFlag("resource", "the resource's `URI`"),
		listFlag("action", "an `ACTION`, such as GET, Read or NAMESPACE#NAME"),
	}
}

func policyCommand() *cli.Command {
	return &cli.Command{
		Name:  "policy",
		Usage: "manage the Cedar policies that decide access",
		Subcommands: []*cli.Command{
			{
				Name:      "add",
				Usage:     "add policies under a name",
				ArgsUsage: "NAME",
				Action:    withService(addPolicy),
				Flags: stateFlags(
					textFlag("file", "the Cedar `FILE`"),
					switchFlag("replace", "put them in the place of those with this name, in one step"),
				),
			},
			{Name: "list", Usage: "show the policies", Flags: stateFlags(), Action: withService(listPolicies)},
			{
				Name:      "remove",
				Usage:     "remove the policies with a name",
				ArgsUsage: "NAME",
				Flags:     stateFlags(),
				Action:    removeAction((*admin.Service).RemovePolicy, listPoliciesHint),
			},
			{
				Name:   "test",
				Usage:  "show a decision, and the policy that made it",
				Action: withService(testPolicy),
				Flags: stateFlags(append(
					accessFlags(),
					textFlag("user", "the user's `NAME`"),
					textFlag("rp", "the `ENTITY_ID` of the relying party that asks"),
				)...),
			},
		},
	}
}

func addPolicy(c *cli.Context, service *admin.Service) error {
	if err := requireFlags(c, "file"); err != nil {
		return err
	}
	file, err := readInput(c, c.String("file"), access.MaxBytes)
	if err != nil {
		return err
	}
	save := service.AddPolicy
	if c.Bool("replace") {
		save = service.ReplacePolicy
	}
	policy, err := save(c.Context, c.Args().First(), file)
	if err != nil {
		return hintIf(err, admin.ErrAlreadyExists, "--replace changes it")
	}
	return render(c, policy, func(t *table) { showPolicy(t, policy) })
}

func showPolicy(t *table, source admin.Policy) {
	t.field(source.Name, strings.Split(strings.ReplaceAll(source.Text, "\t", "  "), "\n")...)
}

func listPolicies(c *cli.Context, service *admin.Service) error {
	all, err := service.Policies(c.Context)
	if err != nil {
		return err
	}
	return render(c, all, func(t *table) {
		if len(all) == 0 {
			t.row("There are no policies, so nothing is permitted.")
		}
		for _, source := range all {
			showPolicy(t, source)
		}
	})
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
	if err != nil {
		return err
	}
	if err := requireFlags(c, "user"); err != nil {
		return err
	}
	question := access.Question{Party: c.String("rp"), Resource: c.String("resource"), Actions: actions}
	verdict, err := service.TestPolicies(c.Context, c.String("user"), question)
	if err != nil {
		return err
	}
	err = render(c, verdict, func(t *table) {
		t.field("Decision", string(verdict.Effect))
		t.field("By policy", verdict.Policies...)
		t.field("Why", verdict.Why)
	})
	if err != nil {
		return err
	}
	return unlessPermitted(verdict.Effect)
}

// unlessPermitted gives scripts an exit code.
func unlessPermitted(effect tokens.Effect) error {
	if effect == tokens.Permit {
		return nil
	}
	return errReported
}
