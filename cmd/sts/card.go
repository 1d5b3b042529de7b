package main

import (
	"strconv"

	"github.com/urfave/cli/v2"

	"example.com/cardbridge/internal/base/atomicfile"
	"example.com/cardbridge/internal/base/lists"
	"example.com/cardbridge/internal/service/admin"
)

const (
	listCardsHint = "`sts card list` shows the cards"
	// cardFileMode lets anyone read a card, which holds no secret.
	cardFileMode = 0o644
)

func cardCommand() *cli.Command {
	const id = "CARD_ID"
	user := textFlag("user", "the user's `NAME`")
	all := switchFlag("all", "do it for every user, or every active card")
	out := textFlag("out", "write the card to `FILE`, or several cards into that directory")
	cardSpace := switchFlag("cardspace", "sign with SHA-1, as Windows CardSpace demands")
	return &cli.Command{
		Name:  "card",
		Usage: "manage Information Cards",
		Subcommands: []*cli.Command{
			{
				Name:   "issue",
				Usage:  "issue a card",
				Flags:  stateFlags(append(cardFlags(), user, all, out, cardSpace)...),
				Action: withService(issueCards),
			},
			{Name: "list", Usage: "list the cards", Flags: stateFlags(user), Action: withService(listCards)},
			{
				Name:      "show",
				Usage:     "show a card, or write its file again",
				ArgsUsage: id,
				Flags:     stateFlags(out, cardSpace),
				Action:    withService(showCard),
			},
			{
				Name:      "reissue",
				Usage:     "make a new version of a card, which replaces the old",
				ArgsUsage: "[" + id + "]",
				Flags:     stateFlags(append(cardFlags(), user, all, out, cardSpace)...),
				Action:    withService(reissueCards),
			},
			{
				Name:      "revoke",
				Usage:     "end a card for good",
				ArgsUsage: "[" + id + "]",
				Flags:     stateFlags(user, all),
				Action:    withService(revokeCards),
			},
		},
	}
}

type cardView struct {
	admin.Card
	File string `json:"file,omitempty"`
}

func (v cardView) print(t *table) {
	t.field("Card", v.ID)
	t.field("Version", strconv.Itoa(v.Version))
	t.field("Name", v.Name)
	t.field("User", v.User)
	t.field("State", string(v.State))
	t.field("Credential", string(v.Credential))
	t.field("AppliesTo", string(v.AppliesTo))
	t.field("Claims", shortNames(v.Claims)...)
	t.field("Issued", v.Issued)
	t.field("Expires", v.Expires)
	t.field("Privacy notice", v.PrivacyURL)
	t.field("File", v.File)
}

func renderCards(c *cli.Context, views []cardView) error {
	return render(c, lists.OrEmpty(views), func(t *table) {
		t.row("CARD", "USER", "NAME", "CREDENTIAL", "STATE")
		for _, v := range views {
			t.row(v.ID, v.User, v.Name, string(v.Credential), string(v.State))
		}
	})
}

func viewCards(all []admin.Card) []cardView {
	return lists.Map(all, func(card admin.Card) cardView { return cardView{Card: card} })
}

func listCards(c *cli.Context, service *admin.Service) (err error) {
	var all []admin.Card
	if c.IsSet("user") {
		all, err = service.CardsOf(c.Context, c.String("user"))
	} else {
		all, err = service.Cards(c.Context)
	}
	if err != nil {
		return hintIf(err, admin.ErrNotFound, listUsersHint)
	}
	return renderCards(c, viewCards(all))
}

func showCard(c *cli.Context, service *admin.Service) error {
	card, err := service.Card(c.Context, c.Args().First())
	if err != nil {
		return hintIf(err, admin.ErrNotFound, listCardsHint)
	}
	v := cardView{Card: card, File: c.String("out")}
	if v.File != "" {
		file, err := service.CardFile(c.Context, admin.CardRef{ID: card.ID}, c.Bool("cardspace"))
		if err != nil {
			return err
		}
		if err := atomicfile.Write(v.File, file.Content, cardFileMode); err != nil {
			return err
		}
	}
	return render(c, v, v.print)
}
