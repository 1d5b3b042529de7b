package oauth

import (
	"errors"
	"fmt"
	"net/http"
	"strings"

	"example.com/cardbridge/internal/base/gate"
	"example.com/cardbridge/internal/core/issuer"
	"example.com/cardbridge/internal/server/audit"
	"example.com/cardbridge/internal/server/node"
	"example.com/cardbridge/internal/service/authn"
)

// The error codes of RFC 6749 §5.2 and RFC 8693 §2.2.2.
const (
	invalidRequest   = "invalid_request"
	invalidClient    = "invalid_client"
	invalidGrant     = "invalid_grant"
	invalidScope     = "invalid_scope"
	invalidTarget    = "invalid_target"
	unsupportedGrant = "unsupported_grant_type"
	unavailable      = "temporarily_unavailable"
)

// A failure is an error response.
type failure struct {
	Code        string `json:"error"`
	Description string `json:"error_description"`
	RequestID   string `json:"request_id"`
}

func (f *failure) Error() string { return f.Description }

// fail keeps to the characters that RFC 6749 §5.2 allows in a description.
func fail(code, format string, args ...any) *failure {
	return &failure{Code: code, Description: strings.Map(func(r rune) rune {
		switch {
		case r == '"':
			return '\''
		case r == '\\' || r < ' ' || r > '~':
			return '?'
		}
		return r
	}, fmt.Sprintf(format, args...))}
}

// A badToken is an error about a presented token, as opposed to the one asked for.
type badToken struct{ error }

func (b badToken) Unwrap() error { return b.error }

// badTokenCode differs by grant: RFC 7522 §3.1 and RFC 8693 §2.2.2.
func (x *exchange) badTokenCode() string {
	if x.form.Get("grant_type") == samlBearerGrant {
		return invalidGrant
	}
	return invalidRequest
}

func (x *exchange) failureFor(err error) *failure {
	if f, ok := errors.AsType[*failure](err); ok {
		return f
	}
	_, aboutToken := errors.AsType[badToken](err)
	switch refusal, refused := errors.AsType[*issuer.Refusal](err); {
	case refused && refusal.Code == issuer.InvalidScope && !aboutToken:
		return fail(invalidTarget, "%s", refusal.Message)
	case refused:
		return fail(x.badTokenCode(), "%s", refusal.Message)
	case errors.Is(err, authn.ErrReplay):
		return fail(x.badTokenCode(), "The token has been used before.")
	}
	return fail(unavailable, node.TryLater)
}

func (f *failure) write(w http.ResponseWriter) {
	status := http.StatusBadRequest
	switch f.Code {
	case invalidClient:
		status = http.StatusUnauthorized
		w.Header().Set("WWW-Authenticate", `Basic realm="token endpoint"`)
	case unavailable:
		status = http.StatusServiceUnavailable
	}
	writeJSON(w, status, f)
}

// Busy answers a request that there is no room for.
func (h *Handler) Busy(w http.ResponseWriter, r *http.Request) {
	h.Audit.For(r).Outage(gate.ErrBusy)
	f := fail(unavailable, node.TryLater)
	f.RequestID = audit.RequestID(r)
	f.write(w)
}
