// Package oauth is the OAuth 2.0 front door: token exchange (RFC 8693) and the
// SAML 2.0 bearer grant (RFC 7522), for registered clients.
package oauth

import (
	"context"
	"encoding/base64"
	"encoding/json"
	"errors"
	"log/slog"
	"net/http"
	"net/url"

	"example.com/cardbridge/internal/core/issuer"
	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/data/registry"
	"example.com/cardbridge/internal/data/store"
	"example.com/cardbridge/internal/server/audit"
	"example.com/cardbridge/internal/server/node"
	"example.com/cardbridge/internal/service/bridge"
	"example.com/cardbridge/internal/service/mint"
	"example.com/cardbridge/tokens"
)

// A Handler serves the token endpoint and its metadata.
type Handler struct{ *node.Node }

// An exchange is one request to the token endpoint.
type exchange struct {
	*Handler
	http   *http.Request
	form   url.Values
	config *registry.Snapshot
	bridge *bridge.Bridge

	client  model.Client
	request issuer.Request
}

// A response is that of RFC 8693 §2.2.1.
type response struct {
	AccessToken     string `json:"access_token"`
	IssuedTokenType string `json:"issued_token_type"`
	TokenType       string `json:"token_type"`
	ExpiresIn       int    `json:"expires_in"`
}

// Token is the token endpoint.
func (h *Handler) Token(w http.ResponseWriter, r *http.Request) {
	x := &exchange{Handler: h, http: r}
	w.Header().Set("Cache-Control", "no-store")
	answer, err := x.answer(r.Context(), w)
	if err == nil {
		writeJSON(w, http.StatusOK, answer)
		return
	}
	failure := x.failureFor(err)
	x.trail().Refused(audit.Refusal{
		User:   x.request.Principal.Name,
		Party:  x.request.AppliesTo,
		Fault:  failure.Code,
		Reason: failure.Description,
		Err:    err,
		Outage: failure.Code == unavailable,
	}, slog.String("operation", "OAuth"), slog.String("caller", x.client.ID))
	failure.RequestID = audit.RequestID(x.http)
	failure.write(w)
}

func (x *exchange) trail() audit.Trail { return x.Audit.For(x.http) }

func (x *exchange) answer(ctx context.Context, w http.ResponseWriter) (answer response, err error) {
	if x.config, err = x.Registry.Current(ctx); err != nil {
		return answer, err
	}
	x.bridge = x.Bridge(x.config)
	if err := x.readForm(w); err != nil {
		return answer, err
	}
	if err := x.authenticateClient(ctx); err != nil {
		return answer, err
	}
	if answer.IssuedTokenType, err = x.readRequest(ctx); err != nil {
		return answer, err
	}
	grant, err := x.config.Issuer().Decide(x.request, x.Now())
	if err != nil {
		return answer, err
	}
	if err := x.bridge.Uses.Record(ctx, x.Store); err != nil {
		return answer, err
	}
	token, err := mint.Text(grant, x.config.SigningKeys.At(x.Now()))
	if err != nil {
		return answer, err
	}
	a := grant.Assertion
	answer.AccessToken, answer.TokenType = string(token), "Bearer"
	if a.Version != tokens.JWT {
		answer.AccessToken, answer.TokenType = base64.RawURLEncoding.EncodeToString(token), "N_A"
	}
	answer.ExpiresIn = int(a.Conditions.NotOnOrAfter.Sub(a.IssueInstant).Seconds())
	x.trail().Issued(x.request.Principal, grant, slog.String("operation", "OAuth"), slog.String("caller", x.client.ID))
	return answer, nil
}

func (x *exchange) readForm(w http.ResponseWriter) error {
	x.http.Body = http.MaxBytesReader(w, x.http.Body, int64(x.config.Settings.Limits().ByteLimit()))
	if err := x.http.ParseForm(); err != nil || len(x.http.PostForm) == 0 {
		return fail(invalidRequest, "The body must be a form (application/x-www-form-urlencoded) within the size limit.")
	}
	x.form = x.http.PostForm // Never the query, which gets logged.
	for name, values := range x.form {
		if len(values) > 1 && name != "audience" && name != "resource" {
			return fail(invalidRequest, "The parameter %.40s is repeated.", name)
		}
	}
	return nil
}

// authenticateClient takes the secret by HTTP Basic or from the form (RFC 6749 §2.3.1).
func (x *exchange) authenticateClient(ctx context.Context) error {
	id, secret, basic := x.http.BasicAuth()
	if basic && x.form.Has("client_secret") {
		return fail(invalidRequest, "The client must authenticate in one way only.")
	} else if !basic {
		id, secret = x.form.Get("client_id"), x.form.Get("client_secret")
	}
	client, err := x.Store.Clients().Get(ctx, id)
	if err != nil && !errors.Is(err, store.ErrNotFound) {
		return err
	}
	if x.client = client; !client.Secret.Matches(secret) {
		return fail(invalidClient, "The client ID or secret was not accepted.")
	}
	return nil
}

func writeJSON[T any](w http.ResponseWriter, status int, value T) {
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(status)
	_ = json.NewEncoder(w).Encode(value) // A caller that has gone cannot be told.
}
