// Package admin is what admins can do and see. Each kind of record has a view, which shows all of it but its
// secrets, and a change, which can set all of it. The command line, the console and the JSON API only fill in
// changes and show views, so they share one set of rules and one audit trail.
package admin

import (
	"time"

	"example.com/cardbridge/internal/data/accounts"
	"example.com/cardbridge/internal/data/registry"
	"example.com/cardbridge/internal/data/store"
)

// A Service administers one installation. Its errors for a wrong request are
// ErrNotFound, ErrAlreadyExists and those that Invalid marks.
type Service struct {
	Store    *store.Store
	Registry *registry.Registry
	Accounts *accounts.Accounts
	Now      func() time.Time
}

// New returns a Service for a program that is not the server.
func New(db *store.Store) *Service {
	config := registry.New(db)
	return &Service{Store: db, Registry: config, Accounts: accounts.New(db, config), Now: time.Now}
}

// A Page is a part of a long list.
type Page = store.Page

// when returns text if the condition holds, and otherwise "".
func when(condition bool, text string) string {
	if condition {
		return text
	}
	return ""
}
