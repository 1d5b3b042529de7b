package metadata

import (
	"cmp"
	"net/url"
	"slices"

	"example.com/cardbridge/internal/base/loopback"
	"example.com/cardbridge/internal/xml/ns"
)

// A Binding is a way to carry a message.
type Binding string

// The bindings of SAML 2.0, and one each of SAML 1.1 and WS-Federation.
const (
	Redirect Binding = "urn:oasis:names:tc:SAML:2.0:bindings:HTTP-Redirect"
	POST     Binding = "urn:oasis:names:tc:SAML:2.0:bindings:HTTP-POST"
	Artifact Binding = "urn:oasis:names:tc:SAML:2.0:bindings:HTTP-Artifact"
	SOAP     Binding = "urn:oasis:names:tc:SAML:2.0:bindings:SOAP"
	PAOS     Binding = "urn:oasis:names:tc:SAML:2.0:bindings:PAOS"
	SOAP11   Binding = "urn:oasis:names:tc:SAML:1.0:bindings:SOAP-binding"
	URI      Binding = "urn:oasis:names:tc:SAML:2.0:bindings:URI"
	WSFed            = Binding(ns.Fed)
)

// A Service is what an endpoint is for, named after its element.
type Service string

// The services, in the order of the schema. A passive WS-Federation endpoint is a SignOn or a Consumer.
const (
	ArtifactResolution Service = "ArtifactResolutionService"
	Logout             Service = "SingleLogoutService"
	ManageName         Service = "ManageNameIDService"
	SignOn             Service = "SingleSignOnService"
	MapName            Service = "NameIDMappingService"
	Consumer           Service = "AssertionConsumerService"
)

// The services of authorities.
const (
	AuthnQueries      Service = "AuthnQueryService"
	AttributeQueries  Service = "AttributeService"
	DecisionQueries   Service = "AuthzService"
	AssertionRequests Service = "AssertionIDRequestService"
)

// An Endpoint is an address with what it takes.
type Endpoint struct {
	Service     Service `json:"service"`
	Binding     Binding `json:"binding"`
	URL         string  `json:"url"`
	ResponseURL string  `json:"response_url,omitempty"`
	Index       int     `json:"index,omitempty"`
	Default     bool    `json:"default,omitempty"`
}

// Safe reports whether the endpoint's addresses are https, or http on this machine.
func (e Endpoint) Safe() bool {
	return !slices.ContainsFunc([]string{e.URL, e.ForResponses()}, func(address string) bool {
		u, err := url.Parse(address)
		return err != nil || !loopback.OrHTTPS(u)
	})
}

// ForResponses returns the address that takes answers.
func (e Endpoint) ForResponses() string { return cmp.Or(e.ResponseURL, e.URL) }

// Endpoints are those of one role, with the defaults first.
type Endpoints []Endpoint

// Find returns the first endpoint of a service with the first of bindings that it has.
func (all Endpoints) Find(service Service, bindings ...Binding) (Endpoint, bool) {
	for _, binding := range bindings {
		if found, ok := all.First(func(e Endpoint) bool { return e.Service == service && e.Binding == binding }); ok {
			return found, true
		}
	}
	return Endpoint{}, false
}

// ByIndex returns the endpoint of a service with this index.
func (all Endpoints) ByIndex(service Service, index int) (Endpoint, bool) {
	return all.First(func(e Endpoint) bool { return e.Service == service && e.Index == index && e.Binding != WSFed })
}

// First returns the first endpoint that matches.
func (all Endpoints) First(matches func(Endpoint) bool) (Endpoint, bool) {
	if i := slices.IndexFunc(all, matches); i >= 0 {
		return all[i], true
	}
	return Endpoint{}, false
}
