package model

import (
	"slices"
	"strings"

	"example.com/cardbridge/claims"
	"example.com/cardbridge/tokens"
)

// Qualifier stands between a trusted issuer's name and its subject's.
const Qualifier = "!"

const windowsAccountName = "http://schemas.microsoft.com/ws/2008/06/identity/claims/windowsaccountname"

// NameClaims are the claims whose values can become name identifiers.
var NameClaims = []string{claims.EmailAddress, claims.UPN, windowsAccountName}

// NameClaim returns the claim that a name identifier of this format repeats, or "".
func NameClaim(format string) string {
	switch format {
	case tokens.FormatEmail:
		return claims.EmailAddress
	case tokens.FormatKerberos:
		return claims.UPN
	case tokens.FormatWindows:
		return windowsAccountName
	}
	return ""
}

// AliasKey returns the form under which relying parties commonly take two name identifiers for the same.
func AliasKey(name string) string { return NameKey(strings.TrimSpace(name)) }

// Aliases returns the keys of the name identifiers that the user can have, other than their name and pseudonyms.
func (u User) Aliases() []string {
	var keys []string
	for _, claimType := range NameClaims {
		for _, value := range u.Claims.Values(claimType) {
			keys = append(keys, AliasKey(value))
		}
	}
	for _, certificate := range u.Certificates {
		keys = append(keys, AliasKey(certificate.Subject.String()))
	}
	slices.Sort(keys)
	return slices.Compact(keys)
}

// A NameOwner is the subject whom a relying party knows by a name identifier that is not made from their ID.
type NameOwner struct {
	UserID string
	// Issuer is the trusted issuer that asserted the name, or "" if it is from the user's own account.
	Issuer string
}

// A Pairwise is the persistent name by which one relying party knows one user.
type Pairwise struct {
	Party, UserID, Value string
	// Alias is the relying party's own SPProvidedID.
	Alias string
}

// NameID returns the name as issuer states it.
func (p Pairwise) NameID(issuer string) tokens.NameID {
	return tokens.NameID{
		Value:           p.Value,
		Format:          tokens.FormatPersistent,
		NameQualifier:   issuer,
		SPNameQualifier: p.Party,
		SPProvidedID:    p.Alias,
	}
}
