// Package wstrust requests, converts, renews and cancels tokens at a WS-Trust
// security token service, and presents them to relying parties with proof of
// their key.
//
// It works with any such service. It treats the token as opaque: judging it is
// the relying party's job.
package wstrust

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net/http"
	"time"

	"example.com/cardbridge/internal/wire/trustmsg"
)

// A Version is a version of WS-Trust.
type Version int

const (
	// Trust13 is WS-Trust 1.3 and 1.4.
	Trust13 Version = iota
	// Trust12 is WS-Trust 1.2, of February 2005.
	Trust12
)

// A Client talks to one token service. It is safe for concurrent use.
type Client struct {
	// URL is the service's endpoint, which must be https.
	URL string
	// HTTPClient is http.DefaultClient when nil. Its TLS client certificate, if
	// any, can be the credential. Redirects are never followed.
	HTTPClient *http.Client
	Version    Version
	// SOAP11 selects SOAP 1.1 instead of 1.2.
	SOAP11 bool

	// Username and Password are sent if Username is not empty.
	Username, Password string
	// Digest sends a PasswordDigest instead of the password itself.
	Digest bool
	// Kerberos, if not nil, returns a GSS-API token for the service on a host. It
	// goes in the security header or, with Negotiate, in the HTTP header.
	Kerberos  func(ctx context.Context, host string) ([]byte, error)
	Negotiate bool
	// Certificate, if not nil, signs each request.
	Certificate *tls.Certificate
	// Token, if not nil, is the credential: a token that was issued for this service.
	Token *Token

	// Now is time.Now when nil.
	Now func() time.Time
}

// A Fault is the service's refusal of a request.
type Fault struct {
	// Code is the local name of the SOAP subcode, such as "FailedAuthentication".
	// Namespace is the subcode's namespace, which differs between services.
	Code, Namespace string
	Reason          string
	// Temporary says that the cause lies with the service, so the request can be tried
	// again. Only SOAP 1.2 can say so.
	Temporary bool
	// RequestID finds the request in the service's log, if the fault has one.
	RequestID string
}

func (f *Fault) Error() string {
	return fmt.Sprintf("wstrust: the service refused (%s): %s", f.Code, f.Reason)
}

func (c *Client) now() time.Time {
	if c.Now != nil {
		return c.Now()
	}
	return time.Now()
}

func (c *Client) dialect() trustmsg.Dialect {
	if c.Version == Trust12 {
		return trustmsg.Trust12
	}
	return trustmsg.Trust13
}

// prefixed puts the package's name before an error. A Fault's text already has it.
func prefixed(err error) error {
	if _, isFault := errors.AsType[*Fault](err); isFault || err == nil {
		return err
	}
	return fmt.Errorf("wstrust: %w", err)
}
