package metadata

import (
	"strings"

	"github.com/beevik/etree"

	"example.com/cardbridge/internal/xml/ns"
	"example.com/cardbridge/internal/xml/xmltree"
	"example.com/cardbridge/proofkeys"
	"example.com/cardbridge/tokens"
)

// A TokenService is WS-Federation's role of an issuer. It has no place for an encryption key, because
// ASP.NET Core trusts every key in this role for signatures, and refuses an EncryptionMethod there (IDX22800).
type TokenService struct {
	SigningKeys             []proofkeys.Key
	TokenTypes              []tokens.Type
	Claims                  []Claim
	Address, PassiveAddress string
}

// A Claim is a claim type that an issuer offers, with a name for people.
type Claim struct{ Type, Name string }

// AddTo adds the role to an EntityDescriptor.
func (s TokenService) AddTo(entity *etree.Element) {
	e := addFederationRole(entity, "SecurityTokenServiceType", Role{SigningKeys: s.SigningKeys})
	if len(s.TokenTypes) > 0 {
		list := ns.Fed.Add(e, "TokenTypesOffered")
		for _, tokenType := range s.TokenTypes {
			ns.Fed.Add(list, "TokenType").CreateAttr("Uri", string(tokenType))
		}
	}
	if len(s.Claims) > 0 {
		list := ns.Fed.Add(e, "ClaimTypesOffered")
		ns.Auth.Declare(list)
		for _, claim := range s.Claims {
			offered := ns.Auth.Add(list, "ClaimType")
			offered.CreateAttr("Uri", claim.Type)
			offered.CreateAttr("Optional", "true")
			ns.Auth.AddText(offered, "DisplayName", claim.Name)
		}
	}
	addAddress(e, "SecurityTokenServiceEndpoint", s.Address)
	addAddress(e, "PassiveRequestorEndpoint", s.PassiveAddress)
}

// An Application is WS-Federation's role of one who takes tokens. PassiveAddress and Realm may be empty.
type Application struct {
	Role                    Role
	Address, PassiveAddress string
	// Realm is the audience that its tokens must have.
	Realm string
}

// AddTo adds the role to an EntityDescriptor.
func (a Application) AddTo(entity *etree.Element) {
	e := addFederationRole(entity, "ApplicationServiceType", a.Role)
	addAddress(e, "TargetScopes", a.Realm)
	addAddress(e, "ApplicationServiceEndpoint", a.Address)
	addAddress(e, "PassiveRequestorEndpoint", a.PassiveAddress)
}

func addFederationRole(entity *etree.Element, roleType string, keys Role) *etree.Element {
	e := ns.MD.Add(entity, "RoleDescriptor")
	ns.XSI.SetAttr(e, "type", ns.Fed.QName(e, roleType))
	protocols := []string{string(ns.Trust13), string(ns.Trust12), string(ns.Fed)}
	e.CreateAttr("protocolSupportEnumeration", strings.Join(protocols, " "))
	keys.addKeys(e)
	return e
}

// addAddress adds nothing for an empty address.
func addAddress(role *etree.Element, local, address string) {
	if address != "" {
		ns.WSA.AddText(ns.WSA.Add(ns.Fed.Add(role, local), "EndpointReference"), "Address", address)
	}
}

// readRealms returns the addresses in fed:TargetScope, which is the only place where Fediz names its realm.
func readRealms(r *xmltree.Reader, entity *etree.Element) []string {
	var realms []string
	for _, role := range ns.MD.All(entity, "RoleDescriptor") {
		for _, scope := range ns.Fed.All(role, "TargetScope") {
			for _, reference := range ns.WSA.All(scope, "EndpointReference") {
				// Fediz writes an empty audienceItem as it is. That names no realm, and the entity ID still serves.
				if realm := r.Text(r.Optional(reference, ns.WSA, "Address")); realm != "" {
					realms = append(realms, realm)
				}
			}
		}
	}
	return realms
}
