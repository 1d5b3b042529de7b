// Package accounts finds users wherever they live: in the store, or in a directory.
package accounts

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"
	"sync"

	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/data/directory"
	"example.com/cardbridge/internal/data/registry"
	"example.com/cardbridge/internal/data/store"
)

// Accounts is safe for concurrent use.
type Accounts struct {
	db       *store.Store
	registry *registry.Registry

	mutex   sync.Mutex
	configs []model.Directory
	clients []*directory.Client
}

// New returns the users of an installation.
func New(db *store.Store, config *registry.Registry) *Accounts {
	return &Accounts{db: db, registry: config}
}

// An Account is a user, with the means to check their password.
type Account struct {
	model.User
	home *directory.Client
	dn   string
}

// Bind reports whether text is the password of an account in a directory. An error is an outage.
func (a Account) Bind(ctx context.Context, text string) (bool, error) {
	if a.home == nil {
		return false, nil
	}
	return a.home.Bind(ctx, directory.Entry{DN: a.dn}, text)
}

// IsPrincipal reports whether a Kerberos principal's name is the account's.
// Letter case tells principals apart, except in Active Directory.
func (a Account) IsPrincipal(name string) bool {
	return a.Name == name || a.home != nil && a.home.IsActiveDirectory() && strings.EqualFold(a.Name, name)
}

// ByName looks in the store, then in each directory. Its error for no user is store.ErrNotFound.
func (a *Accounts) ByName(ctx context.Context, name string) (Account, error) {
	user, notFound := a.db.User(ctx, name)
	if !errors.Is(notFound, store.ErrNotFound) || model.CheckUserName(name) != nil {
		return Account{User: user}, notFound
	}
	_, clients, err := a.directories(ctx)
	for i := 0; err == nil && i < len(clients); i++ {
		if entry, err := clients[i].ByName(ctx, name); !errors.Is(err, directory.ErrNoSuchUser) {
			return a.unlessShadowed(ctx, clients[:i+1], entry, err)
		}
	}
	return Account{}, cmp.Or(err, notFound)
}

// ByID is ByName for a user's ID.
func (a *Accounts) ByID(ctx context.Context, id string) (Account, error) {
	name, guid, inDirectory := model.SplitDirectoryID(id)
	if !inDirectory {
		user, err := a.db.UserByID(ctx, id)
		return Account{User: user}, err
	}
	configs, clients, err := a.directories(ctx)
	if i := slices.IndexFunc(configs, func(d model.Directory) bool { return d.Name == name }); i >= 0 {
		if entry, err := clients[i].ByGUID(ctx, guid); !errors.Is(err, directory.ErrNoSuchUser) {
			return a.unlessShadowed(ctx, clients[:i+1], entry, err)
		}
	}
	return Account{}, cmp.Or(err, fmt.Errorf("a user with this ID: %w", store.ErrNotFound))
}

// unlessShadowed refuses an entry of the last of clients whose name is someone
// else's in the store or an earlier directory: relying parties would take one for the other.
func (a *Accounts) unlessShadowed(ctx context.Context, clients []*directory.Client, entry directory.Entry, err error) (Account, error) {
	if err != nil {
		return Account{}, err
	}
	shadowed := fmt.Errorf("the name %q is already another user's, so its holder in %s counts as %w", entry.Name, entry.Directory, store.ErrNotFound)
	if _, err := a.db.User(ctx, entry.Name); !errors.Is(err, store.ErrNotFound) {
		return Account{}, cmp.Or(err, shadowed)
	}
	last := len(clients) - 1
	for _, earlier := range clients[:last] {
		if _, err := earlier.ByName(ctx, entry.Name); !errors.Is(err, directory.ErrNoSuchUser) {
			return Account{}, cmp.Or(err, shadowed)
		}
	}
	return Account{entry.User, clients[last], entry.DN}, nil
}

// WithoutDomain returns a name less any directory's domain.
func (a *Accounts) WithoutDomain(name string) string {
	a.mutex.Lock()
	defer a.mutex.Unlock()
	for _, client := range a.clients {
		name = client.WithoutDomain(name)
	}
	return name
}

// All returns the users of the store and of every directory.
func (a *Accounts) All(ctx context.Context) ([]model.User, error) {
	users, err := a.db.Users(ctx)
	if err != nil {
		return nil, err
	}
	taken := map[string]bool{}
	for _, user := range users {
		taken[model.NameKey(user.Name)] = true
	}
	_, clients, err := a.directories(ctx)
	for i := 0; err == nil && i < len(clients); i++ {
		err = clients[i].Each(ctx, func(user model.User) error {
			if key := model.NameKey(user.Name); !taken[key] {
				taken[key], users = true, append(users, user)
			}
			return nil
		})
	}
	return users, err
}

// directories returns the clients for the configuration in force, keeping their connections while it stays the same.
func (a *Accounts) directories(ctx context.Context) ([]model.Directory, []*directory.Client, error) {
	snapshot, err := a.registry.Current(ctx)
	if err != nil {
		return nil, nil, err
	}
	a.mutex.Lock()
	defer a.mutex.Unlock()
	if reflect.DeepEqual(snapshot.Directories, a.configs) {
		return a.configs, a.clients, nil
	}
	var clients []*directory.Client
	for _, config := range snapshot.Directories {
		bindPassword, err := a.db.BindPassword(config)
		if err != nil {
			return nil, nil, err
		}
		clients = append(clients, directory.New(config, bindPassword))
	}
	for _, old := range a.clients {
		old.Close()
	}
	a.configs, a.clients = snapshot.Directories, clients
	return a.configs, a.clients, nil
}
