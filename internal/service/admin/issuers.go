package admin

import (
	"context"
	"crypto/sha256"
	"crypto/x509"
	"fmt"

	"example.com/cardbridge/claims"
	"example.com/cardbridge/internal/base/algorithm"
	"example.com/cardbridge/internal/base/lists"
	"example.com/cardbridge/internal/core/claimrules"
	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/data/store"
)

// An Issuer is a trusted issuer.
type Issuer struct {
	EntityID        string            `json:"entity_id"`
	Keys            []string          `json:"keys"`
	KeysURL         string            `json:"keys_url"`
	Algorithms      algorithm.Profile `json:"algorithms"`
	Audiences       []string          `json:"audiences"`
	Accept          []string          `json:"accept"`
	AcceptDecisions bool              `json:"accept_decisions"`
	Rules           []string          `json:"rules"`
	Parties         []string          `json:"relying_parties"`
	KeepSubject     bool              `json:"keep_subject"`
	SignInLabel     string            `json:"sign_in_label"`
}

// ViewIssuer describes a trusted issuer.
func ViewIssuer(i model.TrustedIssuer) Issuer {
	return Issuer{
		EntityID: i.EntityID, Keys: lists.Map(i.Keys, describeKey), KeysURL: i.Origin.Feed, SignInLabel: i.Label, Algorithms: i.Algorithms, Audiences: lists.OrEmpty(i.Audiences),
		Accept: lists.OrEmpty(i.Accept), AcceptDecisions: i.AcceptDecisions, Rules: lists.Map(i.Rules, claimrules.Rule.String), Parties: lists.OrEmpty(i.Parties), KeepSubject: i.KeepSubject,
	}
}

func describeKey(key model.PublicKey) string {
	if certificate := key.Certificate(); certificate != nil {
		return ViewCertificate(model.Certificate{Certificate: certificate}).String()
	}
	der, _ := x509.MarshalPKIXPublicKey(key.Public()) // It was stored so.
	return fmt.Sprintf("a public key, SHA-256 %.8x", sha256.Sum256(der))
}

// An IssuerChange replaces the fields that it has.
type IssuerChange struct {
	// Keys is certificates or public keys, metadata, or a JWKS.
	Keys        *string   `json:"keys,omitempty"`
	Accept      *[]string `json:"accept,omitempty"`
	Rules       *[]string `json:"rules,omitempty"`
	Parties     *[]string `json:"relying_parties,omitempty"`
	KeepSubject *bool     `json:"keep_subject,omitempty"`
}

func (c IssuerChange) apply(trusted *model.TrustedIssuer) error {
	if c.Keys != nil {
		published, err := Read([]byte(*c.Keys), nil)
		if err == nil {
			err = published.FillIssuer(trusted)
		}
		if err != nil {
			return store.Invalid(err)
		}
	}
	if c.Accept != nil {
		trusted.Accept = lists.Map(*c.Accept, ForeignClaim)
	}
	set(&trusted.Parties, c.Parties)
	set(&trusted.KeepSubject, c.KeepSubject)
	return setParsed(&trusted.Rules, c.Rules, each(claimrules.Parse))
}

// ForeignClaim expands a short name, and leaves any other as it is: a JWT's are not URIs.
func ForeignClaim(name string) string {
	if claimType, err := claims.ParseType(name); err == nil {
		return claimType
	}
	return name
}

// AddIssuer trusts an issuer. entityID may be empty if change has metadata.
func (s *Service) AddIssuer(ctx context.Context, entityID string, change IssuerChange) (Issuer, error) {
	trusted := model.TrustedIssuer{EntityID: entityID}
	err := change.apply(&trusted)
	if err == nil {
		err = s.Store.Issuers().Add(ctx, trusted)
	}
	return ViewIssuer(trusted), err
}

// ChangeIssuer changes a trusted issuer.
func (s *Service) ChangeIssuer(ctx context.Context, entityID string, change IssuerChange) (Issuer, error) {
	if err := s.Store.Issuers().Update(ctx, entityID, change.apply); err != nil {
		return Issuer{}, err
	}
	return s.Issuer(ctx, entityID)
}

// Issuer returns a trusted issuer.
func (s *Service) Issuer(ctx context.Context, entityID string) (Issuer, error) {
	trusted, err := s.Store.Issuers().Get(ctx, entityID)
	return ViewIssuer(trusted), err
}

// Issuers returns all the trusted issuers.
func (s *Service) Issuers(ctx context.Context) ([]Issuer, error) {
	issuers, err := s.Store.Issuers().All(ctx)
	return lists.Map(issuers, ViewIssuer), err
}
