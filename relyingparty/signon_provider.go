package relyingparty

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"sync"
	"time"

	"example.com/cardbridge/internal/metadata"
	"example.com/cardbridge/internal/samlp"
)

// refetchInterval keeps strangers' tokens from making the site fetch metadata all the time.
const refetchInterval = time.Minute

// A provider is one good copy of the identity provider's metadata.
type provider struct {
	samlp.Peer
	verifier              *Verifier
	validUntil, refreshAt time.Time
}

type providerCache struct {
	mutex   sync.Mutex
	current *provider
	// tried is when it was last fetched, and failure how that ended.
	tried   time.Time
	failure error
}

// idp returns the provider, fetching it if it is due or suspect. The last good copy stays until it expires.
func (s *site) idp(r *http.Request, suspect bool) (*provider, error) {
	c := &s.provider
	c.mutex.Lock()
	defer c.mutex.Unlock()
	now, pause := s.Now(), refetchInterval
	if c.current == nil {
		pause = time.Second
	}
	if (c.current == nil || suspect || now.After(c.current.refreshAt)) && now.Sub(c.tried) >= pause {
		ctx, cancel := context.WithTimeout(context.WithoutCancel(r.Context()), 15*time.Second)
		defer cancel()
		var fetched *provider
		fetched, c.failure = s.fetchProvider(ctx, now)
		c.current, c.tried = cmp.Or(fetched, c.current), now
	}
	if c.current == nil || metadata.Expired(c.current.validUntil, now) {
		return nil, fmt.Errorf("relyingparty: no current metadata from %s: %w", s.MetadataURL, cmp.Or(c.failure, errors.New("it has expired")))
	}
	return c.current, nil
}

func (s *site) fetchProvider(ctx context.Context, now time.Time) (*provider, error) {
	data, err := metadata.Fetch(ctx, s.HTTPClient, s.MetadataURL)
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
	verifier, err := NewVerifier(Options{Issuers: pool, Audiences: []string{s.EntityID}, DecryptionKeys: s.decrypters(), AllowCBC: s.AllowCBC, Now: s.Now, Replay: s.replay})
	if err != nil || len(entity.Issuer.SigningKeys) == 0 {
		return nil, errors.New("it has no signing key")
	}
	peer := samlp.Peer{EntityID: entity.ID, Keys: entity.Issuer.SigningKeys, Endpoints: entity.Issuer.Endpoints}
	return &provider{peer, verifier, entity.ValidUntil, document.RefreshAt(now)}, nil
}

// verify tries once more with fresh metadata if the token's key is unknown.
func (s *site) verify(r *http.Request, data []byte, presentation Presentation) (token *Token, err error) {
	for _, suspect := range []bool{false, true} {
		p, unavailable := s.idp(r, suspect)
		if unavailable != nil {
			return nil, unavailable
		}
		token, err = p.verifier.Verify(r.Context(), data, presentation)
		if refusal, _ := errors.AsType[*Error](err); refusal == nil || refusal.Reason != Untrusted && refusal.Reason != Signature {
			break
		}
	}
	return token, err
}
