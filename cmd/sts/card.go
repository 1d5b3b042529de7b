package main

import (
	"strconv"

	"github.com/urfave/cli/v2"

	"example.com/cardbridge/internal/base/atomicfile"
	"example.com/cardbridge/internal/base/lists"
	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/data/registry"
	"example.com/cardbridge/internal/data/store"
	"example.com/cardbridge/internal/service/admin"
)

const listCardsHint = "`sts card list` shows the cards"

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
			{Name: "issue", Usage: "issue a card", Flags: stateFlags(append(cardFlags(), user, all, out, cardSpace)...), Action: withStore(issueCards)},
			{Name: "list", Usage: "list the cards", Flags: stateFlags(user), Action: withStore(listCards)},
			{Name: "show", Usage: "show a card, or write its file again", ArgsUsage: id, Flags: stateFlags(out, cardSpace), Action: withStore(showCard)},
			{
				Name: "reissue", Usage: "make a new version of a card, which replaces the old", ArgsUsage: "[" + id + "]",
				Flags: stateFlags(append(cardFlags(), user, all, out, cardSpace)...), Action: withStore(reissueCards),
			},
			{Name: "revoke", Usage: "end a card for good", ArgsUsage: "[" + id + "]", Flags: stateFlags(user, all), Action: withStore(revokeCards)},
		},
	}
}

type cardView struct {
	admin.Card
	File string `json:"file,omitempty"`
}

func viewCard(card model.Card) cardView { return cardView{Card: admin.ViewCard(card)} }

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

func listCards(c *cli.Context, db *store.Store) error {
	all, err := cardsOfFlag(c, db)
	if err != nil {
		return err
	}
	return renderCards(c, lists.Map(all, viewCard))
}

// cardsOfFlag returns the cards of --user, or else all.
func cardsOfFlag(c *cli.Context, db *store.Store) ([]model.Card, error) {
	if !c.IsSet("user") {
		return db.Cards(c.Context)
	}
	user, err := findUser(c, db, c.String("user"))
	if err != nil {
		return nil, err
	}
	return db.CardsOf(c.Context, user.ID)
}

func newMaker(c *cli.Context, db *store.Store) (*admin.CardMaker, error) {
	config, err := registry.New(db).Current(c.Context)
	return &admin.CardMaker{Config: config, CardSpace: c.Bool("cardspace")}, err
}

func showCard(c *cli.Context, db *store.Store) error {
	card, err := db.Card(c.Context, c.Args().First())
	if err != nil {
		return hintIf(err, store.ErrNotFound, listCardsHint)
	}
	v := viewCard(card)
	if v.File = c.String("out"); v.File != "" {
		maker, err := newMaker(c, db)
		if err == nil {
			err = writeCard(maker, card, v.File)
		}
		if err != nil {
			return err
		}
	}
	return render(c, v, v.print)
}

func writeCard(maker *admin.CardMaker, card model.Card, path string) error {
	file, err := maker.File(card)
	if err != nil {
		return err
	}
	return atomicfile.Write(path, file, 0o644)
}
