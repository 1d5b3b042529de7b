package relyingparty

import (
	"cmp"
	"context"
	"crypto"
	"crypto/tls"
	"crypto/x509"
	"embed"
	"errors"
	"net/http"
	"net/url"
	"strings"
	"time"

	"example.com/cardbridge/internal/keyfile"
	"example.com/cardbridge/internal/loopback"
	"example.com/cardbridge/internal/metadata"
	"example.com/cardbridge/internal/samlp"
	"example.com/cardbridge/internal/web"
	"example.com/cardbridge/internal/xmltree"
	"example.com/cardbridge/proofkeys"
)

// A Protocol is a way for browsers to sign in.
type Protocol int

// The protocols.
const (
	SAML2 Protocol = iota
	WSFederation
)

// SignOn configures [Protect]. It needs URL and MetadataURL.
type SignOn struct {
	// URL is where browsers reach the protected handler. The middleware answers
	// below it at signon/metadata, signon/acs, signon/slo and signon/logout.
	URL string
	// MetadataURL is the identity provider's, and is trusted because of TLS. It is
	// read again as the metadata asks, and when a token has an unknown key.
	MetadataURL string
	Protocol    Protocol
	// EntityID is the site's name. It is URL when empty.
	EntityID string

	// Certificate signs requests and, if it is RSA, decrypts tokens. Artifacts and SAML logout need it.
	Certificate *tls.Certificate
	// Artifact has SAML responses fetched from the provider instead of posted.
	Artifact bool
	// AllowUnsolicited accepts tokens that this browser did not ask for. Another
	// site can then sign a visitor in as someone else.
	AllowUnsolicited bool
	// AllowCBC is as in [Options].
	AllowCBC bool

	// SessionLifetime is 8 hours when zero. The provider can make it shorter.
	SessionLifetime time.Duration
	// HTTPClient reaches the provider. It is http.DefaultClient when nil.
	HTTPClient *http.Client
	// Refused, if not nil, is told why a message was refused. The visitor always gets the same answer.
	Refused func(*http.Request, error)
	// Now is time.Now when nil.
	Now func() time.Time
}

type identityKey struct{}

// IdentityFrom returns who is signed in, inside a handler that [Protect] wraps.
func IdentityFrom(ctx context.Context) (Identity, bool) {
	identity, ok := ctx.Value(identityKey{}).(Identity)
	return identity, ok
}

// Protect lets only those who have signed in at an identity provider reach next. Sessions
// and used tokens are kept in this process's memory, so run one process for each URL.
func Protect(config SignOn, next http.Handler) (http.Handler, error) {
	base, err := url.Parse(strings.TrimSuffix(config.URL, "/") + "/")
	if err != nil || !loopback.OrHTTPS(base) || config.MetadataURL == "" {
		return nil, errors.New("relyingparty: SignOn needs a MetadataURL, and a URL that is https, or http on loopback")
	}
	config.EntityID, config.SessionLifetime = cmp.Or(config.EntityID, config.URL), cmp.Or(config.SessionLifetime, 8*time.Hour)
	if config.Now == nil {
		config.Now = time.Now
	}
	s := &site{SignOn: config, base: base, next: next, replay: &MemoryReplayCache{Now: config.Now}}
	if config.Certificate != nil && len(config.Certificate.Certificate) > 0 {
		s.pair.Key, _ = config.Certificate.PrivateKey.(crypto.Signer)
		s.pair.Certificate, err = x509.ParseCertificate(config.Certificate.Certificate[0])
	}
	if (config.Artifact || config.Certificate != nil) && (err != nil || s.pair.Key == nil) {
		return nil, errors.New("relyingparty: SignOn's Certificate needs a certificate and its key, and Artifact needs a Certificate")
	}
	return s, nil
}

type site struct {
	SignOn
	base   *url.URL
	next   http.Handler
	pair   keyfile.Pair
	replay ReplayCache

	provider providerCache
	sessions sessions
}

func (s *site) url(route string) string { return s.base.JoinPath("signon", route).String() }

func (s *site) sender() samlp.Sender {
	return samlp.Sender{EntityID: s.EntityID, Pair: s.pair, Now: s.Now()}
}

func (s *site) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	var err error
	switch route, _ := strings.CutPrefix(r.URL.Path, s.base.Path+"signon/"); route {
	case "metadata":
		err = s.serveMetadata(w)
	case "acs":
		err = s.consume(w, r)
	case "slo":
		err = s.logoutMessage(w, r)
	case "logout":
		err = s.logOut(w, r)
	default:
		if identity, found := s.sessions.find(s.cookieValue(r, sessionCookie), s.Now()); found {
			s.next.ServeHTTP(w, r.WithContext(context.WithValue(r.Context(), identityKey{}, identity)))
			return
		}
		err = s.challenge(w, r)
	}
	if err == nil {
		return
	}
	if s.Refused != nil {
		s.Refused(r, err)
	}
	if _, refused := errors.AsType[*Error](err); refused {
		showNotice(w, http.StatusForbidden, notice{Text: "The message was not accepted.", Link: s.base.Path})
	} else {
		showNotice(w, http.StatusServiceUnavailable, notice{Text: "Signing in is not possible just now.", Link: s.base.Path})
	}
}

//go:embed notice.html
var noticeFile embed.FS

var noticePage = web.MustParse(noticeFile, "notice.html")

// A notice without a Link has a button to sign out.
type notice struct{ Text, Link string }

func showNotice(w http.ResponseWriter, status int, n notice) {
	web.RenderLeaving(w, noticePage, status, "notice", n)
}

// malformed marks err, unless it is nil, as a refusal.
func malformed(err error) error {
	if err == nil {
		return nil
	}
	return classify(err, Malformed)
}

func (s *site) serveMetadata(w http.ResponseWriter) error {
	entity, role := metadata.NewEntity(s.EntityID), metadata.Role{SignsRequests: s.pair.Key != nil}
	add := func(service metadata.Service, route string, bindings ...metadata.Binding) {
		for i, binding := range bindings {
			role.Endpoints = append(role.Endpoints, metadata.Endpoint{Service: service, Binding: binding, URL: s.url(route), Index: i})
		}
	}
	if s.pair.Key != nil {
		role.SigningKeys = []proofkeys.Key{proofkeys.FromCertificate(s.pair.Certificate)}
		add(metadata.Logout, "slo", metadata.Redirect, metadata.POST, metadata.SOAP)
	}
	if len(s.decrypters()) > 0 {
		role.Encryption = []*x509.Certificate{s.pair.Certificate}
	}
	add(metadata.Consumer, "acs", metadata.POST, metadata.Artifact, metadata.PAOS)
	if s.Protocol == WSFederation {
		metadata.AddFederationRole(entity, "ApplicationService", role, s.url("acs"), s.url("acs"))
	} else {
		metadata.AddSAMLRole(entity, "SPSSODescriptor", role)
	}
	document, err := xmltree.Marshal(entity)
	if err == nil {
		w.Header().Set("Content-Type", "application/samlmetadata+xml")
		_, _ = w.Write(document) // A caller that has gone cannot be told.
	}
	return err
}

func (s *site) decrypters() []crypto.Decrypter {
	if key, ok := s.pair.Key.(crypto.Decrypter); ok {
		return []crypto.Decrypter{key}
	}
	return nil
}
