package relyingparty

import (
	"context"
	"crypto"
	"crypto/x509"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/beevik/etree"

	"example.com/cardbridge/internal/base/algorithm"
	"example.com/cardbridge/internal/base/safehttp"
	"example.com/cardbridge/internal/secrets/keyfile"
	"example.com/cardbridge/internal/wire/metadata"
	"example.com/cardbridge/internal/wire/samlp"
)

// refetchInterval keeps strangers' tokens from making the site fetch metadata all the time.
const refetchInterval = time.Minute

// A provider is one good copy of the identity provider's metadata.
type provider struct {
	samlp.Peer
	// verifier checks the tokens that browsers present.
	verifier *Verifier
	// answerVerifier checks the answers to queries, which have no presenter.
	answerVerifier *Verifier

	validUntil time.Time
	refreshAt  time.Time
}

type providerCache struct {
	mutex   sync.Mutex
	current *provider
	// tried is when it was last fetched, and failure how that ended.
	tried   time.Time
	failure error
}

// A link is a relying party's side of its dealings with one provider.
type link struct {
	config Authority
	pair   keyfile.Pair
	replay ReplayCache
	cache  providerCache
}

func newLink(config Authority) (*link, error) {
	if config.Now == nil {
		config.Now = time.Now
	}
	l := &link{config: config, replay: &MemoryReplayCache{Now: config.Now}}
	if config.Certificate == nil {
		return l, nil
	}
	key, canSign := config.Certificate.PrivateKey.(crypto.Signer)
	if !canSign || len(config.Certificate.Certificate) == 0 {
		return nil, errors.New("relyingparty: Certificate needs a certificate and its key")
	}
	certificate, err := x509.ParseCertificate(config.Certificate.Certificate[0])
	if err != nil {
		return nil, fmt.Errorf("relyingparty: Certificate needs a certificate and its key: %w", err)
	}
	l.pair = keyfile.Pair{Key: key, Certificate: certificate}
	return l, nil
}

// currentProvider returns the provider's metadata. It fetches that again when it is
// due, or when refresh is set. The last good copy stays in use until it expires.
func (l *link) currentProvider(ctx context.Context, refresh bool) (*provider, error) {
	c := &l.cache
	c.mutex.Lock()
	defer c.mutex.Unlock()
	now := l.config.Now()
	pause := refetchInterval
	if c.current == nil {
		pause = time.Second
	}
	due := c.current == nil || refresh || now.After(c.current.refreshAt)
	if due && now.Sub(c.tried) >= pause {
		ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), 15*time.Second)
		defer cancel()
		fetched, err := l.fetchProvider(ctx, now)
		if err == nil {
			c.current = fetched
		}
		c.failure = err
		c.tried = now
	}
	if c.current == nil || metadata.Expired(c.current.validUntil, now) {
		cause := c.failure
		if cause == nil {
			cause = errors.New("it has expired")
		}
		return nil, fmt.Errorf("relyingparty: no current metadata from %s: %w", l.config.MetadataURL, cause)
	}
	return c.current, nil
}

func (l *link) fetchProvider(ctx context.Context, now time.Time) (*provider, error) {
	data, err := safehttp.Fetch(ctx, l.config.HTTPClient, l.config.MetadataURL, metadata.MaxBytes)
	if err != nil {
		return nil, err
	}
	document, err := metadata.Parse(data, nil, algorithm.Modern)
	if err != nil {
		return nil, err
	}
	entity, err := document.Entity("")
	if err != nil {
		return nil, err
	}
	if entity.Issuer == nil {
		return nil, errors.New("it describes no identity provider")
	}
	if len(entity.Issuer.SigningKeys) == 0 {
		return nil, errors.New("it has no signing key")
	}
	p := &provider{
		Peer: samlp.Peer{
			EntityID:    entity.ID,
			Keys:        entity.Issuer.SigningKeys,
			Endpoints:   entity.Issuer.Endpoints,
			Secret:      l.config.Secret,
			VerifyAgain: l.verifyAgain,
		},
		validUntil: entity.ValidUntil,
		refreshAt:  document.RefreshAt(now),
	}
	options := Options{
		Issuers:        new(IssuerPool),
		Audiences:      []string{l.config.EntityID},
		DecryptionKeys: l.decrypters(),
		AllowCBC:       l.config.AllowCBC,
		Now:            l.config.Now,
		Replay:         l.replay,
	}
	options.Issuers.add(entity.ID, entity.Issuer.SigningKeys...)
	p.verifier, err = NewVerifier(options)
	if err != nil {
		return nil, err
	}
	options.InsecureSkipProof = true
	options.AllowDelegation = true
	p.answerVerifier, err = NewVerifier(options)
	if err != nil {
		return nil, err
	}
	return p, nil
}

// verify runs check, and once more with fresh metadata if the token's key is unknown.
func (l *link) verify(ctx context.Context, check func(*provider) (*Token, error)) (*Token, error) {
	p, err := l.currentProvider(ctx, false)
	if err != nil {
		return nil, err
	}
	token, err := check(p)
	if !mayBeANewKey(err) {
		return token, err
	}
	p, err = l.currentProvider(ctx, true)
	if err != nil {
		return nil, err
	}
	return check(p)
}

func mayBeANewKey(err error) bool {
	refusal, refused := errors.AsType[*Error](err)
	return refused && (refusal.Reason == Untrusted || refusal.Reason == Signature)
}

func (l *link) sender() samlp.Sender {
	return samlp.Sender{EntityID: l.config.EntityID, Pair: l.pair, Now: l.config.Now()}
}

func (l *link) decrypters() []crypto.Decrypter {
	if key, ok := l.pair.Key.(crypto.Decrypter); ok {
		return []crypto.Decrypter{key}
	}
	return nil
}

// A requestWriter returns a request that is addressed to destination.
type requestWriter func(destination string) (*etree.Element, error)

// call sends a request by SOAP to an address in the provider's metadata, and returns the verified answer.
func (l *link) call(ctx context.Context, service metadata.Service, write requestWriter) (*samlp.Message, error) {
	p, err := l.currentProvider(ctx, false)
	if err != nil {
		return nil, err
	}
	endpoint, found := p.Endpoints.Find(service, metadata.SOAP)
	if !found {
		return nil, fmt.Errorf("relyingparty: %s has no %s by SOAP", p.EntityID, service)
	}
	request, err := write(endpoint.URL)
	if err != nil {
		return nil, err
	}
	return l.sender().Call(ctx, l.config.HTTPClient, p.Peer, request)
}

// verifyAgain is for a message whose signature failed, since its key may be new.
func (l *link) verifyAgain(ctx context.Context, m *samlp.Message) error {
	p, err := l.currentProvider(ctx, true)
	if err != nil {
		return err
	}
	return m.Verify(p.Keys, p.Profile)
}
