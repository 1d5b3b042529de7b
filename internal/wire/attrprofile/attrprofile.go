// Package attrprofile names and types SAML 2.0 attributes by the profiles of X.1141 §11.4.9 and Appendix VII.
package attrprofile

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/beevik/etree"

	"example.com/cardbridge/claims"
	"example.com/cardbridge/internal/base/lists"
	"example.com/cardbridge/internal/xml/ns"
	"example.com/cardbridge/internal/xml/xmltree"
)

// A Profile is a way to write attributes. The zero value leaves claims as they are.
type Profile string

// The profiles.
const (
	Basic Profile = "basic"
	X500  Profile = "x500"
	UUID  Profile = "uuid"
	DCE   Profile = "dce"
	XACML Profile = "xacml"
)

// Validate refuses an unknown profile.
func (p Profile) Validate() error {
	switch p {
	case "", Basic, X500, UUID, DCE, XACML:
		return nil
	}
	return fmt.Errorf("the attribute profile %.40q is not basic, x500, uuid, dce or xacml", string(p))
}

type directoryType struct{ oid, name string }

// directoryTypes are from RFC 4519, RFC 4524 and RFC 2798.
var directoryTypes = map[string]directoryType{
	claims.Name:            {"0.9.2342.19200300.100.1.1", "uid"},
	claims.GivenName:       {"2.5.4.42", "givenName"},
	claims.Surname:         {"2.5.4.4", "sn"},
	claims.EmailAddress:    {"0.9.2342.19200300.100.1.3", "mail"},
	claims.StreetAddress:   {"2.5.4.9", "street"},
	claims.Locality:        {"2.5.4.7", "l"},
	claims.StateOrProvince: {"2.5.4.8", "st"},
	claims.PostalCode:      {"2.5.4.17", "postalCode"},
	claims.Country:         {"0.9.2342.19200300.100.1.43", "co"},
	claims.HomePhone:       {"0.9.2342.19200300.100.1.20", "homePhone"},
	claims.OtherPhone:      {"2.5.4.20", "telephoneNumber"},
	claims.MobilePhone:     {"0.9.2342.19200300.100.1.41", "mobile"},
	claims.WebPage:         {"1.3.6.1.4.1.250.1.57", "labeledURI"},
}

var (
	uuid    = regexp.MustCompile(`(?i)^(?:urn:uuid:)?([\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12})$`)
	xmlName = regexp.MustCompile(`^[\pL_:][\pL\pN_:.-]*$`)
)

// Name returns what the profile calls a claim.
func (p Profile) Name(claimType string) string {
	if known, found := directoryTypes[claimType]; found && p == X500 {
		return "urn:oid:" + known.oid
	}
	if p == Basic {
		return claims.ShortName(claimType)
	}
	return claimType
}

// Undo returns claims that came from Apply under their own types.
func (p Profile) Undo(written claims.Set) (set claims.Set) {
	for name, values := range written.All() {
		if claimType, err := claims.ParseType(name); err == nil && p == Basic {
			name = claimType
		}
		for claimType := range directoryTypes {
			if p.Name(claimType) == name {
				name = claimType
			}
		}
		set.Add(name, values...)
	}
	return set
}

// Apply returns the claims with the profile's names and values, or says which one cannot be written.
func (p Profile) Apply(set claims.Set) (written claims.Set, err error) {
	if p == "" {
		return set, nil
	}
	for claimType, values := range set.All() {
		name := p.Name(claimType)
		values := lists.Map(values, p.Value)
		if err := p.check(name, values); err != nil {
			return claims.Set{}, fmt.Errorf("in the %s attribute profile, %.200q %w", p, name, err)
		}
		written.Add(name, values...)
	}
	return written, nil
}

// Value returns how the profile spells a value.
func (p Profile) Value(value string) string {
	if p != UUID && p != DCE {
		return value
	}
	if match := uuid.FindStringSubmatch(value); match != nil {
		return "urn:uuid:" + strings.ToLower(match[1])
	}
	return value
}

func (p Profile) check(name string, values []string) error {
	kind, isPAC := strings.CutPrefix(name, string(ns.DCE)+":")
	switch {
	case p == Basic && !xmlName.MatchString(name):
		return errors.New("needs a rule that renames it to a plain name")
	case p != Basic && !strings.Contains(name, ":"):
		return errors.New("needs a URI as its name")
	case p != DCE || !isPAC:
		return nil // The other rules are for the attributes of a DCE privilege attribute certificate.
	case slices.ContainsFunc(values, func(value string) bool { return !uuid.MatchString(value) }):
		return errors.New("must have UUIDs as its values")
	case len(values) != 1 && (kind == "realm" || kind == "principal" || kind == "primary-group"):
		return errors.New("must have one value")
	case kind == "foreign-groups":
		return errors.New("needs a realm for each value, which a claim cannot hold")
	}
	return nil
}

// Shape adds the profile's XML attributes to an assertion whose claims came from Apply.
func (p Profile) Shape(assertion *etree.Element) {
	for _, statement := range ns.SAML20.All(assertion, "AttributeStatement") {
		for _, attribute := range xmltree.Children(statement) {
			p.shape(attribute)
		}
	}
}

func (p Profile) shape(attribute *etree.Element) {
	name := xmltree.Attr(attribute, "Name")
	switch {
	case p == Basic:
		attribute.CreateAttr("NameFormat", "urn:oasis:names:tc:SAML:2.0:attrname-format:basic")
	case p == XACML:
		ns.XACML.SetAttr(attribute, "DataType", string(ns.XS)+"#string")
	case p == X500 && strings.HasPrefix(name, "urn:oid:"):
		// X.1141 puts Encoding on the value, which the schema forbids. Peers put it on the attribute.
		ns.X500.SetAttr(attribute, "Encoding", "LDAP")
		for _, known := range directoryTypes {
			if name == "urn:oid:"+known.oid {
				attribute.CreateAttr("FriendlyName", known.name)
			}
		}
	}
	for _, value := range xmltree.Children(attribute) {
		namespace := ns.XS
		local := "string"
		if p == DCE && strings.HasPrefix(name, string(ns.DCE)+":") {
			namespace = ns.DCE
			local = "DCEValueType"
		} else if (p == UUID || p == DCE) && uuid.MatchString(xmltree.Text(value)) {
			local = "anyURI"
		}
		ns.XSI.SetAttr(value, "type", namespace.QName(value, local))
	}
}
