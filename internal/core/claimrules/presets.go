package claimrules

import "example.com/cardbridge/claims"

const (
	oid        = "urn:oid:"
	maceLegacy = "urn:mace:dir:attribute-def:"
)

// An alias is a standard claim with its names elsewhere. Relying parties get the first.
type alias struct {
	standard string
	names    []string
}

var presets = map[string][]alias{
	"ldap": {
		{claims.Name, []string{"uid", "sAMAccountName"}},
		{claims.GivenName, []string{"givenName"}},
		{claims.Surname, []string{"sn"}},
		{claims.EmailAddress, []string{"mail"}},
		{claims.UPN, []string{"userPrincipalName"}},
		{claims.Group, []string{"memberOf"}},
		{claims.StreetAddress, []string{"street", "streetAddress"}},
		{claims.Locality, []string{"l"}},
		{claims.StateOrProvince, []string{"st"}},
		{claims.PostalCode, []string{"postalCode"}},
		{claims.Country, []string{"c"}},
		{claims.HomePhone, []string{"homePhone"}},
		{claims.OtherPhone, []string{"telephoneNumber"}},
		{claims.MobilePhone, []string{"mobile"}},
	},
	"eduperson": {
		{claims.Name, []string{oid + "0.9.2342.19200300.100.1.1", maceLegacy + "uid"}},
		{claims.GivenName, []string{oid + "2.5.4.42", maceLegacy + "givenName"}},
		{claims.Surname, []string{oid + "2.5.4.4", maceLegacy + "sn"}},
		{claims.EmailAddress, []string{oid + "0.9.2342.19200300.100.1.3", maceLegacy + "mail"}},
		{claims.UPN, []string{oid + "1.3.6.1.4.1.5923.1.1.1.6", maceLegacy + "eduPersonPrincipalName"}},
		{claims.Role, []string{oid + "1.3.6.1.4.1.5923.1.1.1.1", maceLegacy + "eduPersonAffiliation"}},
		{claims.Group, []string{oid + "1.3.6.1.4.1.5923.1.5.1.1", maceLegacy + "isMemberOf"}},
	},
	// The names of AD FS 1.x, which Microsoft 365 and SharePoint still use, and Entra's for groups.
	"adfs": {
		{claims.Name, []string{"http://schemas.xmlsoap.org/claims/CommonName"}},
		{claims.EmailAddress, []string{"http://schemas.xmlsoap.org/claims/EmailAddress"}},
		{claims.UPN, []string{"http://schemas.xmlsoap.org/claims/UPN"}},
		{claims.Group, []string{claims.Group, "http://schemas.microsoft.com/ws/2008/06/identity/claims/groups"}},
	},
}

// Incoming returns the rules with each preset spelled out as renames to the standard claims.
func Incoming(list []Rule) Chain {
	return expand(list, func(r Rule, a alias) (renames []Rule) {
		for _, name := range a.names {
			renames = append(renames, Rule{text: r.text, verb: rename, claim: name, to: a.standard})
		}
		return renames
	})
}

// Outgoing is Incoming for the other direction.
func Outgoing(list []Rule) Chain {
	return expand(list, func(r Rule, a alias) []Rule {
		return []Rule{{text: r.text, verb: rename, claim: a.standard, to: a.names[0]}}
	})
}

func expand(list []Rule, renames func(Rule, alias) []Rule) (chain Chain) {
	for _, r := range list {
		if r.verb != preset {
			chain = append(chain, r)
			continue
		}
		for _, a := range presets[r.to] {
			chain = append(chain, renames(r, a)...)
		}
	}
	return chain
}
