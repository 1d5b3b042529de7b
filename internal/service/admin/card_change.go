package admin

import (
	"errors"
	"fmt"
	"strings"
	"time"

	"example.com/cardbridge/cards"
	"example.com/cardbridge/internal/base/algorithm"
	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/secrets/keyfile"
)

// A CardChange replaces the fields that it has. For a new card, each has a default.
type CardChange struct {
	Name *string `json:"name,omitempty"`
	// Image is a PNG, JPEG, GIF, BMP or TIFF file, or empty for the generated picture.
	Image     *[]byte   `json:"image,omitempty"`
	Claims    *[]string `json:"claims,omitempty"`
	AppliesTo *string   `json:"require_applies_to,omitempty"`
	// Expires is the zero time for never.
	Expires        *time.Time `json:"expires,omitempty"`
	PrivacyURL     *string    `json:"privacy_url,omitempty"`
	PrivacyVersion *int       `json:"privacy_version,omitempty"`

	Credential *string `json:"credential,omitempty"`
	Hint       *string `json:"hint,omitempty"`
	// Certificate chooses among the user's, for the credential x509. The default is their newest.
	Certificate string `json:"certificate,omitempty"`
	// PPID and PersonalKey are those of the personal card, for the credential self-issued.
	PPID        string `json:"ppid,omitempty"`
	PersonalKey string `json:"personal_key,omitempty"`
}

// CheckFields returns what is wrong with the change whatever the card, or however many cards.
func (c CardChange) CheckFields(severalCards bool) error {
	if severalCards && (c.PPID != "" || c.Certificate != "") {
		const text = "a PPID or a certificate belongs to one person's card, so it does not go with several cards"
		return unreadable("credential", errors.New(text))
	}
	return c.apply(new(model.Card))
}

func (c CardChange) apply(card *model.Card) error {
	set(&card.Name, c.Name)
	set(&card.Image, c.Image)
	set(&card.Expires, c.Expires)
	set(&card.PrivacyURL, c.PrivacyURL)
	set(&card.PrivacyVersion, c.PrivacyVersion)
	return errors.Join(
		claimList.edit("claims", &card.Claims, listChange{replace: c.Claims}),
		setParsed("require_applies_to", &card.AppliesTo, c.AppliesTo, parseAppliesTo),
		c.applyCredential(&card.Credential),
	)
}

func parseAppliesTo(text string) (cards.AppliesTo, error) {
	switch mode := cards.AppliesTo(strings.ToLower(text)); mode {
	case "", cards.AppliesToRequired, cards.AppliesToOptional, cards.AppliesToNever:
		return mode, nil
	}
	return "", fmt.Errorf("%.100q is not required, optional or never", text)
}

func parseCredentialKind(text string) (cards.CredentialKind, error) {
	switch kind := cards.CredentialKind(strings.ToLower(text)); kind {
	case "", cards.Password, cards.X509, cards.Kerberos, cards.SelfIssued:
		return kind, nil
	}
	return "", fmt.Errorf("%.100q is not password, x509, kerberos or self-issued", text)
}

func (c CardChange) applyCredential(credential *model.CardCredential) error {
	given, err := c.credential()
	if err != nil {
		return err
	}
	if c.Credential != nil {
		if given.Kind == credential.Kind {
			given.Hint = credential.Hint
		}
		*credential = given
	}
	set(&credential.Hint, c.Hint)
	return nil
}

// credential returns the credential that the change names, without a hint.
func (c CardChange) credential() (given model.CardCredential, err error) {
	if err := setParsed("credential", &given.Kind, c.Credential, parseCredentialKind); err != nil {
		return given, err
	}
	selfIssued := given.Kind == cards.SelfIssued
	switch {
	case selfIssued != (c.PPID != "") || selfIssued != (c.PersonalKey != ""):
		const text = "self-issued goes with the personal card's PPID and key, " +
			"both from `sts selector show CARD --sts URL`"
		return given, unreadable("credential", errors.New(text))
	case c.Certificate != "" && given.Kind != cards.X509:
		return given, unreadable("credential", errors.New("a certificate goes with the credential x509"))
	case selfIssued:
		given.PPID = strings.TrimSpace(c.PPID)
		given.PersonalCard, err = parsePersonalCard(given.PPID, c.PersonalKey)
	default:
		given.Certificate, err = parseOptionalCertificate(c.Certificate)
	}
	return given, Invalid(err)
}

func parsePersonalCard(ppid, keyFile string) (model.PersonalCard, error) {
	keys, err := keyfile.PublicKeys([]byte(keyFile))
	if err != nil {
		return "", err
	}
	if err := algorithm.Modern.AllowKey(keys[0].Public()); err != nil {
		return "", err
	}
	return model.NewPersonalCard(ppid, keys[0].Public())
}
