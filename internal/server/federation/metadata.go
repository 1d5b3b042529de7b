// Package federation publishes the service's signed metadata.
package federation

import (
	"context"
	"crypto/x509"
	"net/http"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/beevik/etree"

	"example.com/cardbridge/internal/keyinfo"
	"example.com/cardbridge/internal/ns"
	"example.com/cardbridge/internal/registry"
	"example.com/cardbridge/internal/server/node"
	"example.com/cardbridge/internal/xmldsig"
	"example.com/cardbridge/internal/xmltree"
	"example.com/cardbridge/tokens"
)

const (
	cacheDuration = "PT1H"
	validity      = 14 * 24 * time.Hour
)

// A Handler serves the metadata.
type Handler struct {
	*node.Node

	// Anyone may ask, so a document is signed only when it would differ.
	mutex    sync.Mutex
	signed   []byte
	signedAs version
}

type version struct {
	config *registry.Snapshot
	signer int
	hour   time.Time
}

func (h *Handler) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	document, err := h.current(r.Context())
	if err != nil {
		h.Unavailable(w, r, err)
		return
	}
	w.Header().Set("Content-Type", "application/samlmetadata+xml")
	_, _ = w.Write(document) // A caller that has gone cannot be told.
}

func (h *Handler) current(ctx context.Context) ([]byte, error) {
	config, err := h.Registry.Current(ctx)
	if err != nil {
		return nil, err
	}
	h.mutex.Lock()
	defer h.mutex.Unlock()
	now := h.Now()
	if wanted := (version{config, config.SigningKeys.IndexAt(now), now.Truncate(time.Hour)}); wanted != h.signedAs {
		signed, err := sign(config, now)
		if err != nil {
			return nil, err
		}
		h.signed, h.signedAs = signed, wanted
	}
	return h.signed, nil
}

func sign(config *registry.Snapshot, now time.Time) ([]byte, error) {
	entity, id := ns.MD.New("EntityDescriptor"), xmltree.NewID()
	entity.CreateAttr("ID", id)
	entity.CreateAttr("entityID", config.Settings.EntityID)
	entity.CreateAttr("validUntil", xmltree.FormatTime(now.Add(validity)))
	entity.CreateAttr("cacheDuration", cacheDuration)
	addTokenService(entity, config, now)

	pair := config.SigningKeys.At(now)
	signer := xmldsig.Signer{Key: pair.Key, KeyInfo: keyinfo.ForCertificate(pair.Certificate)}
	if err := signer.SignEnveloped(xmldsig.Target{ID: id, Element: entity}, 0); err != nil {
		return nil, err
	}
	return xmltree.Marshal(entity)
}

func addTokenService(entity *etree.Element, config *registry.Snapshot, now time.Time) {
	role := ns.MD.Add(entity, "RoleDescriptor")
	ns.XSI.SetAttr(role, "type", ns.Fed.QName(role, "SecurityTokenServiceType"))
	role.CreateAttr("protocolSupportEnumeration", strings.Join([]string{string(ns.Trust13), string(ns.Trust12), string(ns.Fed)}, " "))
	addKeys(role, config, now)
	offered := ns.Fed.Add(role, "TokenTypesOffered")
	for _, tokenType := range []tokens.Type{tokens.TypeSAML11, tokens.TypeSAML20, tokens.TypeJWT} {
		ns.Fed.Add(offered, "TokenType").CreateAttr("Uri", string(tokenType))
	}
	addEndpoint(role, "SecurityTokenServiceEndpoint", config.Settings.URL+"/trust")
}

func addEndpoint(role *etree.Element, kind, address string) {
	ns.WSA.AddText(ns.WSA.Add(ns.Fed.Add(role, kind), "EndpointReference"), "Address", address)
}

// addKeys lists the key in use first, for readers that take only one.
func addKeys(role *etree.Element, config *registry.Snapshot, now time.Time) {
	add := func(use string, certificate *x509.Certificate) {
		descriptor := ns.MD.Add(role, "KeyDescriptor")
		descriptor.CreateAttr("use", use)
		descriptor.AddChild(keyinfo.ForCertificate(certificate))
	}
	current := config.SigningKeys.IndexAt(now)
	for _, key := range slices.Concat(config.SigningKeys[current:], config.SigningKeys[:current]) {
		add("signing", key.Certificate)
	}
	add("encryption", config.EncryptionKey.Certificate)
}
