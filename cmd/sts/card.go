package main

import (
	"strconv"
	"time"

	"github.com/urfave/cli/v2"

	"example.com/cardbridge/cards"
	"example.com/cardbridge/internal/atomicfile"
	"example.com/cardbridge/internal/managedcard"
	"example.com/cardbridge/internal/model"
	"example.com/cardbridge/internal/registry"
	"example.com/cardbridge/internal/store"
	"example.com/cardbridge/internal/xmltree"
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
	ID         string               `json:"id"`
	Version    int                  `json:"version"`
	User       string               `json:"user"`
	Name       string               `json:"name"`
	State      model.CardState      `json:"state"`
	Credential cards.CredentialKind `json:"credential"`
	AppliesTo  cards.AppliesTo      `json:"require_applies_to"`
	Claims     []string             `json:"claims"`
	Issued     string               `json:"issued"`
	Expires    string               `json:"expires"`
	PrivacyURL string               `json:"privacy_url"`
	File       string               `json:"file,omitempty"`
}

func viewCard(c model.Card) cardView {
	return cardView{
		ID: c.ID, Version: c.Version, User: c.UserName, Name: c.Name, State: c.State(time.Now()), Credential: c.Credential.Kind, AppliesTo: c.AppliesTo,
		Claims: c.Claims, Issued: xmltree.FormatTime(c.Issued), Expires: xmltree.FormatTime(c.Expires), PrivacyURL: c.PrivacyURL,
	}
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
	return render(c, orEmpty(views), func(t *table) {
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
	return renderCards(c, mapped(all, viewCard))
}

// cardsOfFlag returns the cards of --user, or else all.
func cardsOfFlag(c *cli.Context, db *store.Store) ([]model.Card, error) {
	if !c.IsSet("user") {
		return db.Cards(c.Context)
	}
	user, err := db.User(c.Context, c.String("user"))
	if err != nil {
		return nil, hintIf(err, store.ErrNotFound, listUsersHint)
	}
	return db.CardsOf(c.Context, user.ID)
}

func newMaker(c *cli.Context, db *store.Store) (*managedcard.Maker, error) {
	config, err := registry.New(db).Current(c.Context)
	return &managedcard.Maker{Config: config, CardSpace: c.Bool("cardspace")}, err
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

func writeCard(maker *managedcard.Maker, card model.Card, path string) error {
	file, err := maker.File(card)
	if err != nil {
		return err
	}
	return atomicfile.Write(path, file, 0o644)
}
