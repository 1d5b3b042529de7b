package sessions

import (
	"context"

	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/core/refusal"
	"example.com/cardbridge/internal/service/authn"
)

// format6Provenance works out what stands behind a session from before an upgrade.
// Only for a password and a certificate did that format record enough.
func (s Sessions) format6Provenance(ctx context.Context, session model.Session) (model.Provenance, error) {
	standing, err := authn.Check(ctx, s.env, session.Provenance)
	if err != nil {
		return model.Provenance{}, err
	}
	user := standing.User
	provenance := session.Provenance
	if session.SignIn == model.ByTLS {
		stamp := user.Stamp(session.Certificate.Credential())
		provenance = provenance.With(model.Proof{Method: model.ByTLS, Stamp: stamp})
	}
	traceable := session.SignIn == model.ByPassword || session.SignIn == model.ByTLS
	if !traceable || !session.Credential.Matches(user.PasswordHash) {
		return model.Provenance{}, refusal.New(refusal.Untrusted, "The sign-in has ended.")
	}
	return withPassword(provenance, user), nil
}
