package interop

import (
	"context"
	"crypto/tls"
	"fmt"
	"net/http"
	"net/http/httptest"
	"regexp"
	"strings"
	"testing"
	"time"

	. "example.com/cardbridge/internal/testenv"
	"example.com/cardbridge/internal/xml/xmltree"
	"example.com/cardbridge/relyingparty"
	"example.com/cardbridge/tokens"
)

func TestASiteUsesTicketsDecisionsAndNameChanges(t *testing.T) {
	s := startService(t)
	site := httptest.NewUnstartedServer(nil)
	address := "http://" + site.Listener.Addr().String() + "/"
	pair := Pair(t, "rp").TLS()
	s.sts("rp", "add", address, "--allow-queries", "--name-format", "persistent")
	s.sts("policy", "add", "finance", "--file", Write(t, "a.cedar", []byte(`permit(principal, action, resource) when { resource.path == "/finance" };`)))
	requester, err := relyingparty.NewRequester(relyingparty.Authority{MetadataURL: s.url + "/metadata", EntityID: address, Certificate: &pair, HTTPClient: s.httpClient()})
	OK(t, err)
	guarded, err := requester.Enforce(relyingparty.Enforcement{Origin: address}, http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, "the figures") }))
	OK(t, err)
	site.Config.Handler, err = relyingparty.Protect(relyingparty.SignOn{
		URL: address, MetadataURL: s.url + "/metadata", Certificate: &pair, HTTPClient: s.httpClient(),
		Protocol: relyingparty.Tickets, TicketKeys: strings.Fields(s.sts("ticket-key", "add", address))[1:2],
		NameChanged: func(context.Context, tokens.NameID, string) error { return nil },
	}, guarded)
	OK(t, err)
	site.Start()
	defer site.Close()
	s.sts("rp", "update", address, "--metadata", address+"signon/metadata")

	a := s.agent()
	Equal(t, s.signIn(a, a.Get(address+"finance")).Text, "the figures")
	Equal(t, a.Get(address+"ops").Status, http.StatusForbidden)
	Contains(t, a.Submit(a.Get(s.url+"/saml2/names?rp="+address)).Text, "by a new name")
	Equal(t, a.Get(address+"finance").Text, "the figures")
	Contains(t, a.Submit(a.Get(address+"signon/unlink")).Text, "is unlinked")

	certificate, key := PairFiles(t, "user")
	s.sts("user", "update", "alice", "--cert", certificate)
	store := httptest.NewUnstartedServer(guarded)
	store.TLS = &tls.Config{ClientAuth: tls.RequestClientCert}
	store.StartTLS()
	defer store.Close()
	Equal(t, run(t, "curl", "-sSk", "--cert", certificate, "--key", key, store.URL+"/finance"), "the figures")
}

func TestCurlAsksInSAML11ByURIAndAnonymously(t *testing.T) {
	s := startService(t)
	s.addRequester("urn:asks")
	s.signInByLink(s.agent(), "urn:asks")
	curl := func(args ...string) string {
		return run(t, append([]string{"curl", "-sS", "--cacert", s.tlsCertificate, "--cert", s.rpCertificate, "--key", s.rpKey}, args...)...)
	}
	const subject = `<Subject><NameIdentifier>alice</NameIdentifier></Subject>`
	for query, words := range map[string]string{
		`<p:AuthenticationQuery>` + subject + `</p:AuthenticationQuery>`:                                                     "am:password",
		`<p:AuthorizationDecisionQuery Resource="urn:a">` + subject + `<Action>Read</Action></p:AuthorizationDecisionQuery>`: `Decision="Deny"`,
	} {
		answer := curl(s.url+"/saml2/soap", "--data-binary", fmt.Sprintf(`<s:Envelope xmlns:s="http://schemas.xmlsoap.org/soap/envelope/"><s:Body><p:Request xmlns:p="urn:oasis:names:tc:SAML:1.0:protocol"
			xmlns="urn:oasis:names:tc:SAML:1.0:assertion" RequestID=%q MajorVersion="1" MinorVersion="1" IssueInstant=%q>%s</p:Request></s:Body></s:Envelope>`, xmltree.NewID(), xmltree.FormatTime(time.Now()), query))
		checkSchema(t, answer)
		Contains(t, answer, words)
		Contains(t, curl(s.url+"/saml2/assertion?ID="+regexp.MustCompile(`AssertionID="(\w+)"`).FindStringSubmatch(answer)[1]), words)
	}
	anonymous := s.command("query", "attributes", "--sts", s.url, "--ca", s.tlsCertificate, "--rp", "urn:asks", "--subject", "alice")
	_, err := anonymous.try(t)
	Fails(t, err, "not authenticated")
	s.sts("config", "set", "anonymous-queries-as", "urn:asks")
	Contains(t, anonymous.run(t), "Alice")
}
