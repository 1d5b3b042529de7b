package ststest

import (
	"fmt"
	"net/http"
	"net/http/httptest"

	"example.com/cardbridge/claims"
	"example.com/cardbridge/internal/service/admin"
	"example.com/cardbridge/internal/testenv"
	"example.com/cardbridge/relyingparty"
)

// A Site is a web site behind the library's middleware. Its page greets whoever is signed in.
type Site struct {
	URL string
	// Refusals has a line for each message that it refused.
	Refusals *testenv.Buffer
}

// StartSite runs a site with testenv's key "rp", and registers it by its own metadata. guards wrap its page.
func (s *Service) StartSite(config relyingparty.SignOn, guards ...func(Site, http.Handler) http.Handler) Site {
	s.t.Helper()
	server := httptest.NewUnstartedServer(nil)
	site := Site{"http://" + server.Listener.Addr().String() + "/", new(testenv.Buffer)}
	config.URL = site.URL
	config.MetadataURL = s.URL + "/metadata"
	config.Certificate = new(testenv.Pair(s.t, "rp").TLS())
	config.HTTPClient = s.HTTPClient()
	config.Now = s.Clock.Now
	config.Refused = func(_ *http.Request, err error) { fmt.Fprintln(site.Refusals, err) }
	var page http.Handler = http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		identity, _ := relyingparty.IdentityFrom(r.Context())
		name := identity.Subject.Name.Value
		givenName := identity.Claims.First(claims.GivenName)
		//nolint:gosec // Only tests see this page.
		fmt.Fprintf(w, "Hello %s, %s, by %s at %s", name, givenName, identity.Version, r.URL.Path)
	})
	for _, guard := range guards {
		page = guard(site, page)
	}
	var err error
	server.Config.Handler, err = relyingparty.Protect(config, page)
	testenv.OK(s.t, err)
	server.Start()
	s.t.Cleanup(server.Close)
	document := testenv.NewAgent(s.t, s.HTTPClient()).Get(site.URL + "signon/metadata").Text
	_, err = admin.New(s.Store).AddParty(s.t.Context(), "", admin.PartyChange{
		Metadata: &document, Release: &[]string{"givenname"},
	})
	testenv.OK(s.t, err)
	return site
}
