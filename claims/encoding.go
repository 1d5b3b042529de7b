package claims

import "strings"

// With these SAML 1.1 attribute namespaces, the name is the whole claim type.
const (
	saml20URINamespace     = "urn:oasis:names:tc:SAML:2.0:attrname-format:uri"
	shibbolethURINamespace = "urn:mace:shibboleth:1.0:attributeNamespace:uri"
)

// Split returns the SAML 1.1 AttributeNamespace and AttributeName for a claim
// type (IMI SAML 1.1 profile §2.3.4). A URL splits at its last slash. A URN, or
// a URL without a final path segment, stays whole in the SAML 2.0 URI namespace.
func Split(claimType string) (namespace, name string) {
	scheme, rest, hierarchical := strings.Cut(claimType, "://")
	afterHost := strings.IndexAny(rest, "/?#")
	hasPath := hierarchical && !strings.Contains(scheme, ":") && afterHost >= 0 && rest[afterHost] == '/'
	if !hasPath || strings.HasSuffix(claimType, "/") {
		return saml20URINamespace, claimType
	}
	last := strings.LastIndexByte(claimType, '/')
	return claimType[:last], claimType[last+1:]
}

// Join is the inverse of Split. It also reads Shibboleth's encoding (§2.4.4).
func Join(namespace, name string) string {
	switch namespace {
	case saml20URINamespace, shibbolethURINamespace, "":
		return name
	}
	return namespace + "/" + name
}
