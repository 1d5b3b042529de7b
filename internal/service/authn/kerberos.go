package authn

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
	"strings"

	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/core/settings"
	"example.com/cardbridge/internal/data/accounts"
	"example.com/cardbridge/internal/data/registry"
	"example.com/cardbridge/internal/data/store"
	"example.com/cardbridge/internal/wire/kerberos"
)

// Kerberos returns the user whom a ticket's principal is linked to, or else the
// one of that name, if the ticket is from the realm in the settings.
func (a *Authenticator) Kerberos(ctx context.Context, s settings.Settings, ticket kerberos.Ticket) (model.Principal, error) {
	name := strings.Join(ticket.Name, "/") + "@" + ticket.Realm
	user, err := a.db.UserByLink(ctx, model.Link{Authority: model.KerberosAuthority, Subject: name})
	if errors.Is(err, store.ErrNotFound) && ticket.Realm == s.KerberosRealm && len(ticket.Name) == 1 {
		var account accounts.Account
		account, err = a.accounts.ByName(ctx, ticket.Name[0])
		if user = account.User; err == nil && !account.IsPrincipal(ticket.Name[0]) {
			err = store.ErrNotFound
		}
	}
	switch {
	case errors.Is(err, store.ErrNotFound):
		return model.Principal{}, &Failure{Cause: fmt.Sprintf("the Kerberos principal %.200q is no user's", name)}
	case err != nil:
		return model.Principal{}, err
	case user.Disabled:
		return model.Principal{}, &Failure{Cause: "the account is disabled", User: user.Name}
	}
	return user.Principal(model.ByKerberos, a.now()), nil
}

// AcceptTicket checks a Kerberos token, and notes in uses that it must not come again.
func AcceptTicket(config *registry.Snapshot, token []byte, from netip.Addr, uses *Uses) (kerberos.Ticket, error) {
	ticket, err := config.Kerberos.Accept(token, from, config.Settings.ClockSkew)
	if err != nil {
		return ticket, &Failure{Cause: err.Error()}
	}
	uses.Add("kerberos "+ticket.Fingerprint, ticket.UsableUntil)
	return ticket, nil
}
