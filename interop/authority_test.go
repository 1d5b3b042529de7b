package interop

import (
	"bytes"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"regexp"
	"strings"
	"testing"
	"time"

	"example.com/cardbridge/claims"
	. "example.com/cardbridge/internal/testenv"
	"example.com/cardbridge/internal/wire/pullticket"
	"example.com/cardbridge/internal/xml/xmltree"
	"example.com/cardbridge/relyingparty"
	"example.com/cardbridge/tokens"
)

// signInByLink returns the Response that a relying party is sent.
func (s *service) signInByLink(a *Agent, entityID string) string {
	a.Hold = ".example.test"
	page := a.Get(s.url + "/saml2/sso?providerId=" + entityID)
	if !page.Fields.Has("SAMLResponse") {
		page = s.signIn(a, page)
	}
	response, err := xmltree.DecodeBase64(page.Fields.Get("SAMLResponse"))
	OK(s.t, err)
	return string(response)
}

var nameValue = regexp.MustCompile(`>(\w+)</saml:NameID>`)

func (s *service) addRequester(entityID string, flags ...string) {
	s.sts(append([]string{
		"rp", "add", entityID, "--allow-queries", "--signing-cert", s.rpCertificate, "--release", "givenname", "--name-format", "persistent", "--reply-url", "https://asks.example.test/",
	}, flags...)...)
}

func TestShibbolethQueriesAndTakesNameChanges(t *testing.T) {
	s := startService(t)
	site := s.startShibboleth(t)
	s.sts("rp", "update", "urn:shibboleth", "--allow-queries", "--attribute-profile", "x500", "--name-format", "persistent")
	Contains(t, run(t, "resolvertest", "-n", "alice", "-i", s.url+"/metadata", "-saml2"), "directory-given: Alice")

	a := s.agent()
	Equal(t, s.signIn(a, a.Get(site+"/secret")).Text, "the secret page")
	Contains(t, s.sts("rp", "rename", "urn:shibboleth", "--user", "alice"), "New name")
	Contains(t, a.Get(site+"/Shibboleth.sso/Logout").Text, "Logout completed successfully")
	Contains(t, s.sts("rp", "rename", "urn:shibboleth", "--user", "alice", "--terminate"), "Old name")
}

func TestPysaml2QueriesAndManagesAName(t *testing.T) {
	s := startService(t)
	s.addRequester("urn:pysaml2", "--release", "urn:oid:2.5.4.42") // It drops the names that it does not know.
	s.sts("user", "update", "alice", "--claim", "urn:oid:2.5.4.42=Alice")
	a := s.agent()
	name := nameValue.FindStringSubmatch(s.signInByLink(a, "urn:pysaml2"))[1]
	metadata := Write(t, "idp.xml", []byte(a.Get(s.url+"/metadata").Text))
	Contains(t, run(t, "/usr/bin/python3", "testdata/requester.py", metadata, s.tlsCertificate, s.rpCertificate, s.rpKey, s.url+"/metadata", name), "['Alice']", "status:Success")
	Contains(t, s.signInByLink(a, "urn:pysaml2"), `SPProvidedID="their-alias"`)
}

// A wiretap keeps the messages of both directions. Checking them on the way would count against the caller's timeout.
type wiretap struct {
	t        *testing.T
	next     http.RoundTripper
	messages []string
}

func (c *wiretap) kept(body io.ReadCloser) io.ReadCloser {
	data, err := io.ReadAll(body)
	OK(c.t, errors.Join(err, body.Close()))
	c.messages = append(c.messages, string(data))
	return io.NopCloser(bytes.NewReader(data))
}

func (c *wiretap) RoundTrip(r *http.Request) (*http.Response, error) {
	r = r.Clone(r.Context())
	if r.Body != nil {
		r.Body = c.kept(r.Body)
	}
	response, err := c.next.RoundTrip(r)
	if err == nil {
		response.Body = c.kept(response.Body)
	}
	return response, err
}

func TestAuthorityMessagesAreSchemaValid(t *testing.T) {
	s := startService(t)
	ctx := t.Context()
	s.addRequester("urn:asks", "--allow-mapping-to", "urn:target")
	s.sts("rp", "add", "urn:target", "--encryption-cert", s.rpCertificate)
	response := s.signInByLink(s.agent(), "urn:asks")
	subject := tokens.Subject{Name: tokens.NameID{Value: nameValue.FindStringSubmatch(response)[1], Format: tokens.FormatPersistent}}
	pair, err := tls.LoadX509KeyPair(s.rpCertificate, s.rpKey)
	OK(t, err)
	tap := &wiretap{t: t, next: s.httpClient().Transport}
	client := &http.Client{Transport: tap}
	q, err := relyingparty.NewRequester(relyingparty.Authority{MetadataURL: s.url + "/metadata", EntityID: "urn:asks", Certificate: &pair, HTTPClient: client})
	OK(t, err)

	var wanted claims.Set
	wanted.Add(claims.GivenName, "Alice")
	for _, profile := range []string{"basic", "x500", "uuid", "dce", "xacml"} {
		s.sts("rp", "update", "urn:asks", "--attribute-profile", profile)
		a, err := q.Attributes(ctx, subject, wanted)
		OK(t, err)
		_, err = q.Assertion(ctx, a.ID)
		OK(t, err)
	}
	_, authnErr := q.Authentications(ctx, subject, "")
	evidence := response[strings.Index(response, "<saml:Assertion"):strings.Index(response, "</samlp:Response>")]
	decision, decisionErr := q.Decision(ctx, subject, "urn:a", []tokens.Action{{Namespace: tokens.ActionsHTTP, Name: "GET"}}, []byte(evidence))
	_, mapErr := q.MapName(ctx, subject.Name, "urn:target")
	OK(t, errors.Join(authnErr, decisionErr, mapErr, q.SetAlias(ctx, subject.Name, "alias"), q.Terminate(ctx, subject.Name)))
	Equal(t, decision.Decisions[0].Effect, tokens.Deny)
	_, err = q.MapName(ctx, subject.Name, "urn:target")
	Equal(t, err, relyingparty.ErrUnknownSubject)
	Equal(t, len(tap.messages) > 30, true)
	for _, message := range tap.messages {
		checkSchema(t, message)
	}

	secret := regexp.MustCompile(`\w{52}`).FindString(s.sts("rp", "secret", "urn:asks"))
	for basic, words := range map[string]string{secret: ">Alice<", "wrong": "RequestDenied"} {
		answer := run(t, "curl", "-sS", "--cacert", s.tlsCertificate, "-u", "urn:asks:"+basic, s.url+"/saml2/soap", "--data-binary", fmt.Sprintf(`<Envelope xmlns="http://schemas.xmlsoap.org/soap/envelope/"><Body>
			<Request xmlns="urn:oasis:names:tc:SAML:1.0:protocol" RequestID="a" MajorVersion="1" MinorVersion="1" IssueInstant=%q><AttributeQuery>
			<Subject xmlns="urn:oasis:names:tc:SAML:1.0:assertion"><NameIdentifier>alice</NameIdentifier></Subject></AttributeQuery></Request></Body></Envelope>`, xmltree.FormatTime(time.Now())))
		Contains(t, answer, words)
		checkSchema(t, answer)
	}
}

func TestOurMiddlewareTakesNameChangesBySOAP(t *testing.T) {
	s := startService(t)
	site := httptest.NewUnstartedServer(nil)
	changes := new(Buffer)
	address := "http://" + site.Listener.Addr().String() + "/"
	pair, err := tls.LoadX509KeyPair(s.rpCertificate, s.rpKey)
	OK(t, err)
	site.Config.Handler, err = relyingparty.Protect(relyingparty.SignOn{
		URL: address, MetadataURL: s.url + "/metadata", Certificate: &pair, HTTPClient: s.httpClient(),
		NameChanged: func(_ context.Context, _ tokens.NameID, newValue string) error {
			_, err := fmt.Fprint(changes, newValue)
			return err
		},
	}, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		identity, _ := relyingparty.IdentityFrom(r.Context())
		fmt.Fprint(w, identity.Subject.Name.Value)
	}))
	OK(t, err)
	site.Start()
	defer site.Close()
	s.sts("rp", "add", "--metadata", address+"signon/metadata", "--name-format", "persistent")
	a := s.agent()
	old := s.signIn(a, a.Get(address)).Text
	Contains(t, s.sts("rp", "rename", address, "--user", "alice"), old, changes.String())
	Equal(t, a.Get(address).Text, changes.String())
}

func TestAuthorityCommands(t *testing.T) {
	s := startService(t)
	s.addRequester("urn:asks")
	access := []string{"--resource", "https://shop.test/a/../finance", "--action", "GET"}
	test := s.command(append([]string{"policy", "test", "--user", "alice"}, access...)...)
	_, err := test.try(t)
	Fails(t, err, "Deny", "no policy permits it")
	s.sts("policy", "add", "finance", "--file", Write(t, "a.cedar", []byte("\ufeffpermit(principal, action, resource)\r\nwhen { resource.path == \"/finance\" };")))
	Contains(t, test.run(t), "Permit", "finance")
	Contains(t, s.sts("policy", "list"), `"/finance"`)

	query := func(args ...string) command {
		return s.command(append(append([]string{"query"}, args...), "--sts", s.url, "--ca", s.tlsCertificate, "--rp", "urn:asks", "--cert", s.rpCertificate, "--key", s.rpKey)...)
	}
	name := nameValue.FindStringSubmatch(s.signInByLink(s.agent(), "urn:asks"))[1]
	answer := query("attributes", "--subject", name, "--name-format", "persistent", "--attribute", "givenname=Alice").run(t)
	Contains(t, answer, "Alice")
	Contains(t, query("assertion", "--id", strings.Fields(answer)[1]).run(t), "Alice")
	Contains(t, query("authn", "--subject", "alice").run(t), "PasswordProtectedTransport")
	decision := query(append([]string{"decision", "--subject", "alice"}, access...)...)
	Contains(t, decision.run(t), "Permit")
	s.sts("policy", "remove", "finance")
	_, err = decision.try(t)
	Fails(t, err, "Deny")

	key, err := pullticket.ParseKey(strings.Fields(s.sts("ticket-key", "add", "urn:asks"))[1])
	OK(t, err)
	s.sts("ticket-key", "add", "urn:asks", "--suite", "0")
	a := s.agent()
	a.Hold = "asks.example.test"
	opened, err := pullticket.Open(s.signIn(a, a.Get(s.url+"/saml2/sso?ticketFor=urn:asks")).Fields.Get("ticket"), []pullticket.Key{key}, time.Now())
	OK(t, err)
	Contains(t, query("assertion", "--id", opened.AssertionID()).run(t), "Alice")
	s.sts("ticket-key", "remove", "urn:asks", "--id", key.ID)
	Lacks(t, s.sts("ticket-key", "list", "urn:asks"), "in use")
}
