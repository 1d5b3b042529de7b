package trust

import (
	"context"
	"errors"

	"example.com/cardbridge/claims"
	"example.com/cardbridge/internal/core/cardface"
	"example.com/cardbridge/internal/core/issuer"
	"example.com/cardbridge/internal/data/store"
	"example.com/cardbridge/internal/wire/trustmsg"
)

// cardRequest reads the named card from the database, not from the index in
// memory, so that a revocation counts at once.
func (x *exchange) cardRequest(ctx context.Context) (*issuer.CardRequest, error) {
	reference := x.request.Card
	if reference.ID == "" {
		return nil, nil
	}
	request := &issuer.CardRequest{Version: reference.Version}
	record, err := x.Store.Card(ctx, reference.ID)
	if err == nil {
		request.Record = &record
	} else if !errors.Is(err, store.ErrNotFound) {
		return nil, err
	}
	return request, nil
}

// displayToken shows all that a token says about its subject.
func displayToken(grant issuer.Grant, wish string) trustmsg.DisplayToken {
	display := trustmsg.DisplayToken{Language: cardface.Language(wish)}
	add := func(claimType, value string) {
		display.Claims = append(display.Claims, trustmsg.DisplayClaim{URI: claimType, Tag: cardface.Tag(claimType, wish), Value: value})
	}
	for claimType, values := range grant.Assertion.Claims.All() {
		add(claimType, cardface.Value(claimType, values...))
	}
	if name := grant.Assertion.Subject.Name.Value; name != "" {
		add(claims.NameIdentifier, name)
	}
	return display
}
