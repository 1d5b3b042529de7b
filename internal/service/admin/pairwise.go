package admin

import (
	"context"
	"errors"
	"fmt"

	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/data/registry"
	"example.com/cardbridge/internal/service/authority"
	"example.com/cardbridge/internal/wire/metadata"
)

// A Renaming is a user's persistent name at a relying party, before and after. New is "" if the name has ended.
type Renaming struct {
	Old string `json:"old"`
	New string `json:"new"`
}

// RenameAtParty gives a user a new persistent name at a relying party, or ends the name, and tells it by SOAP.
func (s *Service) RenameAtParty(ctx context.Context, entityID, userName string, terminate bool) (Renaming, error) {
	config, err := s.Registry.Current(ctx)
	if err != nil {
		return Renaming{}, err
	}
	party, err := s.Store.RelyingParties().Get(ctx, entityID)
	if err != nil {
		return Renaming{}, asReference(err, PartyRecord, entityID)
	}
	account, err := s.Accounts.ByName(ctx, userName)
	if err != nil {
		return Renaming{}, err
	}
	endpoint, canBeTold := party.Endpoints.Find(metadata.ManageName, metadata.SOAP)
	if !canBeTold && !terminate {
		const format = "the metadata of %s has no ManageNameIDService by SOAP, so it would lose the user's account"
		return Renaming{}, invalidf(format, party.EntityID)
	}
	names := authority.Authority{Store: s.Store, Accounts: s.Accounts, Config: config, Now: s.Now}
	renaming, err := names.StartRenaming(ctx, party, account.ID, terminate)
	if err != nil {
		return Renaming{}, err
	}
	unconfirmed := errors.New("it takes no such message by SOAP")
	if canBeTold {
		unconfirmed = announceRenaming(ctx, names, party, endpoint.URL, renaming)
	}
	if unconfirmed != nil && !terminate {
		return Renaming{}, fmt.Errorf("the name is unchanged here: %w", unconfirmed)
	}
	if unconfirmed != nil {
		warnf(ctx, "the name has ended here, but %s did not confirm it: %v", party.EntityID, unconfirmed)
	}
	return Renaming{Old: renaming.Old.Value, New: renaming.NewID}, nil
}

func announceRenaming(
	ctx context.Context, names authority.Authority, party model.RelyingParty, url string, renaming authority.Renaming,
) error {
	sender := names.Config.Sender(party.Algorithms, names.Now())
	peer := registry.PartyPeer(party)
	answer, err := sender.Call(ctx, peer.Client(), peer, sender.NameChange(url, renaming.NameChange))
	if err != nil {
		return err
	}
	return names.FinishRenaming(ctx, renaming, answer)
}
