package trust

import (
	"context"

	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/core/refusal"
	"example.com/cardbridge/internal/core/settings"
	"example.com/cardbridge/internal/server/peer"
)

const basicChallenge = `Basic realm="WS-Trust", charset="UTF-8"`

// goesByBasic reports whether HTTP Basic names the caller, or must be asked for. It counts only at the
// endpoints whose policy has it: elsewhere the header may be meant for a proxy.
func (x *exchange) goesByBasic() bool {
	if x.endpoint.Mode != settings.TransportMode || x.endpoint.Credential != settings.PasswordCredential {
		return false
	}
	_, sent := peer.Basic(x.http)
	hasCertificate := len(x.signatures) > 0 || peer.Certificate(x.http) != nil
	return sent || !x.namesCaller() && !hasCertificate
}

// namesCaller reports whether the request has a UsernameToken, an issued token or a ticket.
func (x *exchange) namesCaller() bool {
	return x.security.Username != nil || x.token != nil || x.ticket != nil
}

func (x *exchange) identifyByBasic(ctx context.Context) (model.Principal, error) {
	login, sent := peer.Basic(x.http)
	if !sent {
		x.call.Challenge(basicChallenge)
		return model.Principal{}, refusal.New(refusal.BadCredential,
			"The request has no credential: send a name and password by HTTP Basic.")
	}
	if x.namesCaller() {
		return model.Principal{}, refusal.New(refusal.BadSecurityHeader,
			"The request has HTTP Basic and a credential in the message; send one.")
	}
	principal, err := x.Authenticator.Password(ctx, x.Config.Settings, login)
	if _, refused := refusal.As(err); refused {
		x.call.Challenge(basicChallenge)
	}
	return principal, err
}
