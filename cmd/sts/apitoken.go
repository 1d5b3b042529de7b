package main

import (
	"cmp"

	"github.com/urfave/cli/v2"

	"example.com/cardbridge/internal/service/admin"
	"example.com/cardbridge/internal/xml/xmltree"
)

const listAPITokensHint = "`sts api-token list` shows the tokens"

func apiTokenCommand() *cli.Command {
	return &cli.Command{
		Name:  "api-token",
		Usage: "manage the tokens for the JSON API and the metrics",
		Subcommands: []*cli.Command{
			{
				Name:      "add",
				Usage:     "make a token, and show it once",
				ArgsUsage: "NAME",
				Action:    withService(addAPIToken),
				Flags: stateFlags(
					textFlag("user", "act as the admin with this `NAME`"),
					switchFlag("metrics-only", "open only /metrics"),
					textFlag("expires", "`WHEN` it ends: a date, a time, a duration from now, or never (the default)"),
				),
			},
			{Name: "list", Usage: "list the tokens", Flags: stateFlags(), Action: withService(listAPITokens)},
			{
				Name:      "remove",
				Aliases:   []string{"revoke"},
				Usage:     "revoke a token",
				ArgsUsage: "NAME",
				Flags:     stateFlags(),
				Action:    removeAction((*admin.Service).RemoveAPIToken, listAPITokensHint),
			},
		},
	}
}

func addAPIToken(c *cli.Context, service *admin.Service) error {
	if c.IsSet("user") == c.Bool("metrics-only") {
		return usagef(c, "say what it is for: either --user NAME or --metrics-only")
	}
	expires, err := expiresFlag(c)
	if err != nil {
		return err
	}
	token, err := service.AddAPIToken(c.Context, admin.APIToken{
		Name:        c.Args().First(),
		User:        c.String("user"),
		MetricsOnly: c.Bool("metrics-only"),
		Expires:     expires,
	})
	if err != nil {
		return err
	}
	return render(c, token, func(t *table) { t.field("Token", token.Token, shownOnce) })
}

func listAPITokens(c *cli.Context, service *admin.Service) error {
	all, err := service.APITokens(c.Context)
	if err != nil {
		return err
	}
	return render(c, all, func(t *table) {
		t.row("NAME", "ACTS AS", "EXPIRES")
		for _, token := range all {
			t.row(token.Name, cmp.Or(token.User, "(metrics only)"), cmp.Or(xmltree.FormatTime(token.Expires), "never"))
		}
	})
}
