package trust

import (
	"context"
	"crypto/tls"
	"errors"
	"time"

	"example.com/cardbridge/cards"
	"example.com/cardbridge/internal/authn"
	"example.com/cardbridge/internal/managedcard"
	"example.com/cardbridge/relyingparty"
)

// A use is something that may be presented only once.
type use struct {
	item  string
	until time.Time
}

// pendingUses is a replay cache that only takes notes. The uses are recorded
// once the caller is known, so that strangers cannot fill the store.
type pendingUses []use

func (p *pendingUses) Use(_ context.Context, item string, until time.Time) (bool, error) {
	*p = append(*p, use{item, until})
	return true, nil
}

// verifyToken checks the token in the security header, if there is one.
func (x *exchange) verifyToken(ctx context.Context) error {
	if len(x.security.Tokens) == 0 {
		return nil
	}
	if x.security.Username != nil {
		return securityFault("InvalidSecurity", errors.New("the request has both a password and a token; send one"))
	}
	s := x.config.Settings
	options := x.config.VerifierOptions(x.Now)
	options.SelfIssued, options.Replay = true, &x.uses
	options.Audiences = []string{s.EntityID, s.URL + managedcard.Path(cards.SelfIssued)}
	options.AllowUnsignedBody = true // verifySignatures has the rule for that.
	verifier, err := relyingparty.NewVerifier(options)
	if err != nil {
		return err
	}
	connection := x.http.TLS
	if connection == nil {
		connection = new(tls.ConnectionState) // The proxy ended it.
	}
	x.token, err = verifier.Verify(ctx, x.call.Raw, relyingparty.Presentation{TLS: connection})
	if refusal, refused := errors.AsType[*relyingparty.Error](err); refused {
		return &authn.Failure{Cause: refusal.Error()}
	}
	return err
}

func (x *exchange) recordUses(ctx context.Context) error {
	for _, u := range x.uses {
		first, err := x.Store.Use(ctx, u.item, u.until)
		if err != nil {
			return err
		}
		if !first {
			return securityFault("InvalidSecurity", errors.New("the request is a replay: its signature or its token has been used before"))
		}
	}
	return nil
}
