package admin_test

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"testing"

	"github.com/google/go-cmp/cmp"

	"example.com/cardbridge/internal/base/lists"
	"example.com/cardbridge/internal/secrets/keyfile"
	"example.com/cardbridge/internal/service/admin"
	"example.com/cardbridge/internal/ststest"
	. "example.com/cardbridge/internal/testenv"
	"example.com/cardbridge/internal/wire/metadata"
	"example.com/cardbridge/internal/xml/ns"
	"example.com/cardbridge/internal/xml/xmldsig"
	"example.com/cardbridge/internal/xml/xmltree"
)

// A scene is an installation with the user alice and two relying parties.
type scene struct {
	*admin.Service
	running  *ststest.Service
	t        *testing.T
	warnings []string
}

func start(t *testing.T) *scene {
	t.Helper()
	running := ststest.Start(t)
	service := admin.New(running.Store)
	service.Now = running.Clock.Now
	return &scene{Service: service, running: running, t: t}
}

// atShell returns the context of a caller at the shell, whose warnings the scene keeps.
func (s *scene) atShell() context.Context {
	warn := func(text string) { s.warnings = append(s.warnings, text) }
	return admin.WithCaller(s.t.Context(), admin.Caller{Name: "operator", AtShell: true, Warn: warn})
}

// warned returns the warnings since it was last called.
func (s *scene) warned() string {
	text := strings.Join(s.warnings, "\n")
	s.warnings = nil
	return text
}

// findings returns the doctor's findings, one on each line.
func (s *scene) findings() string {
	s.t.Helper()
	findings, err := s.Diagnose(s.t.Context())
	OK(s.t, err)
	line := func(f admin.Finding) string { return fmt.Sprint(f.Level, " ", f.Topic, ": ", f.Text) }
	return strings.Join(lists.Map(findings, line), "\n")
}

func failure[T any](_ T, err error) error { return err }

// refused checks that err blames the request, and not the service.
func refused(t *testing.T, err error, parts ...string) {
	t.Helper()
	Fails(t, err, parts...)
	Equal(t, admin.StatusOf(err), http.StatusBadRequest)
}

func same[T any](t *testing.T, got, want T) {
	t.Helper()
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("-want +got:\n%s", diff)
	}
}

func pem(t *testing.T, key string) string {
	t.Helper()
	return string(keyfile.CertificatePEM(Pair(t, key).Certificate))
}

// A site publishes documents on loopback.
type site struct {
	*httptest.Server
	documents sync.Map
}

func startSite(t *testing.T) *site {
	t.Helper()
	s := new(site)
	s.Server = httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		text, found := s.documents.Load(r.URL.Path)
		if !found {
			http.NotFound(w, r)
			return
		}
		_, _ = io.WriteString(w, text.(string))
	}))
	t.Cleanup(s.Close)
	return s
}

// publish returns the document's URL.
func (s *site) publish(path, text string) string {
	s.documents.Store(path, text)
	return s.URL + path
}

// member returns the metadata of a service provider.
func member(entityID string, replyURLs ...string) string {
	text := fmt.Sprintf(`<EntityDescriptor xmlns=%q entityID=%q><SPSSODescriptor>`, ns.MD, entityID)
	for _, address := range replyURLs {
		text += fmt.Sprintf(`<AssertionConsumerService Binding=%q Location=%q/>`, metadata.POST, address)
	}
	return text + `</SPSSODescriptor></EntityDescriptor>`
}

func aggregate(members ...string) string {
	return fmt.Sprintf(`<EntitiesDescriptor xmlns=%q ID="all">%s</EntitiesDescriptor>`, ns.MD,
		strings.Join(members, ""))
}

// identityProvider returns the metadata of an issuer that signs with the named key.
func identityProvider(t *testing.T, entityID, key string) string {
	t.Helper()
	return fmt.Sprintf(`<EntityDescriptor xmlns=%q entityID=%q><IDPSSODescriptor><KeyDescriptor><KeyInfo xmlns=%q>`+
		`<X509Data><X509Certificate>%s</X509Certificate></X509Data></KeyInfo></KeyDescriptor>`+
		`<SingleSignOnService Binding=%q Location="https://provider.test/"/></IDPSSODescriptor></EntityDescriptor>`,
		ns.MD, entityID, "http://www.w3.org/2000/09/xmldsig#", xmltree.EncodeBase64(Pair(t, key).Certificate.Raw),
		metadata.Redirect)
}

// federationKey signs aggregates.
const federationKey = "ec-federation"

func signed(t *testing.T, aggregate string) string {
	t.Helper()
	root, err := xmltree.Parse([]byte(aggregate), xmltree.Options{})
	OK(t, err)
	signer := xmldsig.Signer{Key: Pair(t, federationKey).Key}
	OK(t, signer.SignEnveloped(xmldsig.Target{ID: "all", Element: root}, 0))
	text, err := xmltree.Marshal(root)
	OK(t, err)
	return string(text)
}

// picture spares a test the drawing of a card's own.
var picture = []byte("GIF89a")
