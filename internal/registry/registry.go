// Package registry keeps an installation's configuration in memory, parsed and
// indexed, and reloads it when the database's generation changes.
package registry

import (
	"cmp"
	"context"
	"crypto"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"example.com/cardbridge/internal/issuer"
	"example.com/cardbridge/internal/xmltree"
	"example.com/cardbridge/relyingparty"

	"github.com/hashicorp/go-memdb"

	"example.com/cardbridge/internal/keyfile"
	"example.com/cardbridge/internal/model"
	"example.com/cardbridge/internal/settings"
	"example.com/cardbridge/internal/store"
)

const partyTable = "relying_parties"

// A Registry hands out snapshots. It is safe for concurrent use.
type Registry struct {
	db        *store.Store
	current   atomic.Pointer[Snapshot]
	reloading sync.Mutex
}

// New returns a Registry for db.
func New(db *store.Store) *Registry { return &Registry{db: db} }

// A Snapshot is the configuration for one request. It never changes.
type Snapshot struct {
	Settings      settings.Settings
	SigningKey    keyfile.Pair
	EncryptionKey keyfile.Pair
	PPIDSecret    []byte

	generation int64
	index      *memdb.MemDB
}

type partyEntry struct {
	Key       string
	ReplyKeys []string
	Party     model.RelyingParty
}

// Current returns the configuration with every change committed so far.
func (r *Registry) Current(ctx context.Context) (*Snapshot, error) {
	generation, err := r.db.Generation(ctx)
	if err != nil {
		return nil, fmt.Errorf("reading the database: %w", err)
	}
	if s := r.current.Load(); s != nil && s.generation == generation {
		return s, nil
	}
	r.reloading.Lock()
	defer r.reloading.Unlock()
	if s := r.current.Load(); s != nil && s.generation == generation {
		return s, nil
	}
	s, err := r.load(ctx, generation)
	if err != nil {
		return nil, fmt.Errorf("loading the configuration: %w", err)
	}
	r.current.Store(s)
	return s, nil
}

// load reads after generation was read, so a change in between costs only another reload.
func (r *Registry) load(ctx context.Context, generation int64) (s *Snapshot, err error) {
	s = &Snapshot{generation: generation}
	if s.Settings, err = r.db.Settings(ctx); err != nil {
		return nil, err
	}
	if s.SigningKey, err = r.db.Key(ctx, store.Signing); err != nil {
		return nil, err
	}
	if s.EncryptionKey, err = r.db.Key(ctx, store.Encryption); err != nil {
		return nil, err
	}
	if s.PPIDSecret, err = r.db.Secret(ctx, "ppid"); err != nil {
		return nil, err
	}
	parties, err := r.db.RelyingParties(ctx)
	if err != nil {
		return nil, err
	}
	s.index, err = newIndex(parties)
	return s, err
}

func newIndex(parties []model.RelyingParty) (*memdb.MemDB, error) {
	index, err := memdb.NewMemDB(&memdb.DBSchema{Tables: map[string]*memdb.TableSchema{
		partyTable: {Name: partyTable, Indexes: map[string]*memdb.IndexSchema{
			"id":    {Name: "id", Unique: true, Indexer: &memdb.StringFieldIndex{Field: "Key"}},
			"reply": {Name: "reply", AllowMissing: true, Indexer: &memdb.StringSliceFieldIndex{Field: "ReplyKeys"}},
		}},
	}})
	if err != nil {
		return nil, err
	}
	txn := index.Txn(true)
	defer txn.Abort()
	for _, party := range parties {
		entry := &partyEntry{Key: model.EntityKey(party.EntityID), Party: party}
		for _, reply := range party.ReplyURLs {
			entry.ReplyKeys = append(entry.ReplyKeys, model.EntityKey(reply))
		}
		if err := txn.Insert(partyTable, entry); err != nil {
			return nil, err
		}
	}
	txn.Commit()
	return index, nil
}

// RelyingParty returns the relying party with this entity ID, or else the only
// one with this reply URL: a selector knows a site by the address of its page.
func (s *Snapshot) RelyingParty(name string) (model.RelyingParty, bool) {
	txn := s.index.Txn(false)
	for _, index := range []string{"id", "reply"} {
		found, _ := txn.Get(partyTable, index, model.EntityKey(name)) // Fails only for a wrong schema.
		if entry, ok := found.Next().(*partyEntry); ok && found.Next() == nil {
			return entry.Party, true
		}
	}
	return model.RelyingParty{}, false
}

// Issuer returns the issuer for this configuration.
func (s *Snapshot) Issuer() issuer.Issuer {
	return issuer.Issuer{Settings: s.Settings, RelyingParty: s.RelyingParty, NewID: xmltree.NewID, PPIDSecret: s.PPIDSecret}
}

// VerifierOptions returns the options that every check of an incoming token shares.
func (s *Snapshot) VerifierOptions(now func() time.Time) relyingparty.Options {
	key, _ := s.EncryptionKey.Key.(crypto.Decrypter) // It is RSA.
	return relyingparty.Options{
		DecryptionKeys: []crypto.Decrypter{key},
		AllowCBC:       s.Settings.AllowCBC,
		Now:            now,
		ClockSkew:      cmp.Or(s.Settings.ClockSkew, -1),
		MaxBytes:       s.Settings.MaxMessageBytes,
		MaxDepth:       s.Settings.MaxXMLDepth,
	}
}
