package authn

import (
	"context"
	"errors"

	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/core/refusal"
	"example.com/cardbridge/internal/data/store"
)

// Client returns the OAuth client with this ID and secret. With a refusal, it
// returns the client only if the ID is known, for the log.
func (a *Authenticator) Client(ctx context.Context, id, secret string) (model.Client, error) {
	client, err := a.db.Clients().Get(ctx, id)
	if err != nil && !errors.Is(err, store.ErrNotFound) {
		return model.Client{}, err
	}
	if !client.Secret.Matches(secret) {
		return model.Client{ID: client.ID}, refusal.New(refusal.BadClient, "The client ID or secret was not accepted.")
	}
	return client, nil
}
