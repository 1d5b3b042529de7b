package admin

import (
	"cmp"
	"context"
	"fmt"
	"strings"
	"time"

	"example.com/cardbridge/claims"
	"example.com/cardbridge/internal/base/algorithm"
	"example.com/cardbridge/internal/base/lists"
	"example.com/cardbridge/internal/core/claimrules"
	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/core/settings"
	"example.com/cardbridge/internal/data/store"
	"example.com/cardbridge/tokens"
)

// A Party is a relying party.
type Party struct {
	EntityID              string            `json:"entity_id"`
	Release               []string          `json:"release"`
	TokenType             string            `json:"token_type"`
	Lifetime              string            `json:"lifetime"`
	Encrypt               bool              `json:"encrypt"`
	EncryptionCertificate *Certificate      `json:"encryption_certificate"`
	PinEncryption         bool              `json:"pin_encryption_cert"`
	Algorithms            algorithm.Profile `json:"algorithms"`
	RequireProof          bool              `json:"require_proof"`
	NeedsName             bool              `json:"needs_name"`
	SigningCertificates   []Certificate     `json:"signing_certificates"`
	ReplyURLs             []string          `json:"reply_urls"`
	Rules                 []string          `json:"rules"`
	ActAs                 []string          `json:"act_as"`
	OnBehalfOf            []string          `json:"on_behalf_of"`
	Quirks                []string          `json:"quirks"`
	SignsRequests         bool              `json:"signs_requests"`
	NameFormat            string            `json:"name_format"`
	Home                  string            `json:"home"`
	AttributeProfile      string            `json:"attribute_profile"`
	Queries               bool              `json:"allow_queries"`
	MapsTo                []string          `json:"maps_to"`
	MetadataURL           string            `json:"metadata_url"`
}

// ViewParty describes a relying party.
func ViewParty(p model.RelyingParty) Party {
	v := Party{
		EntityID:            p.EntityID,
		Release:             lists.OrEmpty(p.Release),
		TokenType:           FormatName(p.Version),
		Lifetime:            when(p.Lifetime != 0, settings.FormatDuration(p.Lifetime)),
		Encrypt:             !p.PlainTokens,
		PinEncryption:       p.PinEncryption,
		Algorithms:          p.Algorithms,
		RequireProof:        p.RequireProof,
		NeedsName:           p.NeedsName,
		SigningCertificates: lists.Map(p.SigningCertificates, ViewCertificate),
		ReplyURLs:           lists.OrEmpty(p.ReplyURLs),
		Rules:               lists.Map(p.Rules, claimrules.Rule.String),
		ActAs:               lists.OrEmpty(p.ActAs),
		OnBehalfOf:          lists.OrEmpty(p.OnBehalfOf),
		Quirks:              quirkNames(p.Quirks),
		SignsRequests:       p.SignsRequests,
		NameFormat:          p.NameFormat,
		Home:                p.Home,
		AttributeProfile:    string(p.AttributeProfile),
		Queries:             p.Queries,
		MapsTo:              lists.OrEmpty(p.MapsTo),
		MetadataURL:         p.Origin.Feed,
	}
	if p.EncryptionCertificate.Certificate != nil {
		v.EncryptionCertificate = new(ViewCertificate(p.EncryptionCertificate))
	}
	return v
}

// Encryption says in a word whether tokens are encrypted.
func (v Party) Encryption() string {
	switch {
	case !v.Encrypt:
		return "off"
	case v.EncryptionCertificate == nil:
		return "no key"
	}
	return "on"
}

// Released returns the short names of the claims that it may get.
func (v Party) Released() []string {
	if len(v.Release) == 0 {
		return []string{"name"}
	}
	return lists.Map(v.Release, claims.ShortName)
}

// FormatName returns what admins call a version.
func FormatName(version tokens.Version) string {
	return cmp.Or(when(version == tokens.SAML20, "saml20"), when(version == tokens.JWT, "jwt"), "saml11")
}

// ParseFormat is the inverse of FormatName.
func ParseFormat(text string) (tokens.Version, error) {
	for _, version := range []tokens.Version{tokens.SAML11, tokens.SAML20, tokens.JWT} {
		if strings.EqualFold(text, FormatName(version)) {
			return version, nil
		}
	}
	return "", fmt.Errorf("the token type %.100q is not saml11, saml20 or jwt", text)
}

// A PartyChange replaces the fields that it has. Metadata is applied first.
type PartyChange struct {
	Metadata  *string   `json:"metadata,omitempty"`
	Release   *[]string `json:"release,omitempty"`
	Rules     *[]string `json:"rules,omitempty"`
	TokenType *string   `json:"token_type,omitempty"`
	// Lifetime is a duration such as 1h, or "" for the default.
	Lifetime *string `json:"lifetime,omitempty"`
	// EncryptionCertificate is PEM, or "" to remove it.
	EncryptionCertificate *string   `json:"encryption_certificate,omitempty"`
	Encrypt               *bool     `json:"encrypt,omitempty"`
	Algorithms            *string   `json:"algorithms,omitempty"`
	ReplyURLs             *[]string `json:"reply_urls,omitempty"`
}

func (c PartyChange) apply(party *model.RelyingParty) error {
	if c.Metadata != nil {
		published, err := Read([]byte(*c.Metadata), nil)
		if err == nil {
			err = published.FillParty(party)
		}
		if err != nil {
			return store.Invalid(err)
		}
	}
	set(&party.ReplyURLs, c.ReplyURLs)
	if c.Encrypt != nil {
		party.PlainTokens = !*c.Encrypt
	}
	return cmp.Or(
		setParsed(&party.Release, c.Release, each(claims.ParseType)),
		setParsed(&party.Rules, c.Rules, each(claimrules.Parse)),
		setParsed(&party.Version, c.TokenType, ParseFormat),
		setParsed(&party.Lifetime, c.Lifetime, func(text string) (time.Duration, error) { return time.ParseDuration(cmp.Or(text, "0")) }),
		setParsed(&party.EncryptionCertificate, c.EncryptionCertificate, parseCertificate),
		setParsed(&party.Algorithms, c.Algorithms, parseAlgorithms),
	)
}

// AddParty registers a relying party. entityID may be empty if change has metadata.
func (s *Service) AddParty(ctx context.Context, entityID string, change PartyChange) (Party, error) {
	party := model.RelyingParty{EntityID: entityID}
	err := change.apply(&party)
	if err == nil {
		err = s.Store.RelyingParties().Add(ctx, party)
	}
	return ViewParty(party), err
}

// ChangeParty changes a relying party.
func (s *Service) ChangeParty(ctx context.Context, entityID string, change PartyChange) (Party, error) {
	if err := s.Store.RelyingParties().Update(ctx, entityID, change.apply); err != nil {
		return Party{}, err
	}
	return s.Party(ctx, entityID)
}

// Party returns a relying party.
func (s *Service) Party(ctx context.Context, entityID string) (Party, error) {
	party, err := s.Store.RelyingParties().Get(ctx, entityID)
	return ViewParty(party), err
}

// Parties returns all the relying parties.
func (s *Service) Parties(ctx context.Context) ([]Party, error) {
	parties, err := s.Store.RelyingParties().All(ctx)
	return lists.Map(parties, ViewParty), err
}
