package metadata

import (
	"slices"
	"strconv"
	"time"

	"github.com/beevik/etree"

	"example.com/cardbridge/internal/xml/keyinfo"
	"example.com/cardbridge/internal/xml/ns"
	"example.com/cardbridge/internal/xml/xmlenc"
	"example.com/cardbridge/internal/xml/xmltree"
)

type reader struct{ xmltree.Reader }

func (r *reader) entity(descriptor *etree.Element, validUntil time.Time) Entity {
	entity := Entity{ID: r.Attr(descriptor, "entityID"), ValidUntil: validUntil}
	for _, e := range xmltree.Children(descriptor) {
		_, roleType := xmltree.ResolveQName(e, ns.XSI.Attr(e, "type"))
		isFederation := ns.MD.Is(e, "RoleDescriptor")
		switch {
		case ns.MD.Is(e, "IDPSSODescriptor"), isFederation && roleType == "SecurityTokenServiceType":
			entity.Issuer = r.role(entity.Issuer, e, SignOn)
		case ns.MD.Is(e, "SPSSODescriptor"), isFederation && roleType == "ApplicationServiceType":
			entity.Consumer = r.role(entity.Consumer, e, Consumer)
		}
	}
	if entity.Issuer == nil {
		return entity
	}
	// Take only the addresses of the authority roles. Their keys must not be trusted for sign-ins.
	for _, kind := range []string{"AttributeAuthorityDescriptor", "AuthnAuthorityDescriptor", "PDPDescriptor"} {
		for _, e := range ns.MD.All(descriptor, kind) {
			r.endpoints(entity.Issuer, e, AttributeQueries, AuthnQueries, DecisionQueries, AssertionRequests)
		}
	}
	return entity
}

func (r *reader) role(role *Role, e *etree.Element, passive Service) *Role {
	if role == nil {
		role = new(Role)
	}
	role.SignsRequests = role.SignsRequests || r.BoolAttr(e, "AuthnRequestsSigned")
	for _, descriptor := range ns.MD.All(e, "KeyDescriptor") {
		key, err := keyinfo.Read(r.Required(descriptor, ns.DS, "KeyInfo"), xmlenc.Decrypter{})
		r.Fail(err)
		// A key without a use is for both.
		use := xmltree.Attr(descriptor, "use")
		if use != "encryption" && key.Public() != nil && !slices.ContainsFunc(role.SigningKeys, key.Equal) {
			role.SigningKeys = append(role.SigningKeys, key)
		}
		if use != "signing" && key.Certificate() != nil {
			role.Encryption = append(role.Encryption, key.Certificate())
			for _, method := range ns.MD.All(descriptor, "EncryptionMethod") {
				role.EncryptionMethods = append(role.EncryptionMethods, xmltree.Attr(method, "Algorithm"))
			}
		}
	}
	r.endpoints(role, e, ArtifactResolution, Logout, ManageName, SignOn, MapName, Consumer)
	for _, endpoint := range ns.Fed.All(e, "PassiveRequestorEndpoint") {
		for _, reference := range ns.WSA.All(endpoint, "EndpointReference") {
			role.add(Endpoint{Service: passive, Binding: WSFed, URL: r.Text(r.Required(reference, ns.WSA, "Address"))})
		}
	}
	return role
}

func (r *reader) endpoints(role *Role, e *etree.Element, services ...Service) {
	for _, service := range services {
		for _, child := range ns.MD.All(e, string(service)) {
			index, _ := strconv.Atoi(xmltree.Attr(child, "index")) // Only some services have one.
			role.add(Endpoint{
				Service:     service,
				Binding:     Binding(r.Attr(child, "Binding")),
				URL:         r.Attr(child, "Location"),
				ResponseURL: xmltree.Attr(child, "ResponseLocation"),
				Index:       index,
				Default:     r.BoolAttr(child, "isDefault"),
			})
		}
	}
}

func (role *Role) add(e Endpoint) {
	switch {
	case !e.Safe() || !slices.Contains([]Binding{Redirect, POST, Artifact, SOAP, PAOS, WSFed}, e.Binding):
	case e.Default:
		role.Endpoints = slices.Insert(role.Endpoints, 0, e)
	default:
		role.Endpoints = append(role.Endpoints, e)
	}
}
