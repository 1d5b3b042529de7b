package admin

import (
	"context"

	"example.com/cardbridge/internal/wire/kerberos"
)

// Kerberos is how the service takes tickets.
type Kerberos struct {
	// Services are the principals in the keytab.
	Services []string `json:"services"`
	Realm    string   `json:"realm"`
}

// A KerberosChange replaces the fields that it has.
type KerberosChange struct {
	Keytab       []byte `json:"keytab,omitempty"`
	RemoveKeytab bool   `json:"remove_keytab,omitempty"`
	// Realm is the one whose principals are the users of the same name, or "" for none.
	Realm *string `json:"realm,omitempty"`
}

// ChangeKerberos changes the keytab and the realm: both, or neither.
func (s *Service) ChangeKerberos(ctx context.Context, change KerberosChange) (Kerberos, error) {
	if change.Keytab != nil {
		if _, err := kerberos.NewAcceptor(change.Keytab); err != nil {
			return Kerberos{}, Invalid(err)
		}
	}
	err := s.keepingAnAdmin(ctx, func(ctx context.Context) error {
		if change.Realm != nil {
			if err := s.setSetting(ctx, "kerberos-realm", *change.Realm); err != nil {
				return err
			}
		}
		if change.Keytab == nil && !change.RemoveKeytab {
			return nil
		}
		return s.Store.SetKeytab(ctx, change.Keytab)
	})
	if err != nil {
		return Kerberos{}, err
	}
	return s.Kerberos(ctx)
}

// Kerberos returns how the service takes tickets.
func (s *Service) Kerberos(ctx context.Context) (Kerberos, error) {
	config, err := s.Registry.Current(ctx)
	if err != nil {
		return Kerberos{}, err
	}
	view := Kerberos{Services: []string{}, Realm: config.Settings.KerberosRealm}
	if config.Kerberos != nil {
		view.Services = config.Kerberos.Services()
	}
	return view, nil
}
