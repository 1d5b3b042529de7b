package main

import (
	"errors"
	"os"
	"path/filepath"

	"github.com/urfave/cli/v2"

	"example.com/cardbridge/internal/base/atomicfile"
	"example.com/cardbridge/internal/service/admin"
)

// A cardWriter writes card files: one to --out, or several into that directory.
type cardWriter struct {
	c       *cli.Context
	several bool
	written []cardView
}

// startWritingCards returns the writer and what the flags ask of the cards.
func startWritingCards(c *cli.Context, several bool) (*cardWriter, admin.CardChange, error) {
	if err := requireFlags(c, "out"); err != nil {
		return nil, admin.CardChange{}, err
	}
	change, err := cardChange(c)
	if err != nil {
		return nil, change, err
	}
	if err := change.CheckFields(several); err != nil {
		return nil, change, err
	}
	if several {
		err = os.MkdirAll(c.String("out"), 0o700)
	}
	return &cardWriter{c: c, several: several}, change, err
}

func (w *cardWriter) job(unit string) admin.CardJob {
	return admin.CardJob{CardSpace: w.c.Bool("cardspace"), Deliver: w.write, Progress: newProgress(w.c, unit)}
}

func (w *cardWriter) write(file admin.CardFile) error {
	path := w.c.String("out")
	if w.several {
		path = filepath.Join(path, file.FileName)
	}
	if err := atomicfile.Write(path, file.Content, cardFileMode); err != nil {
		return err
	}
	w.written = append(w.written, cardView{Card: file.Card, File: path})
	return nil
}

// removeFiles removes what was written, but not a device or a link that --out named.
func (w *cardWriter) removeFiles() error {
	var failures []error
	for _, card := range w.written {
		if info, err := os.Lstat(card.File); err == nil && info.Mode().IsRegular() {
			failures = append(failures, os.Remove(card.File))
		}
	}
	return errors.Join(failures...)
}

func (w *cardWriter) render() error {
	if w.several {
		return renderCards(w.c, w.written)
	}
	return render(w.c, w.written[0], w.written[0].print)
}

func issueCards(c *cli.Context, service *admin.Service) error {
	if c.IsSet("user") == c.Bool("all") {
		return usagef(c, "say who gets a card: either --user NAME or --all")
	}
	writer, change, err := startWritingCards(c, c.Bool("all"))
	if err != nil {
		return err
	}
	job := writer.job("users")
	job.Skipped = func(reason error) { note(c, "skipped: %v", reason) }
	if c.Bool("all") {
		err = service.IssueCardsToAll(c.Context, change, job)
	} else {
		_, err = service.IssueCard(c.Context, admin.CardDesign{User: c.String("user"), CardChange: change}, job)
	}
	if err == nil {
		return writer.render()
	}
	// A file whose card was never recorded is of no use to anyone.
	err = errors.Join(err, writer.removeFiles())
	const hint = "choose another --credential, or give the user this one with `sts user update`"
	return hintIf(hintIf(err, admin.ErrNotFound, listUsersHint), admin.ErrNoCredential, hint)
}

func cardSelection(c *cli.Context) (admin.CardSelection, error) {
	selection := admin.CardSelection{ID: c.Args().First(), User: c.String("user"), All: c.Bool("all")}
	ways := 0
	for _, used := range []bool{selection.ID != "", c.IsSet("user"), selection.All} {
		if used {
			ways++
		}
	}
	if ways != 1 {
		return selection, usagef(c, "say which cards: one of CARD_ID, --user NAME and --all")
	}
	return selection, nil
}

func reissueCards(c *cli.Context, service *admin.Service) error {
	selection, err := cardSelection(c)
	if err != nil {
		return err
	}
	writer, change, err := startWritingCards(c, selection.ID == "")
	if err != nil {
		return err
	}
	job := writer.job("cards")
	job.Skipped = func(reason error) { note(c, "note: %v, and is left out; --expires would revive it", reason) }
	if err := service.ReissueCards(c.Context, selection, change, job); err != nil {
		return hintIf(err, admin.ErrNotFound, listCardsHint)
	}
	return writer.render()
}

func revokeCards(c *cli.Context, service *admin.Service) error {
	selection, err := cardSelection(c)
	if err != nil {
		return err
	}
	revoked, err := service.RevokeCards(c.Context, selection, newProgress(c, "cards"))
	if err != nil {
		return hintIf(err, admin.ErrNotFound, listCardsHint)
	}
	views := viewCards(revoked)
	if selection.ID != "" {
		return render(c, views[0], views[0].print)
	}
	return renderCards(c, views)
}
