package admin

import (
	"context"

	"example.com/cardbridge/internal/base/lists"
	"example.com/cardbridge/internal/core/model"
)

// A Client is an application that may use the OAuth token endpoint.
type Client struct {
	ID      string   `json:"client_id"`
	Parties []string `json:"relying_parties"`
	// Secret is set only when it has just been made.
	Secret string `json:"client_secret,omitempty"`
}

// ViewClient describes a client.
func ViewClient(client model.Client) Client {
	return Client{ID: client.ID, Parties: lists.OrEmpty(client.Parties)}
}

// A ClientChange changes the fields that it has.
type ClientChange struct {
	PartyLimit
	// NewSecret replaces the secret with one that the resulting view shows. A new client always gets one.
	NewSecret bool `json:"new_secret,omitempty"`
}

// AddClient registers a client.
func (s *Service) AddClient(ctx context.Context, id string, change ClientChange) (Client, error) {
	change.NewSecret = true
	blank := func(context.Context, string) (model.Client, error) { return model.Client{ID: id}, nil }
	return s.saveClient(ctx, id, change, blank, s.Store.Clients().Add)
}

// ChangeClient changes a client.
func (s *Service) ChangeClient(ctx context.Context, id string, change ClientChange) (Client, error) {
	return s.saveClient(ctx, id, change, s.Store.Clients().Get, s.Store.Clients().Replace)
}

func (s *Service) saveClient(
	ctx context.Context, id string, change ClientChange,
	load func(context.Context, string) (model.Client, error),
	write func(context.Context, model.Client) error,
) (Client, error) {
	var view Client
	err := s.atomically(ctx, func(ctx context.Context) error {
		client, err := load(ctx, id)
		if err != nil {
			return err
		}
		client.Parties, err = s.limitParties(ctx, client.Parties, change.PartyLimit)
		if err != nil {
			return err
		}
		view = ViewClient(client)
		if change.NewSecret {
			view.Secret, client.Secret = model.NewSecret()
		}
		return write(ctx, client)
	})
	return view, err
}

// RemoveClient removes a client.
func (s *Service) RemoveClient(ctx context.Context, id string) error {
	return s.Store.Clients().Remove(ctx, id)
}

// Clients returns all the clients.
func (s *Service) Clients(ctx context.Context) ([]Client, error) {
	clients, err := s.Store.Clients().All(ctx)
	return lists.Map(clients, ViewClient), err
}
