// Package oauth is the OAuth 2.0 front door: token exchange (RFC 8693) and the
// SAML 2.0 bearer grant (RFC 7522), for registered clients.
package oauth

import (
	"context"
	"encoding/base64"
	"encoding/json"
	"log/slog"
	"net/http"
	"net/url"

	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/core/refusal"
	"example.com/cardbridge/internal/server/node"
	"example.com/cardbridge/internal/service/audit"
	"example.com/cardbridge/internal/service/issuing"
	"example.com/cardbridge/tokens"
)

// A Handler serves the token endpoint and its metadata.
type Handler struct{ *node.Node }

// An exchange is one request to the token endpoint.
type exchange struct {
	*Handler
	node.Services
	http *http.Request
	form url.Values

	client model.Client
	order  issuing.Issue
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
	x.Audit.For(r).Refused(
		audit.Refusal{User: x.order.Caller.Name, Party: x.order.Terms.AppliesTo, Fault: failure.Code, Err: err},
		slog.String("operation", "OAuth"), slog.String("caller", x.client.ID))
	failure.write(w, r)
}

func (x *exchange) answer(ctx context.Context, w http.ResponseWriter) (answer response, err error) {
	x.Services, err = x.ServicesFor(x.http)
	if err != nil {
		return answer, err
	}
	if err := x.readForm(w); err != nil {
		return answer, err
	}
	if err := x.authenticateClient(ctx); err != nil {
		return answer, err
	}
	answer.IssuedTokenType, err = x.readOrder(ctx)
	if err != nil {
		return answer, err
	}
	result, err := x.Issuing.Fulfil(ctx, x.order)
	if err != nil {
		return answer, err
	}
	token, err := result.Text()
	a := result.Grant.Assertion
	answer.ExpiresIn = int(a.Conditions.NotOnOrAfter.Sub(a.IssueInstant).Seconds())
	answer.AccessToken = string(token)
	answer.TokenType = "Bearer"
	if a.Version != tokens.JWT {
		answer.AccessToken = base64.RawURLEncoding.EncodeToString(token)
		answer.TokenType = "N_A"
	}
	return answer, err
}

func (x *exchange) readForm(w http.ResponseWriter) error {
	x.http.Body = http.MaxBytesReader(w, x.http.Body, int64(x.Config.Settings.Limits().ByteLimit()))
	if err := x.http.ParseForm(); err != nil || len(x.http.PostForm) == 0 {
		return refusal.New(refusal.BadMessage,
			"The body must be a form (application/x-www-form-urlencoded) within the size limit.")
	}
	x.form = x.http.PostForm // Never the query, which gets logged.
	for name, values := range x.form {
		if len(values) > 1 && name != "audience" && name != "resource" {
			return refusal.New(refusal.BadMessage, "The parameter %.40s is repeated.", name)
		}
	}
	return nil
}

// authenticateClient takes the secret by HTTP Basic or from the form (RFC 6749 §2.3.1).
func (x *exchange) authenticateClient(ctx context.Context) (err error) {
	id, secret, basic := x.http.BasicAuth()
	if basic && x.form.Has("client_secret") {
		return refusal.New(refusal.BadMessage, "The client must authenticate in one way only.")
	}
	if !basic {
		id = x.form.Get("client_id")
		secret = x.form.Get("client_secret")
	}
	x.client, err = x.Authenticator.Client(ctx, id, secret)
	return err
}

func writeJSON[T any](w http.ResponseWriter, status int, value T) {
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(status)
	_ = json.NewEncoder(w).Encode(value) // A caller that has gone cannot be told.
}
