package admin

import (
	"cmp"
	"crypto/sha1"
	"errors"
	"fmt"
	"net/http"
	"regexp"
	"slices"
	"strings"
	"time"

	"example.com/cardbridge/cards"
	"example.com/cardbridge/claims"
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
	card.ID, card.Version, card.Issued = xmltree.NewUUID(), 1, now.UTC().Truncate(time.Millisecond)
	card.UserID, card.UserName = user.ID, user.Name
	card.Name = cmp.Or(card.Name, m.Config.Settings.Host())
	card.AppliesTo = cmp.Or(card.AppliesTo, cards.AppliesToRequired)
	card.Credential.Kind = cmp.Or(card.Credential.Kind, cards.Password)
	if len(card.Claims) == 0 {
		card.Claims = user.Claims.Types()
		for _, always := range []string{claims.Name, claims.PPID} {
			if !slices.Contains(card.Claims, always) {
				card.Claims = append(card.Claims, always)
			}
		}
	}
	if err := FitCredential(&card.Credential, user); err != nil {
		return model.Card{}, err
	}
	return card, card.Validate()
}

// FitCredential checks that user can sign in with credential, and picks their
// newest certificate for an X.509 credential that names none.
func FitCredential(credential *model.CardCredential, user model.User) error {
	switch chosen := credential.Certificate.Certificate; {
	case credential.Kind == cards.Password && user.PasswordHash == "" && user.Directory == "":
		return fmt.Errorf("%w: %s has no password", ErrNoCredential, user.Name)
	case credential.Kind != cards.X509:
	case chosen == nil && len(user.Certificates) > 0:
		credential.Certificate = user.Certificates[len(user.Certificates)-1]
	case !slices.ContainsFunc(user.Certificates, func(c model.Certificate) bool { return c.Equal(chosen) }):
		return fmt.Errorf("%w: %s has no such certificate", ErrNoCredential, user.Name)
	}
	return nil
}

// File returns the signed .crd of a card.
func (m *CardMaker) File(record model.Card) ([]byte, error) {
	image, err := m.Image(record)
	if err != nil {
		return nil, err
	}
	s := m.Config.Settings
	card := cards.Card{
		ID: record.ID, Version: record.Version, Name: record.Name, Image: image, Issuer: s.EntityID,
		Issued: record.Issued, Expires: record.Expires, TokenTypes: tokens.SAMLTypes(), AppliesTo: record.AppliesTo,
		PrivacyURL: record.PrivacyURL, PrivacyVersion: record.PrivacyVersion,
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
	return cards.Sign(card, cards.SignOptions{Key: signing.Key, Certificate: signing.Certificate, CardSpace: m.CardSpace})
}

// Image returns the card's own picture, or else the generated one.
func (m *CardMaker) Image(record model.Card) (image cards.Image, err error) {
	if len(record.Image) > 0 {
		mediaType := http.DetectContentType(record.Image)
		if start := string(record.Image); strings.HasPrefix(start, "II*\x00") || strings.HasPrefix(start, "MM\x00*") {
			mediaType = "image/tiff"
		}
		return cards.Image{MediaType: mediaType, Data: record.Image}, nil
	}
	if m.art.Data == nil || m.artTitle != record.Name {
		subtitle := m.Config.Settings.Host()
		if subtitle == record.Name {
			subtitle = "Information Card"
		}
		if m.art, err = cardface.Draw(record.Name, subtitle); err != nil {
			return image, err
		}
		m.artTitle = record.Name
	}
	return m.art, nil
}

func describeCredential(record model.Card) cards.Credential {
	credential := cards.Credential{Kind: record.Credential.Kind, Hint: record.Credential.Hint, PPID: record.Credential.PPID}
	switch credential.Kind {
	case cards.Password:
		credential.Username = record.UserName
	case cards.X509:
		thumbprint := sha1.Sum(record.Credential.Certificate.Raw)
		credential.Thumbprint = thumbprint[:]
	}
	return credential
}

var unsafeInFileName = regexp.MustCompile(`[^\pL\pN@_.-]|^[.-]`)

// CardFileName returns a name for a card's file. The ID's end keeps apart one user's cards, and names that are cleaned alike.
func CardFileName(card model.Card) string {
	return fmt.Sprintf("%.48s-%s.crd", unsafeInFileName.ReplaceAllString(card.UserName, "_"), card.ID[len(card.ID)-12:])
}
