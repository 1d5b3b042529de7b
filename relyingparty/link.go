package relyingparty

import (
	"cmp"
	"context"
	"crypto"
	"crypto/x509"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/beevik/etree"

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
	// answers checks what the provider says when asked, which nobody presents.
	verifier, answers     *Verifier
	validUntil, refreshAt time.Time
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

func newLink(config Authority) (l *link, err error) {
	if config.Now == nil {
		config.Now = time.Now
	}
	l = &link{config: config, replay: &MemoryReplayCache{Now: config.Now}}
	if config.Certificate != nil && len(config.Certificate.Certificate) > 0 {
		l.pair.Key, _ = config.Certificate.PrivateKey.(crypto.Signer)
		l.pair.Certificate, err = x509.ParseCertificate(config.Certificate.Certificate[0])
	}
	if config.Certificate != nil && (err != nil || l.pair.Key == nil) {
		return nil, errors.New("relyingparty: Certificate needs a certificate and its key")
	}
	return l, nil
}

// idp returns the provider, fetching it if it is due or suspect. The last good copy stays until it expires.
func (l *link) idp(ctx context.Context, suspect bool) (*provider, error) {
	c := &l.cache
	c.mutex.Lock()
	defer c.mutex.Unlock()
	now, pause := l.config.Now(), refetchInterval
	if c.current == nil {
		pause = time.Second
	}
	if (c.current == nil || suspect || now.After(c.current.refreshAt)) && now.Sub(c.tried) >= pause {
		ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), 15*time.Second)
		defer cancel()
		var fetched *provider
		fetched, c.failure = l.fetchProvider(ctx, now)
		c.current, c.tried = cmp.Or(fetched, c.current), now
	}
	if c.current == nil || metadata.Expired(c.current.validUntil, now) {
		return nil, fmt.Errorf("relyingparty: no current metadata from %s: %w", l.config.MetadataURL, cmp.Or(c.failure, errors.New("it has expired")))
	}
	return c.current, nil
}

func (l *link) fetchProvider(ctx context.Context, now time.Time) (*provider, error) {
	data, err := safehttp.Fetch(ctx, l.config.HTTPClient, l.config.MetadataURL, metadata.MaxBytes)
	if err != nil {
		return nil, err
	}
	document, err := metadata.Parse(data, nil)
	if err != nil {
		return nil, err
	}
	entity, err := document.Entity("")
	if err != nil || entity.Issuer == nil {
		return nil, cmp.Or(err, errors.New("it describes no identity provider"))
	}
	pool := new(IssuerPool)
	pool.add(entity.ID, entity.Issuer.SigningKeys...)
	options := Options{Issuers: pool, Audiences: []string{l.config.EntityID}, DecryptionKeys: l.decrypters(), AllowCBC: l.config.AllowCBC, Now: l.config.Now, Replay: l.replay}
	verifier, err := NewVerifier(options)
	if err != nil || len(entity.Issuer.SigningKeys) == 0 {
		return nil, errors.New("it has no signing key")
	}
	options.InsecureSkipProof, options.AllowDelegation = true, true
	answers, err := NewVerifier(options)
	peer := samlp.Peer{VerifyAgain: l.verifyAgain, Secret: l.config.Secret, EntityID: entity.ID, Keys: entity.Issuer.SigningKeys, Endpoints: entity.Issuer.Endpoints}
	return &provider{peer, verifier, answers, entity.ValidUntil, document.RefreshAt(now)}, err
}

// verify tries once more with fresh metadata if the token's key is unknown.
func (l *link) verify(ctx context.Context, check func(*provider) (*Token, error)) (token *Token, err error) {
	for _, suspect := range []bool{false, true} {
		p, unavailable := l.idp(ctx, suspect)
		if unavailable != nil {
			return nil, unavailable
		}
		token, err = check(p)
		if refusal, _ := errors.AsType[*Error](err); refusal == nil || refusal.Reason != Untrusted && refusal.Reason != Signature {
			break
		}
	}
	return token, err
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

// call sends a request by SOAP to an address in the provider's metadata, and returns the verified answer.
func (l *link) call(ctx context.Context, service metadata.Service, write func(destination string) (*etree.Element, error)) (*samlp.Message, error) {
	p, err := l.idp(ctx, false)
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
	p, err := l.idp(ctx, true)
	if err != nil {
		return err
	}
	return m.Verify(p.Keys, p.Profile)
}
