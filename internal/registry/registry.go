// Package registry keeps an installation's configuration in memory, parsed and
// indexed, and reloads it when the database's generation changes.
package registry

import (
	"context"
	"crypto"
	"crypto/sha256"
	"crypto/x509"
	"fmt"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"example.com/cardbridge/internal/algorithm"
	"example.com/cardbridge/internal/issuer"
	"example.com/cardbridge/internal/kerberos"
	"example.com/cardbridge/internal/libcrypto"
	"example.com/cardbridge/internal/lineage"
	"example.com/cardbridge/internal/lists"
	"example.com/cardbridge/internal/policy"
	"example.com/cardbridge/internal/samlp"
	"example.com/cardbridge/relyingparty"

	"github.com/hashicorp/go-memdb"

	"example.com/cardbridge/internal/keyfile"
	"example.com/cardbridge/internal/model"
	"example.com/cardbridge/internal/settings"
	"example.com/cardbridge/internal/store"
)

// SignInPath is that of the one sign-in page.
const SignInPath = "/sign-in"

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
	SigningKeys   store.KeyRing
	EncryptionKey keyfile.Pair
	PPIDSecret    []byte
	Lineage       lineage.Codec
	// Kerberos is nil without a keytab.
	Kerberos    *kerberos.Acceptor
	Directories []model.Directory
	// Upstreams are the trusted issuers at which people can sign in.
	Upstreams []model.TrustedIssuer
	Policies  policy.Set

	generation int64
	pool       *relyingparty.IssuerPool
	index      *memdb.MemDB
}

type partyEntry struct {
	Key       string
	ReplyKeys []string
	// Source is what its artifacts start with.
	Source string
	// SigningKeys are set for one that pulls.
	SigningKeys []string
	Party       model.RelyingParty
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
	if err := s.loadSecrets(ctx, r.db); err != nil {
		return nil, err
	}
	parties, err := r.db.RelyingParties().All(ctx)
	if err != nil {
		return nil, err
	}
	issuers, err := r.db.Issuers().All(ctx)
	if err != nil {
		return nil, err
	}
	if s.Directories, err = r.db.Directories().All(ctx); err != nil {
		return nil, err
	}
	policies, err := r.db.Policies().All(ctx)
	if err == nil {
		s.Policies, err = policy.Compile(policies)
	}
	if err != nil {
		return nil, err
	}
	s.Upstreams = slices.DeleteFunc(slices.Clone(issuers), func(i model.TrustedIssuer) bool { return i.Label == "" })
	// Cards sign in here as they do at any site.
	parties = append(parties, model.RelyingParty{
		EntityID: s.Settings.URL + SignInPath, Lifetime: 5 * time.Minute, EncryptionCertificate: model.Certificate{Certificate: s.EncryptionKey.Certificate}, PinEncryption: true,
	})
	s.pool = s.pin(issuers)
	s.index, err = newIndex(parties, issuers)
	return s, err
}

func (s *Snapshot) loadSecrets(ctx context.Context, db *store.Store) (err error) {
	if s.SigningKeys, err = db.Keys(ctx, store.Signing); err != nil {
		return err
	}
	for i, key := range s.SigningKeys {
		if s.SigningKeys[i].Key, err = libcrypto.Signer(key.Key); err != nil {
			return err
		}
	}
	if s.EncryptionKey, err = db.Key(ctx, store.Encryption); err != nil {
		return err
	}
	if s.PPIDSecret, err = db.Secret(ctx, "ppid"); err != nil {
		return err
	}
	secret, err := db.Secret(ctx, "lineage")
	if err != nil {
		return err
	}
	if s.Lineage, err = lineage.NewCodec(secret); err != nil {
		return err
	}
	keytab, err := db.Keytab(ctx)
	if keytab != nil {
		s.Kerberos, err = kerberos.NewAcceptor(keytab)
	}
	return err
}

func newIndex(parties []model.RelyingParty, issuers []model.TrustedIssuer) (*memdb.MemDB, error) {
	index, err := memdb.NewMemDB(&memdb.DBSchema{Tables: map[string]*memdb.TableSchema{
		partyTable: {Name: partyTable, Indexes: map[string]*memdb.IndexSchema{
			"id":     {Name: "id", Unique: true, Indexer: &memdb.StringFieldIndex{Field: "Key"}},
			"source": {Name: "source", Indexer: &memdb.StringFieldIndex{Field: "Source"}},
			"signer": {Name: "signer", AllowMissing: true, Indexer: &memdb.StringSliceFieldIndex{Field: "SigningKeys"}},
			"reply":  {Name: "reply", AllowMissing: true, Indexer: &memdb.StringSliceFieldIndex{Field: "ReplyKeys"}},
		}},
		issuerTable: {Name: issuerTable, Indexes: map[string]*memdb.IndexSchema{
			"id":  {Name: "id", Unique: true, Indexer: &memdb.StringFieldIndex{Field: "EntityID"}},
			"tag": {Name: "tag", Unique: true, Indexer: &memdb.StringFieldIndex{Field: "Tag"}},
		}},
	}})
	if err != nil {
		return nil, err
	}
	txn := index.Txn(true)
	defer txn.Abort()
	for _, party := range parties {
		entry := &partyEntry{Key: model.EntityKey(party.EntityID), Source: fmt.Sprintf("%x", samlp.SourceOf(party.EntityID)), Party: party}
		for _, reply := range party.ReplyURLs {
			entry.ReplyKeys = append(entry.ReplyKeys, model.EntityKey(reply))
		}
		if party.Pulls() {
			entry.SigningKeys = lists.Map(party.SigningCertificates, func(c model.Certificate) string { return keyName(c.PublicKey) })
		}
		if err := txn.Insert(partyTable, entry); err != nil {
			return nil, err
		}
	}
	for _, trusted := range issuers {
		if err := txn.Insert(issuerTable, &issuerEntry{trusted.EntityID, trusted.Tag(), trusted}); err != nil {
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

// RelyingPartyBySource returns the relying party that issued an artifact.
func (s *Snapshot) RelyingPartyBySource(source samlp.SourceID) (model.RelyingParty, bool) {
	found, _ := s.index.Txn(false).First(partyTable, "source", fmt.Sprintf("%x", source)) // Fails only for a wrong schema.
	if entry, ok := found.(*partyEntry); ok {
		return entry.Party, true
	}
	return model.RelyingParty{}, false
}

// RelyingPartyByKey returns the only relying party that pulls and has this signing key.
func (s *Snapshot) RelyingPartyByKey(key crypto.PublicKey) (model.RelyingParty, bool) {
	found, _ := s.index.Txn(false).Get(partyTable, "signer", keyName(key)) // Fails only for a wrong schema.
	if entry, ok := found.Next().(*partyEntry); ok && found.Next() == nil {
		return entry.Party, true
	}
	return model.RelyingParty{}, false
}

func keyName(key crypto.PublicKey) string {
	der, _ := x509.MarshalPKIXPublicKey(key) // Then it is no registered key.
	return fmt.Sprintf("%x", sha256.Sum256(der))
}

// Sender writes this service's SAML messages for a peer with that profile.
func (s *Snapshot) Sender(profile algorithm.Profile, now time.Time) samlp.Sender {
	return samlp.Sender{EntityID: s.Settings.EntityID, Pair: s.SigningKeys.At(now), Profile: profile, Now: now}
}

// Issuer returns the issuer for this configuration.
func (s *Snapshot) Issuer() issuer.Issuer {
	return issuer.Issuer{Settings: s.Settings, RelyingParty: s.RelyingParty, NewID: s.Lineage.ID, PPIDSecret: s.PPIDSecret}
}
