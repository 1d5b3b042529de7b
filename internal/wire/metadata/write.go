package metadata

import (
	"crypto/x509"
	"slices"
	"strconv"

	"github.com/beevik/etree"

	"example.com/cardbridge/internal/xml/keyinfo"
	"example.com/cardbridge/internal/xml/ns"
)

// NewEntity returns an EntityDescriptor without roles.
// It names its algorithms, because Shibboleth otherwise digests with SHA-1.
func NewEntity(entityID string) *etree.Element {
	const more = "http://www.w3.org/2001/04/xmldsig-more#"
	entity := ns.MD.New("EntityDescriptor")
	entity.CreateAttr("entityID", entityID)
	extensions := ns.MD.Add(entity, "Extensions")
	ns.AlgSupport.Add(extensions, "DigestMethod").CreateAttr("Algorithm", string(ns.XEnc)+"sha256")
	for _, method := range []string{more + "rsa-sha256", more + "ecdsa-sha256"} {
		ns.AlgSupport.Add(extensions, "SigningMethod").CreateAttr("Algorithm", method)
	}
	return entity
}

// AddSAMLRole adds a role, such as an "IDPSSODescriptor". Its endpoints must be in the order of the schema.
func AddSAMLRole(entity *etree.Element, kind string, role Role, nameFormats ...string) {
	e := ns.MD.Add(entity, kind)
	protocols := string(ns.SAML20P)
	if slices.ContainsFunc(role.Endpoints, func(e Endpoint) bool { return e.Binding == SOAP11 }) {
		protocols += " urn:oasis:names:tc:SAML:1.1:protocol"
	}
	e.CreateAttr("protocolSupportEnumeration", protocols)
	if role.SignsRequests {
		e.CreateAttr("AuthnRequestsSigned", "true")
	}
	role.addKeys(e)
	for _, endpoint := range role.Endpoints {
		if endpoint.Service == SignOn || endpoint.Service == Consumer {
			for _, format := range nameFormats {
				ns.MD.AddText(e, "NameIDFormat", format)
			}
			nameFormats = nil
		}
		child := ns.MD.Add(e, string(endpoint.Service))
		child.CreateAttr("Binding", string(endpoint.Binding))
		child.CreateAttr("Location", endpoint.URL)
		if endpoint.Service == Consumer || endpoint.Service == ArtifactResolution {
			child.CreateAttr("index", strconv.Itoa(endpoint.Index))
		}
	}
}

func (role *Role) addKeys(e *etree.Element) {
	add := func(use string, certificate *x509.Certificate) {
		descriptor := ns.MD.Add(e, "KeyDescriptor")
		descriptor.CreateAttr("use", use)
		descriptor.AddChild(keyinfo.ForCertificate(certificate))
		// Shibboleth otherwise encrypts with AES-CBC.
		if use == "encryption" {
			for _, method := range []string{
				string(ns.XEnc11) + "aes256-gcm", string(ns.XEnc11) + "aes128-gcm", string(ns.XEnc) + "rsa-oaep-mgf1p",
			} {
				ns.MD.Add(descriptor, "EncryptionMethod").CreateAttr("Algorithm", method)
			}
		}
	}
	for _, key := range role.SigningKeys {
		add("signing", key.Certificate())
	}
	for _, certificate := range role.Encryption {
		add("encryption", certificate)
	}
}
