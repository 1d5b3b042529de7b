// Package metadata reads SAML and WS-Federation metadata.
package metadata

import (
	"crypto/x509"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/beevik/etree"

	"example.com/cardbridge/internal/algorithm"
	"example.com/cardbridge/internal/keyinfo"
	"example.com/cardbridge/internal/ns"
	"example.com/cardbridge/internal/xmldsig"
	"example.com/cardbridge/internal/xmlenc"
	"example.com/cardbridge/internal/xmltree"
	"example.com/cardbridge/proofkeys"
)

// An Entity is what metadata says of one party.
type Entity struct {
	ID         string
	ValidUntil time.Time
	// Issuer and Consumer are nil if the entity has no role of that kind.
	Issuer, Consumer *Role
}

// A Role is all of an entity's roles on one side of a token.
type Role struct {
	SigningKeys []proofkeys.Key
	Encryption  []*x509.Certificate
	ReplyURLs   []string
}

// Parse reads an md:EntityDescriptor. If signers is not empty, one of them must have signed it.
func Parse(data []byte, signers []proofkeys.Key) (Entity, error) {
	root, err := xmltree.Parse(data, xmltree.Options{})
	if err != nil {
		return Entity{}, err
	}
	if !ns.MD.Is(root, "EntityDescriptor") {
		return Entity{}, fmt.Errorf("the root element is <%.80s>, expected the <EntityDescriptor> of one entity", root.Tag)
	}
	if len(signers) > 0 {
		if err := verify(root, signers); err != nil {
			return Entity{}, fmt.Errorf("the metadata's signature: %w", err)
		}
	}
	var r reader
	entity := Entity{ID: r.Attr(root, "entityID"), ValidUntil: r.TimeAttr(root, "validUntil")}
	for _, e := range xmltree.Children(root) {
		_, roleType := xmltree.ResolveQName(e, ns.XSI.Attr(e, "type"))
		switch isFederation := ns.MD.Is(e, "RoleDescriptor"); {
		case ns.MD.Is(e, "IDPSSODescriptor"), isFederation && roleType == "SecurityTokenServiceType":
			entity.Issuer = r.role(entity.Issuer, e)
		case ns.MD.Is(e, "SPSSODescriptor"), isFederation && roleType == "ApplicationServiceType":
			entity.Consumer = r.role(entity.Consumer, e)
		}
	}
	return entity, r.Err()
}

func verify(root *etree.Element, signers []proofkeys.Key) error {
	signatures := ns.DS.All(root, "Signature")
	if len(signatures) != 1 {
		return errors.New("there is none, or more than one")
	}
	signature, err := xmldsig.Parse(signatures[0])
	if err == nil {
		_, err = signature.VerifyEnveloped(xmltree.Attr(root, "ID"), signers, algorithm.Modern)
	}
	return err
}

type reader struct{ xmltree.Reader }

func (r *reader) role(role *Role, e *etree.Element) *Role {
	if role == nil {
		role = new(Role)
	}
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
		}
	}
	add := func(address string) {
		if !slices.Contains(role.ReplyURLs, address) {
			role.ReplyURLs = append(role.ReplyURLs, address)
		}
	}
	for _, service := range ns.MD.All(e, "AssertionConsumerService") {
		add(r.Attr(service, "Location"))
	}
	for _, endpoint := range ns.Fed.All(e, "PassiveRequestorEndpoint") {
		for _, reference := range ns.WSA.All(endpoint, "EndpointReference") {
			add(r.Text(r.Required(reference, ns.WSA, "Address")))
		}
	}
	return role
}
