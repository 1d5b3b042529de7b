package oauth

import (
	"net/http"

	"github.com/go-jose/go-jose/v4"

	"example.com/cardbridge/internal/jwt"
)

// serverMetadata is that of RFC 8414 §2.
type serverMetadata struct {
	Issuer        string   `json:"issuer"`
	TokenEndpoint string   `json:"token_endpoint"`
	KeysURI       string   `json:"jwks_uri"`
	ResponseTypes []string `json:"response_types_supported"`
	GrantTypes    []string `json:"grant_types_supported"`
	AuthMethods   []string `json:"token_endpoint_auth_methods_supported"`
}

// Discovery serves the authorization server's metadata.
func (h *Handler) Discovery(w http.ResponseWriter, r *http.Request) {
	config, err := h.Registry.Current(r.Context())
	if err != nil {
		h.outage(w, r, err)
		return
	}
	writeJSON(w, http.StatusOK, serverMetadata{
		Issuer:        config.Settings.EntityID,
		TokenEndpoint: config.Settings.URL + "/oauth/token",
		KeysURI:       config.Settings.URL + "/oauth/jwks",
		ResponseTypes: []string{},
		GrantTypes:    []string{exchangeGrant, samlBearerGrant},
		AuthMethods:   []string{"client_secret_basic", "client_secret_post"},
	})
}

// Keys serves the JWKS.
func (h *Handler) Keys(w http.ResponseWriter, r *http.Request) {
	config, err := h.Registry.Current(r.Context())
	if err != nil {
		h.outage(w, r, err)
		return
	}
	key, err := jwt.PublicKey(config.SigningKey.Certificate)
	if err != nil {
		h.outage(w, r, err)
		return
	}
	writeJSON(w, http.StatusOK, jose.JSONWebKeySet{Keys: []jose.JSONWebKey{key}})
}

func (h *Handler) outage(w http.ResponseWriter, r *http.Request, err error) {
	h.Log.ErrorContext(r.Context(), "OAuth metadata not served", "cause", err)
	fail(unavailable, "The service could not answer just now. Try again later.").write(w)
}
