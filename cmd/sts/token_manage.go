package main

import (
	"cmp"

	"github.com/urfave/cli/v2"

	"example.com/cardbridge/wstrust"
)

// manageCommands send a token back to a service.
func manageCommands() []*cli.Command {
	const file = "FILE|-"
	proofKey := textFlag("proof-key", "prove that the token is yours with its private key `FILE`")
	return []*cli.Command{
		{
			Name:      "status",
			Usage:     "ask a service whether a token is valid",
			ArgsUsage: file,
			Action:    withTarget(tokenStatus),
			Flags:     serviceFlags(textFlag("applies-to", "and whether it is for this `URI`")),
		},
		{
			Name:      "exchange",
			Usage:     "have a service convert a token",
			ArgsUsage: file,
			Action:    withTarget(exchangeToken),
			Flags: serviceFlags(append(
				requestFlags(""),
				textFlag("applies-to", "the relying party's `URI`"),
				proofKey,
			)...),
		},
		{
			Name:      "renew",
			Usage:     "have a service renew a token",
			ArgsUsage: file,
			Action:    withTarget(renewToken),
			Flags:     serviceFlags(proofKey, proofKeyOutFlag(), lifetimeFlag()),
		},
		{
			Name:      "cancel",
			Usage:     "have a service cancel a token",
			ArgsUsage: "[" + file + "]",
			Action:    withTarget(cancelToken),
			Flags: serviceFlags(
				proofKey,
				textFlag("id", "name the token by its `ID`, as an encrypted one must be"),
			),
		},
	}
}

// withTarget runs action on the token that the command names.
func withTarget(action func(*cli.Context, *wstrust.Client, *wstrust.Token) error) cli.ActionFunc {
	return func(c *cli.Context) error {
		switch {
		case c.Args().Present() == c.IsSet("id"):
			return usagef(c, "say which token: either FILE or --id")
		case c.Args().First() == "-" && c.Bool("password-stdin"):
			return usagef(c, "standard input cannot hold both the token and the password")
		}
		token, err := readToken(c, c.Args().First(), c.String("proof-key"))
		if err != nil {
			return err
		}
		client, err := clientFromFlags(c, !c.IsSet("proof-key") || c.Command.Name == "exchange")
		if err != nil {
			return err
		}
		return action(c, client, cmp.Or(token, &wstrust.Token{ID: c.String("id")}))
	}
}

type statusView struct {
	Valid  bool   `json:"valid"`
	Reason string `json:"reason,omitempty"`
}

func tokenStatus(c *cli.Context, client *wstrust.Client, token *wstrust.Token) error {
	status, err := client.Validate(c.Context, token, c.String("applies-to"))
	if err != nil {
		return err
	}
	text := "The token is valid."
	if !status.Valid {
		text = "The token is not valid. " + status.Reason
	}
	return renderVerdict(c, status.Valid, statusView(status), func(t *table) { t.row(text) })
}

func exchangeToken(c *cli.Context, client *wstrust.Client, token *wstrust.Token) error {
	request, err := requestFromFlags(c)
	if err != nil {
		return err
	}
	if err := requireFlags(c, "token-type"); err != nil {
		return err
	}
	request.AppliesTo = c.String("applies-to")
	token, err = client.Convert(c.Context, token, request)
	if err != nil {
		return err
	}
	return printToken(c, token)
}

func renewToken(c *cli.Context, client *wstrust.Client, token *wstrust.Token) error {
	renewed, err := client.Renew(c.Context, token, c.Duration("lifetime"))
	if err != nil {
		return err
	}
	return printToken(c, renewed)
}

type cancelledView struct {
	Cancelled bool `json:"cancelled"`
}

func cancelToken(c *cli.Context, client *wstrust.Client, token *wstrust.Token) error {
	if err := client.Cancel(c.Context, token); err != nil {
		return err
	}
	return render(c, cancelledView{true}, func(t *table) { t.row("The token is cancelled.") })
}
