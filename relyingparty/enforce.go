package relyingparty

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"path"
	"strings"
	"sync"
	"time"

	"example.com/cardbridge/proofkeys"
	"example.com/cardbridge/tokens"
)

// maxDecisions bounds the cache. A full cache is emptied, and the authority is then asked again.
const maxDecisions = 50_000

// Enforcement configures [Requester.Enforce]. It needs Origin.
type Enforcement struct {
	// Origin is the site's scheme and host, such as "https://shop.example". A request's Host is never believed.
	Origin string
	// Subject says who makes a request. When nil, it is whoever [Protect] signed in,
	// or else the TLS client certificate's holder.
	Subject func(*http.Request) (tokens.Subject, bool)
	// Failed, if not nil, is told why there was no decision.
	Failed func(*http.Request, error)
}

// Enforce lets a request reach next only if the authority permits its method on its URL. It remembers
// Permit and Deny while their assertions hold. Without a decision, it answers 503.
func (q *Requester) Enforce(config Enforcement, next http.Handler) (http.Handler, error) {
	config.Origin = strings.TrimSuffix(config.Origin, "/")
	origin, err := url.Parse(config.Origin)
	if err != nil || origin.Host == "" || config.Origin != origin.Scheme+"://"+origin.Host {
		return nil, errors.New("relyingparty: Enforcement needs an Origin, with a scheme and a host and nothing more")
	}
	if config.Subject == nil {
		config.Subject = subjectOf
	}
	return &enforcer{Enforcement: config, requester: q, next: next, decisions: map[[sha256.Size]byte]decision{}}, nil
}

func subjectOf(r *http.Request) (tokens.Subject, bool) {
	if identity, found := IdentityFrom(r.Context()); found {
		return tokens.Subject{Name: identity.Subject.Name}, identity.Subject.Name.Value != ""
	}
	if r.TLS == nil || len(r.TLS.PeerCertificates) == 0 {
		return tokens.Subject{}, false
	}
	holder := tokens.Confirmation{Method: tokens.HolderOfKey, Key: proofkeys.FromCertificate(r.TLS.PeerCertificates[0])}
	return tokens.Subject{Confirmations: []tokens.Confirmation{holder}}, true
}

type decision struct {
	effect tokens.Effect
	until  time.Time
}

type enforcer struct {
	Enforcement
	requester *Requester
	next      http.Handler

	mutex     sync.Mutex
	decisions map[[sha256.Size]byte]decision
}

func actionFor(method string) tokens.Action {
	switch method {
	case http.MethodGet, http.MethodHead, http.MethodPut, http.MethodPost:
		return tokens.Action{Namespace: tokens.ActionsHTTP, Name: method}
	}
	return tokens.Action{Namespace: "urn:ietf:rfc:9110", Name: method}
}

func (e *enforcer) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	// The authority judges the normal form, so next must not be shown any other.
	if !isCleanPath(r.URL.Path) || strings.Contains(r.URL.RawQuery, "#") {
		http.Error(w, "The address has dot segments, doubled slashes or a fragment.", http.StatusBadRequest)
		return
	}
	subject, known := e.Subject(r)
	if !known {
		http.Error(w, "You are not signed in.", http.StatusForbidden)
		return
	}
	effect, err := e.decide(r, subject)
	switch {
	case err != nil:
		if e.Failed != nil {
			e.Failed(r, err)
		}
		http.Error(w, "Access cannot be decided just now.", http.StatusServiceUnavailable)
	case effect == tokens.Permit:
		e.next.ServeHTTP(w, r)
	default:
		http.Error(w, "You may not do this.", http.StatusForbidden)
	}
}

// isCleanPath reports whether p has no dot segments and no doubled slashes. It may end in a slash.
func isCleanPath(p string) bool {
	clean := path.Clean("/" + p)
	return p == clean || p == strings.TrimSuffix(clean, "/")+"/"
}

func cacheKey(subject tokens.Subject, method, resource string) [sha256.Size]byte {
	text := fmt.Appendf(nil, "%q %q %q", subject.Name, method, resource)
	for _, c := range subject.Confirmations {
		text = fmt.Appendf(text, " %q %v", c.Method, c.Key.Public())
		if certificate := c.Key.Certificate(); certificate != nil {
			text = append(text, certificate.Raw...)
		}
	}
	return sha256.Sum256(text)
}

func (e *enforcer) decide(r *http.Request, subject tokens.Subject) (tokens.Effect, error) {
	resource := e.Origin + r.URL.RequestURI()
	key := cacheKey(subject, r.Method, resource)
	e.mutex.Lock()
	cached := e.decisions[key]
	e.mutex.Unlock()
	if e.requester.link.config.Now().Before(cached.until) {
		return cached.effect, nil
	}
	a, err := e.requester.Decision(r.Context(), subject, resource, []tokens.Action{actionFor(r.Method)})
	if errors.Is(err, ErrUnknownSubject) {
		return tokens.Deny, nil
	} else if err != nil {
		return "", err
	}
	effect := a.Decisions[0].Effect
	if effect != tokens.Indeterminate && !a.Conditions.OneTimeUse {
		e.mutex.Lock()
		defer e.mutex.Unlock()
		if len(e.decisions) >= maxDecisions {
			clear(e.decisions)
		}
		e.decisions[key] = decision{effect, a.Conditions.NotOnOrAfter}
	}
	return effect, nil
}
