// Package node holds what all the front doors of one running service share.
package node

import (
	"log/slog"
	"net/http"
	"time"

	"example.com/cardbridge/internal/base/gate"
	"example.com/cardbridge/internal/data/accounts"
	"example.com/cardbridge/internal/data/registry"
	"example.com/cardbridge/internal/data/store"
	"example.com/cardbridge/internal/server/audit"
	"example.com/cardbridge/internal/service/authn"
	"example.com/cardbridge/internal/service/authority"
	"example.com/cardbridge/internal/service/bridge"
)

// TryLater is all that a caller is told of an outage or an overload.
const TryLater = "The service could not answer just now. Try again later."

// A Node is safe for concurrent use.
type Node struct {
	Store         *store.Store
	Registry      *registry.Registry
	Accounts      *accounts.Accounts
	Authenticator *authn.Authenticator
	Audit         *audit.Log
	Now           func() time.Time
}

// New returns a Node for an installation.
func New(db *store.Store, log *slog.Logger, now func() time.Time) *Node {
	config := registry.New(db)
	users := accounts.New(db, config)
	return &Node{Store: db, Registry: config, Accounts: users, Authenticator: authn.New(db, users, now), Audit: audit.New(log, db, now), Now: now}
}

// Bridge returns a bridge for one request.
func (n *Node) Bridge(config *registry.Snapshot) *bridge.Bridge {
	return n.Authority(config).Bridge()
}

// Authority returns an authority for one request.
func (n *Node) Authority(config *registry.Snapshot) authority.Authority {
	return authority.Authority{Store: n.Store, Accounts: n.Accounts, Config: config, Now: n.Now}
}

// Busy answers, in plain text, a request that there is no room for.
func (n *Node) Busy(w http.ResponseWriter, r *http.Request) { n.Unavailable(w, r, gate.ErrBusy) }

// Unavailable logs an outage, and answers in plain text.
func (n *Node) Unavailable(w http.ResponseWriter, r *http.Request, err error) {
	n.Audit.For(r).Outage(err)
	w.Header().Set("Retry-After", "5")
	http.Error(w, TryLater+" Request ID: "+audit.RequestID(r), http.StatusServiceUnavailable)
}
