package console

import (
	"context"
	"html/template"
	"path"

	"example.com/cardbridge/internal/base/web"
	"example.com/cardbridge/internal/service/admin"
)

// A face is a card as it is shown.
type face struct {
	admin.Card
	Picture template.URL
	// Area is the start of the path of its download, and FormToken goes in its form.
	Area, FormToken string
}

func (v *visit) faces(cards []admin.Card) ([]face, error) {
	images, err := v.service.CardImages(v.ctx, cards)
	if err != nil {
		return nil, err
	}
	var faces []face
	for i, card := range cards {
		faces = append(faces, face{
			Card:      card,
			Picture:   web.ImageURL(images[i].MediaType, images[i].Data),
			Area:      path.Dir(v.r.URL.Path),
			FormToken: v.login.FormToken,
		})
	}
	return faces, nil
}

func (v *visit) cards() error {
	found, err := list(v, func(ctx context.Context, page admin.Page) ([]face, error) {
		cards, err := v.service.NewestCards(ctx, page)
		if err != nil {
			return nil, err
		}
		return v.faces(cards)
	})
	if err != nil {
		return err
	}
	return render(v, "cards", found)
}

func (v *visit) issueCard() error {
	change := admin.CardChange{Name: new(v.form("card-name")), Credential: new(v.form("credential"))}
	_, err := v.service.IssueCard(v.ctx, admin.CardDesign{User: v.query("id"), CardChange: change}, admin.CardJob{})
	return v.stay(err)
}

// cardRef reaches anyone's card in the admins' pages, and elsewhere only the user's own.
func (v *visit) cardRef(id string) admin.CardRef {
	if v.inAdminArea() {
		return admin.CardRef{ID: id}
	}
	return admin.CardRef{ID: id, HolderID: &v.login.User.ID}
}

func (v *visit) downloadCard() error {
	file, err := v.service.CardFile(v.ctx, v.cardRef(v.query("id")), false)
	if err != nil {
		return err
	}
	web.Download(v.w, admin.CardMediaType, file.FileName, file.Content)
	return nil
}

func (v *visit) revokeCard() error {
	_, err := v.service.RevokeCard(v.ctx, v.cardRef(v.form("card")))
	return v.stay(err)
}
