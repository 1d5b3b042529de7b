package admin

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"

	"example.com/cardbridge/internal/base/lists"
	"example.com/cardbridge/internal/base/safehttp"
	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/data/store"
	"example.com/cardbridge/internal/wire/metadata"
)

// An OpenIDClient is this service's registration at an OpenID Connect provider, without its secret.
type OpenIDClient struct {
	ClientID         string        `json:"client_id"`
	AuthorizationURL string        `json:"authorization_url"`
	TokenURL         string        `json:"token_url"`
	UserInfoURL      string        `json:"userinfo_url"`
	SecretInBody     bool          `json:"secret_in_body"`
	Authorities      []Certificate `json:"tls_authorities"`
}

// viewOpenIDClient returns nil for an issuer that is not an OpenID Connect provider.
func viewOpenIDClient(client model.OpenIDClient) *OpenIDClient {
	if client.ID == "" {
		return nil
	}
	return &OpenIDClient{
		ClientID:         client.ID,
		AuthorizationURL: client.AuthorizationURL,
		TokenURL:         client.TokenURL,
		UserInfoURL:      client.UserInfoURL,
		SecretInBody:     client.SecretInBody,
		Authorities:      lists.Map(client.Roots, ViewCertificate),
	}
}

// An OpenIDChange replaces the registration. The addresses come from the provider's own configuration.
type OpenIDChange struct {
	// ClientID is "" to remove the registration.
	ClientID string `json:"client_id"`
	Secret   string `json:"client_secret"`
	// UserInfo asks the UserInfo endpoint for the claims that an ID token lacks.
	UserInfo bool `json:"userinfo,omitempty"`
}

// openIDConfiguration is the part of OpenID Connect Discovery 1.0 §3 that a client needs.
type openIDConfiguration struct {
	Issuer           string   `json:"issuer"`
	AuthorizationURL string   `json:"authorization_endpoint"`
	TokenURL         string   `json:"token_endpoint"`
	UserInfoURL      string   `json:"userinfo_endpoint"`
	KeysURL          string   `json:"jwks_uri"`
	ClientMethods    []string `json:"token_endpoint_auth_methods_supported"`
}

// registerAtProvider returns the record of a registration, and the URL of the provider's keys.
func (s *Service) registerAtProvider(
	ctx context.Context, issuer string, change OpenIDChange, authorities []string,
) (client model.OpenIDClient, keysURL string, err error) {
	if change.Secret == "" {
		return client, "", invalidf("an OpenID Connect client needs its secret")
	}
	client.ID = change.ClientID
	client.Roots, err = parseAuthorities(authorities)
	if err != nil {
		return client, "", unreadable("tls_authorities", err)
	}
	found, err := discoverOpenID(ctx, issuer, client.Roots)
	if err != nil {
		return client, "", Invalid(err)
	}
	if change.UserInfo {
		if !isSafeURL(found.UserInfoURL) {
			return client, "", invalidf("the OpenID configuration has no https userinfo_endpoint")
		}
		client.UserInfoURL = found.UserInfoURL
	}
	client.AuthorizationURL = found.AuthorizationURL
	client.TokenURL = found.TokenURL
	client.SecretInBody = slices.Contains(found.ClientMethods, "client_secret_post")
	client.Secret, err = store.Seal(s.Store, model.OpenIDSecret, change.Secret)
	return client, found.KeysURL, err
}

func discoverOpenID(ctx context.Context, issuer string, roots []model.Certificate) (openIDConfiguration, error) {
	var found openIDConfiguration
	address := strings.TrimSuffix(issuer, "/") + "/.well-known/openid-configuration"
	data, err := safehttp.Fetch(ctx, safehttp.Client(model.X509(roots)...), address, metadata.MaxBytes)
	if err != nil {
		return found, err
	}
	if err := json.Unmarshal(data, &found); err != nil {
		return found, fmt.Errorf("the OpenID configuration cannot be read: %w", err)
	}
	switch {
	case found.Issuer != issuer:
		return found, fmt.Errorf("the OpenID configuration is about %.200q", found.Issuer)
	case !isSafeURL(found.AuthorizationURL) || !isSafeURL(found.TokenURL):
		return found, errors.New("the OpenID configuration lacks https endpoints")
	case found.KeysURL == "":
		return found, errors.New("the OpenID configuration has no jwks_uri")
	}
	return found, nil
}

// isSafeURL reports whether an address is https, or http on this machine.
func isSafeURL(address string) bool { return metadata.Endpoint{URL: address}.Safe() }
