package main

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/urfave/cli/v2"

	"example.com/cardbridge/cards"
	"example.com/cardbridge/internal/base/lists"
	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/data/store"
	"example.com/cardbridge/internal/service/admin"
)

// A cardBatch writes card files: one to --out, or several into that directory.
type cardBatch struct {
	c       *cli.Context
	maker   *admin.CardMaker
	edit    cardEdit
	several bool
	views   []cardView
}

func newCardBatch(c *cli.Context, db *store.Store, several bool) (b *cardBatch, err error) {
	b = &cardBatch{c: c, several: several}
	if err := requireFlags(c, "out"); err != nil {
		return nil, err
	}
	if b.edit, err = readCardEdit(c); err != nil {
		return nil, err
	}
	if several && (c.IsSet("ppid") || c.IsSet("cert")) {
		return nil, usagef(c, "--ppid and --cert belong to one person's card, so they do not go with several cards")
	}
	if b.maker, err = newMaker(c, db); err == nil && several {
		err = os.MkdirAll(c.String("out"), 0o700)
	}
	return b, err
}

func (b *cardBatch) write(card model.Card) error {
	v := viewCard(card)
	if v.File = b.c.String("out"); b.several {
		v.File = filepath.Join(v.File, admin.CardFileName(card))
	}
	if err := writeCard(b.maker, card, v.File); err != nil {
		return err
	}
	b.views = append(b.views, v)
	return nil
}

func (b *cardBatch) render() error {
	if b.several {
		return renderCards(b.c, b.views)
	}
	return render(b.c, b.views[0], b.views[0].print)
}

// issueCards records the cards last, and together: a file whose card was never
// recorded is of no use to anyone.
func issueCards(c *cli.Context, db *store.Store) error {
	if c.IsSet("user") == c.Bool("all") {
		return usagef(c, "say who gets a card: either --user NAME or --all")
	}
	batch, err := newCardBatch(c, db, c.Bool("all"))
	if err != nil {
		return err
	}
	users, err := cardHolders(c, db)
	if err != nil {
		return err
	}
	issued, err := batch.issue(users)
	if err == nil {
		err = db.AddCards(c.Context, issued...)
	}
	if err != nil {
		for _, v := range batch.views {
			if info, statErr := os.Lstat(v.File); statErr == nil && info.Mode().IsRegular() {
				err = errors.Join(err, os.Remove(v.File))
			}
		}
		return hintIf(err, admin.ErrNoCredential, "choose another --credential, or give the user this one with `sts user update`")
	}
	return batch.render()
}

func (b *cardBatch) issue(users []model.User) (issued []model.Card, err error) {
	var design model.Card
	b.edit.apply(&design)
	report := newProgress(b.c, "users", len(users))
	for _, user := range users {
		card, err := b.maker.New(user, design, time.Now())
		if b.several && errors.Is(err, admin.ErrNoCredential) {
			fmt.Fprintln(b.c.App.ErrWriter, "skipped:", printable(err.Error()))
		} else if err != nil {
			return nil, err
		} else if err := b.write(card); err != nil {
			return nil, err
		} else {
			issued = append(issued, card)
		}
		report.step()
	}
	return issued, nil
}

func cardHolders(c *cli.Context, db *store.Store) ([]model.User, error) {
	if c.Bool("all") {
		users, err := admin.New(db).Accounts.All(c.Context)
		return slices.DeleteFunc(users, func(u model.User) bool { return u.Disabled }), err
	}
	user, err := findUser(c, db, c.String("user"))
	return []model.User{user}, err
}

// chosenCards returns the card in the argument, or else those of --user or --all that are not revoked.
func chosenCards(c *cli.Context, db *store.Store) ([]model.Card, error) {
	if ways := slices.DeleteFunc([]bool{c.Args().Present(), c.IsSet("user"), c.Bool("all")}, func(used bool) bool { return !used }); len(ways) != 1 {
		return nil, usagef(c, "say which cards: one of CARD_ID, --user NAME and --all")
	}
	if c.Args().Present() {
		card, err := db.Card(c.Context, c.Args().First())
		return []model.Card{card}, hintIf(err, store.ErrNotFound, listCardsHint)
	}
	all, err := cardsOfFlag(c, db)
	return slices.DeleteFunc(all, func(card model.Card) bool { return !card.Revoked.IsZero() }), err
}

func reissueCards(c *cli.Context, db *store.Store) error {
	chosen, err := chosenCards(c, db)
	if err != nil {
		return err
	}
	batch, err := newCardBatch(c, db, !c.Args().Present())
	if err != nil {
		return err
	}
	report, holders := newProgress(c, "cards", len(chosen)), admin.New(db).Accounts
	for _, old := range chosen {
		if old.State(time.Now()) == model.CardExpired && !c.Args().Present() && !c.IsSet("expires") {
			note(c, "note: card %s has expired, and is left out; --expires would revive it", old.ID)
			continue
		}
		user, err := holders.ByID(c.Context, old.UserID)
		if err == nil {
			// The file is written inside the transaction, so that the old version never ends without it.
			err = db.UpdateCard(c.Context, old.ID, func(card *model.Card) error { return batch.reissue(card, user.User) })
		}
		if err != nil {
			return fmt.Errorf("card %s, after %d others were reissued: %w", old.ID, len(batch.views), err)
		}
		report.step()
	}
	return batch.render()
}

func (b *cardBatch) reissue(card *model.Card, user model.User) error {
	if !card.Revoked.IsZero() {
		return errors.New("it is revoked; issue a new one")
	}
	b.edit.apply(card)
	card.Version, card.Issued = card.Version+1, time.Now().UTC().Truncate(time.Millisecond)
	if card.Credential.Kind == cards.X509 && !b.c.IsSet("cert") && admin.FitCredential(&card.Credential, user) != nil {
		card.Credential.Certificate = model.Certificate{} // The user's certificate was replaced.
	}
	if err := admin.FitCredential(&card.Credential, user); err != nil {
		return err
	}
	if err := card.Validate(); err != nil {
		return err
	}
	return b.write(*card)
}

func revokeCards(c *cli.Context, db *store.Store) error {
	chosen, err := chosenCards(c, db)
	if err != nil {
		return err
	}
	report := newProgress(c, "cards", len(chosen))
	for i := range chosen {
		if chosen[i], err = db.RevokeCard(c.Context, chosen[i].ID, time.Now()); err != nil {
			return err
		}
		report.step()
	}
	if c.Args().Present() {
		v := viewCard(chosen[0])
		return render(c, v, v.print)
	}
	return renderCards(c, lists.Map(chosen, viewCard))
}
