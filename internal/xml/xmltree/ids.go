package xmltree

import (
	"bytes"
	"fmt"

	"github.com/beevik/etree"

	"example.com/cardbridge/internal/xml/ns"
)

// CheckUniqueIDs refuses trees in which two elements share an ID, which signature-
// wrapping attacks rely on. Application data in a SOAP body may repeat
// its own Id attributes, as long as no signable element has the same value.
func CheckUniqueIDs(roots ...*etree.Element) error {
	owners := idOwners{}
	for _, root := range roots {
		if err := owners.add(root); err != nil {
			return err
		}
	}
	return nil
}

type idOwner struct {
	element  *etree.Element
	signable bool
}

type idOwners map[string]idOwner

// isSameContext is true of two copies of one security context token. CXF cancels a
// context by repeating the header's token, and it makes no difference which is read.
func isSameContext(a, b *etree.Element) bool {
	isContext := ns.SC2005.Is(a, "SecurityContextToken") || ns.SC13.Is(a, "SecurityContextToken")
	return isContext && bytes.Equal(Canonical{}.Bytes(a), Canonical{}.Bytes(b))
}

func (owners idOwners) add(e *etree.Element) error {
	for i := range e.Attr {
		a := &e.Attr[i]
		switch a.Key {
		case "ID", "Id", "id", "AssertionID", "ResponseID", "RequestID":
		default:
			continue
		}
		id := Trim(a.Value)
		owner := idOwner{e, isSignable(e, a)}
		earlier, seen := owners[id]
		if seen && earlier.element != e && (earlier.signable || owner.signable) && !isSameContext(earlier.element, e) {
			return fmt.Errorf("<%s> and <%s> share the ID %.80q", earlier.element.Tag, e.Tag, id)
		}
		if !earlier.signable {
			owners[id] = owner
		}
	}
	for _, token := range e.Child {
		if child, ok := token.(*etree.Element); ok {
			if err := owners.add(child); err != nil {
				return err
			}
		}
	}
	return nil
}

func isSignable(e *etree.Element, id *etree.Attr) bool {
	if id.Space != "" {
		return ns.Resolve(e, id.Space) == ns.WSU
	}
	switch ns.Of(e) {
	case ns.SAML11, ns.SAML11P, ns.SAML20, ns.SAML20P, ns.DS, ns.XEnc, ns.SOAP11, ns.SOAP12:
		return true
	}
	return false
}
