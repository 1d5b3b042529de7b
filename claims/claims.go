// Package claims holds the statements that a token makes about its subject.
// A claim has a type, which is usually a URI, and a list of values.
package claims

import (
	"fmt"
	"net/url"
	"slices"
	"strings"
	"unicode"
)

const identity = "http://schemas.xmlsoap.org/ws/2005/05/identity/claims/"

// The standard claim types of Information Cards, and the few that AD FS added.
const (
	Name            = identity + "name"
	GivenName       = identity + "givenname"
	Surname         = identity + "surname"
	EmailAddress    = identity + "emailaddress"
	StreetAddress   = identity + "streetaddress"
	Locality        = identity + "locality"
	StateOrProvince = identity + "stateorprovince"
	PostalCode      = identity + "postalcode"
	Country         = identity + "country"
	HomePhone       = identity + "homephone"
	OtherPhone      = identity + "otherphone"
	MobilePhone     = identity + "mobilephone"
	DateOfBirth     = identity + "dateofbirth"
	Gender          = identity + "gender"
	WebPage         = identity + "webpage"
	PPID            = identity + "privatepersonalidentifier"
	NameIdentifier  = identity + "nameidentifier"
	UPN             = identity + "upn"
	Role            = "http://schemas.microsoft.com/ws/2008/06/identity/claims/role"
	Group           = "http://schemas.xmlsoap.org/claims/Group"
)

var standard = []string{
	Name, GivenName, Surname, EmailAddress, StreetAddress, Locality, StateOrProvince, PostalCode, Country,
	HomePhone, OtherPhone, MobilePhone, DateOfBirth, Gender, WebPage, PPID, NameIdentifier, UPN, Role, Group,
}

// ParseType returns the claim type for an absolute URI, or for a standard
// claim's short name such as "givenname", in any letter case.
func ParseType(name string) (string, error) {
	name = strings.TrimSpace(name)
	var known []string
	for _, uri := range standard {
		if strings.EqualFold(name, ShortName(uri)) {
			return uri, nil
		}
		known = append(known, ShortName(uri))
	}
	unprintable := func(r rune) bool { return r == ' ' || r == unicode.ReplacementChar || !unicode.IsPrint(r) }
	if u, err := url.Parse(name); err != nil || !u.IsAbs() || strings.ContainsFunc(name, unprintable) {
		return "", fmt.Errorf("the claim %q is neither an absolute URI nor one of: %s", name, strings.Join(known, ", "))
	}
	return name, nil
}

// ShortName returns a standard claim's short name, and any other type unchanged.
func ShortName(claimType string) string {
	if !slices.Contains(standard, claimType) {
		return claimType
	}
	return strings.ToLower(claimType[strings.LastIndexByte(claimType, '/')+1:])
}

// A Request asks an issuer for a claim.
type Request struct {
	Type string
	// Value, if not empty, asks for only that value, which the subject must hold.
	Value string
	// Optional lets the issuer leave the claim out instead of refusing.
	Optional bool
}
