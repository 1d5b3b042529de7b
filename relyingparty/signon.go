package relyingparty

import (
	"cmp"
	"context"
	"crypto/tls"
	"crypto/x509"
	"embed"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"time"

	"example.com/cardbridge/internal/base/loopback"
	"example.com/cardbridge/internal/base/web"
	"example.com/cardbridge/internal/wire/metadata"
	"example.com/cardbridge/internal/wire/pullticket"
	"example.com/cardbridge/internal/xml/xmltree"
	"example.com/cardbridge/proofkeys"
	"example.com/cardbridge/tokens"
)

// A Protocol is a way for browsers to sign in.
type Protocol int

// The protocols.
const (
	SAML2 Protocol = iota
	WSFederation
	// Tickets has the browser bring a short ticket, and the site fetch the assertion.
	// It needs TicketKeys and a Certificate.
	Tickets
)

// SignOn configures [Protect]. It needs URL and MetadataURL.
type SignOn struct {
	// URL is where browsers reach the protected handler. The middleware answers
	// below it at signon/metadata, signon/acs, signon/slo, signon/logout and signon/unlink.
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

	// TicketKeys are as `sts ticket-key add` printed them. List both during a rotation.
	TicketKeys []string
	// NameChanged, if not nil, lets the provider replace a user's persistent name, or end it
	// if newValue is empty. It must update the site's accounts; an error refuses the change.
	NameChanged func(ctx context.Context, old tokens.NameID, newValue string) error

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
	config.EntityID = cmp.Or(config.EntityID, config.URL)
	config.SessionLifetime = cmp.Or(config.SessionLifetime, 8*time.Hour)
	if config.Now == nil {
		config.Now = time.Now
	}
	s := &site{SignOn: config, base: base, next: next}
	s.link, err = newLink(Authority{
		MetadataURL: config.MetadataURL,
		EntityID:    config.EntityID,
		Certificate: config.Certificate,
		AllowCBC:    config.AllowCBC,
		HTTPClient:  config.HTTPClient,
		Now:         config.Now,
	})
	if err != nil {
		return nil, err
	}
	needsCertificate := config.Artifact || config.Protocol == Tickets || config.NameChanged != nil
	if needsCertificate && config.Certificate == nil {
		return nil, errors.New("relyingparty: Artifact needs a Certificate, as do NameChanged and Tickets")
	}
	if (config.Protocol == Tickets) != (len(config.TicketKeys) > 0) {
		return nil, errors.New("relyingparty: Tickets needs TicketKeys, and no other protocol takes them")
	}
	for _, text := range config.TicketKeys {
		key, err := pullticket.ParseKey(text)
		if err != nil {
			return nil, fmt.Errorf("relyingparty: %w", err)
		}
		s.ticketKeys = append(s.ticketKeys, key)
	}
	return s, nil
}

type site struct {
	SignOn
	*link
	base       *url.URL
	next       http.Handler
	ticketKeys []pullticket.Key
	sessions   sessions
}

func (s *site) url(route string) string { return s.base.JoinPath("signon", route).String() }

func (s *site) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	var err error
	switch strings.TrimPrefix(r.URL.Path, s.base.Path+"signon/") {
	case "metadata":
		err = s.serveMetadata(w)
	case "acs":
		err = s.consume(w, r)
	case "slo":
		err = s.providerMessage(w, r)
	case "unlink":
		err = s.unlink(w, r)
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
		s.tell(w, http.StatusForbidden, "The message was not accepted.")
	} else {
		s.tell(w, http.StatusServiceUnavailable, "Signing in is not possible just now.")
	}
}

//go:embed notice.html
var noticeFile embed.FS

var noticePage = web.MustParse(noticeFile, "notice.html")

// A notice without a Link has a button.
type notice struct{ Text, Link, Button string }

// tell shows a page with text, and a link to the site.
func (s *site) tell(w http.ResponseWriter, status int, text string) {
	web.RenderLeaving(w, noticePage, status, "notice", notice{Text: text, Link: s.base.Path})
}

// askToConfirm shows a page with text, and a button that posts to the same address.
func askToConfirm(w http.ResponseWriter, text, button string) {
	web.RenderLeaving(w, noticePage, http.StatusOK, "notice", notice{Text: text, Button: button})
}

// malformed marks err, unless it is nil, as a refusal.
func malformed(err error) error {
	if err == nil {
		return nil
	}
	return classify(err, Malformed)
}

func (s *site) serveMetadata(w http.ResponseWriter) error {
	entity := metadata.NewEntity(s.EntityID)
	// A provider that is told to expect signed requests starts no sign-in from a link.
	role := metadata.Role{SignsRequests: s.pair.Key != nil && !s.AllowUnsolicited}
	add := func(service metadata.Service, route string, bindings ...metadata.Binding) {
		for i, binding := range bindings {
			endpoint := metadata.Endpoint{Service: service, Binding: binding, URL: s.url(route), Index: i}
			role.Endpoints = append(role.Endpoints, endpoint)
		}
	}
	if s.pair.Key != nil {
		role.SigningKeys = []proofkeys.Key{proofkeys.FromCertificate(s.pair.Certificate)}
		add(metadata.Logout, "slo", metadata.Redirect, metadata.POST, metadata.SOAP)
	}
	if s.NameChanged != nil {
		add(metadata.ManageName, "slo", metadata.Redirect, metadata.POST, metadata.SOAP)
	}
	if len(s.decrypters()) > 0 {
		role.Encryption = []*x509.Certificate{s.pair.Certificate}
	}
	add(metadata.Consumer, "acs", metadata.POST, metadata.Artifact, metadata.PAOS)
	if s.Protocol == WSFederation {
		metadata.Application{Role: role, Address: s.url("acs"), PassiveAddress: s.url("acs")}.AddTo(entity)
	} else {
		metadata.AddSAMLRole(entity, "SPSSODescriptor", role)
	}
	document, err := xmltree.Marshal(entity)
	if err != nil {
		return err
	}
	w.Header().Set("Content-Type", "application/samlmetadata+xml")
	_, _ = w.Write(document) // A caller that has gone cannot be told.
	return nil
}
