package console

import (
	"errors"
	"fmt"
	"html/template"
	"path"

	"example.com/cardbridge/cards"
	"example.com/cardbridge/internal/base/web"
	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/data/store"
	"example.com/cardbridge/internal/service/admin"
)

// A face is a card as it is shown.
type face struct {
	admin.Card
	Image template.URL
	// Area is the start of the path of its download, and FormToken goes in its form.
	Area, FormToken string
}

func (v *visit) faces(records []model.Card) (faces []face, err error) {
	maker, err := v.service.Maker(v.ctx)
	if err != nil {
		return nil, err
	}
	for _, record := range records {
		image, err := maker.Image(record)
		if err != nil {
			return nil, err
		}
		faces = append(faces, face{admin.ViewCard(record), web.ImageURL(image.MediaType, image.Data), path.Dir(v.r.URL.Path), v.login.FormToken})
	}
	return faces, nil
}

func (v *visit) cards() error {
	found, err := list(v, func(page store.Page) ([]face, error) {
		records, err := v.Store.NewestCards(v.ctx, page)
		if err != nil {
			return nil, err
		}
		return v.faces(records)
	})
	if err != nil {
		return err
	}
	return render(v, "cards", found)
}

func (v *visit) issueCard() error {
	_, err := v.service.IssueCard(v.ctx, admin.CardDesign{User: v.query("id"), Name: v.form("card-name"), Credential: cards.CredentialKind(v.form("credential"))})
	return v.stay(err)
}

// card treats another's card as one that does not exist, except in the admins' pages.
func (v *visit) card(id string) (model.Card, error) {
	card, err := v.Store.Card(v.ctx, id)
	if errors.Is(err, store.ErrNotFound) || err == nil && !v.inAdminArea() && card.UserID != v.login.UserID {
		return model.Card{}, fmt.Errorf("that card: %w", store.ErrNotFound)
	}
	return card, err
}

func (v *visit) downloadCard() error {
	card, err := v.card(v.query("id"))
	if err != nil {
		return err
	}
	file, err := v.service.CardFile(v.ctx, card)
	if err == nil {
		web.Download(v.w, admin.CardMediaType, admin.CardFileName(card), file)
	}
	return err
}

func (v *visit) revokeCard() error {
	card, err := v.card(v.form("card"))
	if err == nil {
		_, err = v.Store.RevokeCard(v.ctx, card.ID, v.Now())
	}
	return v.stay(err)
}
