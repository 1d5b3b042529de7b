package directory

import (
	"bytes"
	"testing"

	"github.com/go-ldap/ldap/v3"

	. "example.com/cardbridge/internal/testenv"
	"example.com/cardbridge/internal/xml/xmltree"
)

// OpenLDAP, which interop runs, never answers in ranges.
func TestRangedValuesAreFetchedToTheirEnd(t *testing.T) {
	part := func(name string, values ...string) *ldap.Entry {
		return ldap.NewEntry("cn=a", map[string][]string{name: values})
	}
	parts := map[string]*ldap.Entry{
		"memberOf;range=2-*": part("memberOf;range=2-3", "c", "d"),
		"memberOf;range=4-*": part("memberof;Range=4-*", "e"),
	}
	fetch := func(attribute string) ([]*ldap.Entry, error) { return []*ldap.Entry{parts[attribute]}, nil }
	values, err := allValues(part("memberOf;range=0-1", "a", "b"), "memberOf", fetch)
	OK(t, err)
	Equal(t, string(bytes.Join(values, nil)), "abcde")

	parts["memberOf;range=4-*"] = part("other")
	_, err = allValues(part("memberOf;range=0-1", "a", "b"), "memberOf", fetch)
	Fails(t, err, "broke off")
}

func FuzzAsText(f *testing.F) {
	f.Add([]byte("\x01\x01\x00\x00\x00\x00\x00\x05\x12\x00\x00\x00"))
	f.Fuzz(func(t *testing.T, value []byte) { OK(t, xmltree.CheckText(asText("objectSid", value))) })
}
