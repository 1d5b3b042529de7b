package admin

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"net/http"
	"regexp"
	"time"

	"example.com/cardbridge/cards"
	"example.com/cardbridge/claims"
	"example.com/cardbridge/internal/base/certname"
	"example.com/cardbridge/internal/core/cardface"
	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/data/registry"
	"example.com/cardbridge/internal/xml/xmltree"
	"example.com/cardbridge/tokens"
)

// CardMediaType is that of a .crd file.
const CardMediaType = "application/x-informationcardfile"

// ErrNoCredential means that a user lacks what the card would sign in with.
var ErrNoCredential = errors.New("the user lacks the card's credential")

// CardPath returns the endpoint for cards with this kind of credential. Each has
// its own, because a selector finds the policy by the address.
func CardPath(kind cards.CredentialKind) string {
	if kind == cards.Password {
		return "/trust"
	}
	return "/trust/" + string(kind)
}

// A CardMaker makes the cards of one installation. It is not safe for concurrent use.
type CardMaker struct {
	Config *registry.Snapshot
	// CardSpace signs files with SHA-1, as Windows CardSpace demands.
	CardSpace bool

	// The last generated picture, which a whole batch of cards shares.
	artTitle string
	art      cards.Image
}

// New returns a card for user. What design leaves empty gets its default: all
// the user's claims, an auditing card, and the password as the credential.
func (m *CardMaker) New(user model.User, design model.Card, now time.Time) (model.Card, error) {
	card := design
	card.ID = xmltree.NewUUID()
	card.Version = 1
	card.Issued = now.UTC().Truncate(time.Millisecond)
	card.UserID = user.ID
	card.UserName = user.Name
	card.Name = cmp.Or(card.Name, m.Config.Settings.Host())
	card.AppliesTo = cmp.Or(card.AppliesTo, cards.AppliesToRequired)
	card.Credential.Kind = cmp.Or(card.Credential.Kind, cards.Password)
	if len(card.Claims) == 0 {
		card.Claims = textList.union(user.Claims.Types(), []string{claims.Name, claims.PPID})
	}
	if err := fitCredential(&card.Credential, user); err != nil {
		return model.Card{}, err
	}
	return card, card.Validate()
}

// fitCredential checks that user can sign in with credential, and picks their
// newest certificate for an X.509 credential that names none.
func fitCredential(credential *model.CardCredential, user model.User) error {
	switch {
	case credential.Kind == cards.Password && user.PasswordHash == "" && user.Directory == "":
		return fmt.Errorf("%w: %s has no password", ErrNoCredential, user.Name)
	case credential.Kind != cards.X509:
	case credential.Certificate.Certificate == nil && len(user.Certificates) > 0:
		credential.Certificate = user.Certificates[len(user.Certificates)-1]
	case !hasCertificate(user, credential.Certificate):
		return fmt.Errorf("%w: %s has no such certificate", ErrNoCredential, user.Name)
	}
	return nil
}

func hasCertificate(user model.User, certificate model.Certificate) bool {
	return certificate.Certificate != nil && certificateList.contains(user.Certificates, certificate)
}

// File returns the signed .crd of a card.
func (m *CardMaker) File(record model.Card) ([]byte, error) {
	image, err := m.image(record.Name, record.Image)
	if err != nil {
		return nil, err
	}
	s := m.Config.Settings
	card := cards.Card{
		ID:             record.ID,
		Version:        record.Version,
		Name:           record.Name,
		Image:          image,
		Issuer:         s.EntityID,
		Issued:         record.Issued,
		Expires:        record.Expires,
		TokenTypes:     tokens.SAMLTypes(),
		AppliesTo:      record.AppliesTo,
		PrivacyURL:     record.PrivacyURL,
		PrivacyVersion: record.PrivacyVersion,
		Services: []cards.Service{{
			Address:         s.URL + CardPath(record.Credential.Kind),
			MetadataAddress: s.URL + "/mex",
			Certificate:     m.Config.EncryptionKey.Certificate,
			Credential:      describeCredential(record),
		}},
	}
	for _, claimType := range record.Claims {
		card.Claims = append(card.Claims, cards.ClaimType{URI: claimType, DisplayTag: cardface.Tag(claimType, "en")})
	}
	signing := m.Config.SigningKeys.At(time.Now())
	options := cards.SignOptions{Key: signing.Key, Certificate: signing.Certificate, CardSpace: m.CardSpace}
	return cards.Sign(card, options)
}

// image returns a card's own picture, or else the one that is generated for its name.
func (m *CardMaker) image(name string, own []byte) (cards.Image, error) {
	if len(own) > 0 {
		return cards.Image{MediaType: imageType(own), Data: own}, nil
	}
	if m.art.Data != nil && m.artTitle == name {
		return m.art, nil
	}
	subtitle := m.Config.Settings.Host()
	if subtitle == name {
		subtitle = "Information Card"
	}
	art, err := cardface.Draw(name, subtitle)
	if err != nil {
		return cards.Image{}, err
	}
	m.art = art
	m.artTitle = name
	return art, nil
}

// imageType also knows TIFF, which cards allow and net/http does not detect.
func imageType(data []byte) string {
	if bytes.HasPrefix(data, []byte("II*\x00")) || bytes.HasPrefix(data, []byte("MM\x00*")) {
		return "image/tiff"
	}
	return http.DetectContentType(data)
}

func describeCredential(record model.Card) cards.Credential {
	stored := record.Credential
	credential := cards.Credential{Kind: stored.Kind, Hint: stored.Hint, PPID: stored.PPID}
	switch credential.Kind {
	case cards.Password:
		credential.Username = record.UserName
	case cards.X509:
		credential.Thumbprint = certname.Thumbprint(stored.Certificate.Certificate)
	}
	return credential
}

var unsafeInFileName = regexp.MustCompile(`[^\pL\pN@_.-]|^[.-]`)

// cardFileName returns a name for a card's file. The end of the ID keeps apart one user's cards, and those of
// users whose names are the same once they are made safe.
func cardFileName(card model.Card) string {
	user := unsafeInFileName.ReplaceAllString(card.UserName, "_")
	return fmt.Sprintf("%.48s-%s.crd", user, card.ID[len(card.ID)-12:])
}
