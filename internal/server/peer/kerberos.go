package peer

import (
	"context"
	"crypto/x509"
	"encoding/base64"
	"errors"
	"net/http"
	"strings"

	"example.com/cardbridge/internal/service/authn"
	"example.com/cardbridge/internal/wire/kerberos"
)

type shownKey struct{}

// WithShownCertificate returns the context for a connection on which the server shows this TLS certificate.
func WithShownCertificate(ctx context.Context, certificate *x509.Certificate) context.Context {
	return context.WithValue(ctx, shownKey{}, certificate)
}

// Connection returns what a Kerberos ticket may be tied to.
func Connection(r *http.Request) authn.Connection {
	shown, _ := r.Context().Value(shownKey{}).(*x509.Certificate)
	return authn.Connection{From: Address(r), Certificate: shown, Proxied: r.Context().Value(forwardedKey{}) != nil}
}

// Negotiate returns the token of HTTP Negotiate, or nil if there is none.
func Negotiate(r *http.Request) ([]byte, error) {
	scheme, encoded, _ := strings.Cut(r.Header.Get("Authorization"), " ")
	if !strings.EqualFold(scheme, "Negotiate") {
		return nil, nil
	}
	token, err := base64.StdEncoding.DecodeString(strings.TrimSpace(encoded))
	if err != nil || len(token) == 0 {
		return nil, errors.New("the Negotiate token is not base64")
	}
	return token, nil
}

// AnswerNegotiate adds the token by which the client authenticates this service (RFC 4559, 5).
// The reply's status must not be 401, with which a client takes the token for a further challenge.
func AnswerNegotiate(reply http.Header, ticket kerberos.Ticket) error {
	answer, err := ticket.Answer()
	if err != nil {
		return err
	}
	if answer.Token != nil {
		reply.Set("WWW-Authenticate", "Negotiate "+base64.StdEncoding.EncodeToString(answer.Token))
	}
	return nil
}
