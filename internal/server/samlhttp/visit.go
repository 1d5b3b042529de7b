// Package samlhttp is what the browser and query doors share: one request, who sent it, and how it is refused.
package samlhttp

import (
	"context"
	"net/http"
	"net/url"

	"example.com/cardbridge/internal/base/algorithm"
	"example.com/cardbridge/internal/data/registry"
	"example.com/cardbridge/internal/server/node"
	"example.com/cardbridge/internal/service/authority"
	"example.com/cardbridge/internal/wire/samlp"
	"example.com/cardbridge/internal/xml/xmlenc"
)

// A Visit is one request.
type Visit struct {
	*node.Node
	W      http.ResponseWriter
	R      *http.Request
	Ctx    context.Context
	Config *registry.Snapshot
	// Form is nil for SOAP.
	Form url.Values

	// These are for the log.
	User, Party string
}

// URL returns the address of one of our routes.
func (v *Visit) URL(path string) string { return v.Config.Settings.URL + path }

// Sender writes our messages for a peer.
func (v *Visit) Sender(profile algorithm.Profile) samlp.Sender {
	return v.Config.Sender(profile, v.Now())
}

// Authority decides for this visit.
func (v *Visit) Authority() authority.Authority { return v.Node.Authority(v.Config) }

// DecrypterFor opens what an authenticated peer encrypted to us.
func (v *Visit) DecrypterFor(peer samlp.Peer) xmlenc.Decrypter {
	decrypter := v.Config.Decrypter()
	decrypter.Profile = max(decrypter.Profile, peer.Profile)
	return decrypter
}
