package relyingparty

import (
	"crypto"
	"crypto/x509"
	"fmt"
	"maps"
	"slices"
	"sync"

	"example.com/cardbridge/internal/secrets/keyfile"
	"example.com/cardbridge/proofkeys"
)

// AnyIssuer pins a key whatever issuer a token names. Its holder can then
// speak for every other issuer in the pool, so use it only for a pool of one.
const AnyIssuer = "*"

// An IssuerPool says which keys may sign for which issuer. An issuer can have
// several, as during a key change. The zero value is empty and ready, and it is
// safe for concurrent use.
type IssuerPool struct {
	mutex  sync.RWMutex
	keys   map[string][]proofkeys.Key
	legacy map[string]bool
}

// AddCertificate pins a certificate's key for the issuer with this entity ID.
// Once the certificate has expired, tokens pass with a warning.
func (p *IssuerPool) AddCertificate(issuer string, certificate *x509.Certificate) {
	p.add(issuer, proofkeys.FromCertificate(certificate))
}

// AddKey pins an RSA or ECDSA key for the issuer with this entity ID.
func (p *IssuerPool) AddKey(issuer string, key crypto.PublicKey) {
	p.add(issuer, proofkeys.FromPublicKey(key))
}

// AddPEM pins every certificate and public key in data, which may also be DER
// or bare base64.
func (p *IssuerPool) AddPEM(issuer string, data []byte) error {
	keys, err := keyfile.PublicKeys(data)
	if err != nil {
		return fmt.Errorf("relyingparty: %w", err)
	}
	p.add(issuer, keys...)
	return nil
}

// AllowLegacyCrypto lets one issuer sign with SHA-1 and 1024-bit RSA.
func (p *IssuerPool) AllowLegacyCrypto(issuer string) {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	if p.legacy == nil {
		p.legacy = map[string]bool{}
	}
	p.legacy[issuer] = true
}

func (p *IssuerPool) add(issuer string, keys ...proofkeys.Key) {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	if p.keys == nil {
		p.keys = map[string][]proofkeys.Key{}
	}
	p.keys[issuer] = append(p.keys[issuer], keys...)
}

func (p *IssuerPool) keysFor(issuer string) (keys []proofkeys.Key, legacy bool) {
	if p == nil {
		return nil, false
	}
	p.mutex.RLock()
	defer p.mutex.RUnlock()
	return slices.Concat(p.keys[issuer], p.keys[AnyIssuer]), p.legacy[issuer]
}

func (p *IssuerPool) names() []string {
	if p == nil {
		return nil
	}
	p.mutex.RLock()
	defer p.mutex.RUnlock()
	return slices.Sorted(maps.Keys(p.keys))
}

func (p *IssuerPool) empty() bool {
	if p == nil {
		return true
	}
	p.mutex.RLock()
	defer p.mutex.RUnlock()
	return len(p.keys) == 0
}
