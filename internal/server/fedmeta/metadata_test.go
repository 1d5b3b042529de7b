package fedmeta_test

import (
	"strings"
	"testing"

	"github.com/beevik/etree"

	"example.com/cardbridge/internal/ststest"
	. "example.com/cardbridge/internal/testenv"
	"example.com/cardbridge/internal/xml/ns"
	"example.com/cardbridge/internal/xml/xmltree"
)

func federationRole(t *testing.T, document []byte, roleType string) *etree.Element {
	t.Helper()
	entity, err := xmltree.Parse(document, xmltree.Options{})
	OK(t, err)
	for _, role := range ns.MD.All(entity, "RoleDescriptor") {
		if ns.XSI.Attr(role, "type") == "fed:"+roleType {
			return role
		}
	}
	t.Fatalf("there is no %s", roleType)
	return nil
}

// keyShapes has each key's use and the names of its children.
func keyShapes(role *etree.Element) string {
	var words []string
	for _, descriptor := range ns.MD.All(role, "KeyDescriptor") {
		words = append(words, xmltree.Attr(descriptor, "use"))
		for _, child := range descriptor.ChildElements() {
			words = append(words, child.Tag)
		}
	}
	return strings.Join(words, " ")
}

// ASP.NET Core takes every key of the issuer's role for a signing key, and refuses all but KeyInfo in it (IDX22800).
func TestFederationRolesHaveTheirKeysAsInADFS(t *testing.T) {
	s := ststest.Start(t)
	ours := []byte(NewAgent(t, s.HTTPClient()).Get(s.URL + "/metadata").Text)
	issuer := federationRole(t, ours, "SecurityTokenServiceType")
	Equal(t, keyShapes(issuer), "signing KeyInfo")
	Equal(t, issuer.FindElement(".//X509Certificate").Text(), xmltree.EncodeBase64(Pair(t, "signing").Certificate.Raw))
	Equal(t, issuer.FindElement("PassiveRequestorEndpoint//Address").Text(), s.URL+"/wsfed")
	Contains(t, xmltree.Attr(issuer.FindElement("ClaimTypesOffered/ClaimType"), "Uri"), "/claims/name")

	application := federationRole(t, ours, "ApplicationServiceType")
	Equal(t, len(application.FindElements("KeyDescriptor")), 1)
	Equal(t, application.FindElement("KeyDescriptor[@use='encryption']//X509Certificate").Text(),
		xmltree.EncodeBase64(Pair(t, "encryption").Certificate.Raw))
	Equal(t, application.FindElement("TargetScopes//Address").Text(), ststest.EntityID)

	adfs := ReadShared(t, "corpus", "metadata-adfs4.xml")
	Equal(t, keyShapes(federationRole(t, adfs, "SecurityTokenServiceType")), keyShapes(issuer))
}
