package interop

import (
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	. "example.com/cardbridge/internal/testenv"
	"example.com/cardbridge/internal/xml/xmltree"
)

func (s *service) agent() *Agent { return NewAgent(s.t, s.httpClient()) }

func (s *service) signIn(a *Agent, page Page) Page {
	s.t.Helper()
	Contains(s.t, page.Text, `name="password"`)
	return a.Submit(page, "username", "alice", "password", awkwardPassword)
}

// startShibboleth runs the SP under Apache, protecting /secret, and registers it by the metadata that it generates.
func (s *service) startShibboleth(t *testing.T) string {
	t.Helper()
	directory, err := os.MkdirTemp("", "shibboleth-") // Apache's own user cannot enter t.TempDir.
	OK(t, err)
	t.Cleanup(func() { OK(t, os.RemoveAll(directory)) })
	OK(t, os.Chmod(directory, 0o755))
	address := FreeAddress(t)
	listener := FreeAddress(t)
	fill := strings.NewReplacer("$DIR", directory, "$ADDRESS", address, "$LISTENER", strings.Split(listener, ":")[1], "$IDP", s.url+"/metadata")
	for name, content := range map[string]string{
		"shibboleth2.xml": fill.Replace(string(Read(t, "testdata/shibboleth2.xml"))), "apache.conf": fill.Replace(string(Read(t, "testdata/apache.conf"))),
		"idp.xml": s.agent().Get(s.url + "/metadata").Text, "sp.key": string(Read(t, s.rpKey)), "sp.pem": string(Read(t, s.rpCertificate)), "secret": "the secret page",
	} {
		OK(t, os.WriteFile(filepath.Join(directory, name), []byte(content), 0o644))
	}
	t.Setenv("SHIBSP_CONFIG", directory+"/shibboleth2.xml")
	command{args: []string{"shibd", "-F", "-f", "-c", directory + "/shibboleth2.xml", "-p", directory + "/shibd.pid"}}.background(t, listener)
	// In a session of its own, because Apache signals its whole process group when it stops.
	command{args: []string{"setsid", "apache2", "-f", directory + "/apache.conf", "-DFOREGROUND"}}.background(t, address)
	s.sts("rp", "add", "--metadata", "http://"+address+"/Shibboleth.sso/Metadata", "--release", "givenname")
	return "http://" + address
}

func TestShibboleth(t *testing.T) {
	s := startService(t)
	site := s.startShibboleth(t)
	a := s.agent()
	signedIn := func() bool { return strings.Contains(a.Get(site+"/Shibboleth.sso/Session").Text, "Alice") }

	a.Hold = "SAML2/POST"
	answer := s.signIn(a, a.Get(site+"/secret"))
	response, err := xmltree.DecodeBase64(answer.Fields.Get("SAMLResponse"))
	OK(t, err)
	checkSchema(t, string(response))
	Contains(t, string(response), "EncryptedAssertion")
	Equal(t, a.Submit(answer).Text, "the secret page")
	Equal(t, signedIn(), true)
	a.Hold = ""
	Contains(t, a.Get(site+"/Shibboleth.sso/Logout").Text, "Logout completed successfully")
	Equal(t, signedIn(), false)

	const artifactIndex = "3"
	a.Hold = "SAML2/Artifact"
	answer = s.signIn(a, a.Get(site+"/Shibboleth.sso/Login?acsIndex="+artifactIndex+"&target="+site+"/secret"))
	Equal(t, answer.Fields.Has("SAMLart"), true)
	Equal(t, a.Get(answer.Action).Text, "the secret page")
	Equal(t, s.agent().Get(answer.Action).Status, http.StatusInternalServerError)

	// This goes to Shibboleth by SOAP.
	end := a.Submit(a.Get(s.url + "/sign-out")).Text
	Contains(t, end, "You are signed out")
	Lacks(t, end+s.log.String(), "did not confirm", "logout not confirmed")
	Equal(t, signedIn(), false)

	Equal(t, s.sts("selector", "ecp", site+"/secret", "--idp", s.url, "--ca", s.tlsCertificate, "--user", "alice", "--password-stdin"), "the secret page")
	pysaml2 := command{args: []string{"/usr/bin/python3", "testdata/ecp_client.py", site + "/secret", s.url + "/metadata",
		Write(t, "idp.xml", []byte(a.Get(s.url+"/metadata").Text)), s.tlsCertificate, "plain"}, stdin: "only ASCII\n"}
	command{args: []string{s.program, "user", "add", "plain", "--password-stdin", "--data", s.data}, stdin: pysaml2.stdin}.run(t)
	Contains(t, pysaml2.run(t), "the secret page")
}

// node returns the command that runs a script of testdata/node.
func node(t *testing.T, script string, args ...string) command {
	t.Helper()
	if _, err := os.Stat("testdata/node/node_modules"); err != nil {
		Missing(t, "the npm packages in testdata/node")
	}
	return command{args: append([]string{"node", "testdata/node/" + script}, args...)}
}

func TestNodeSAMLAndPassport(t *testing.T) {
	s := startService(t)
	address := FreeAddress(t)
	node(t, "site.js", strings.Split(address, ":")[1], s.url, s.signingCertificate).background(t, address)
	s.sts("user", "update", "alice", "--claim", "emailaddress=alice@example.test")
	s.sts("rp", "add", "urn:node-saml", "--reply-url", "http://"+address+"/saml", "--release", "emailaddress")
	s.sts("rp", "add", "urn:passport", "--reply-url", "http://"+address+"/wsfed", "--release", "surname")
	a := s.agent()
	Contains(t, s.signIn(a, a.Get("http://"+address+"/saml")).Text, `"nameID":"alice@example.test"`)
	a.Hold = address
	answer := a.Get("http://" + address + "/wsfed")
	checkSchema(t, answer.Fields.Get("wresult"))
	Contains(t, answer.Fields.Get("wresult"), `MinorVersion="1"`)
	Contains(t, a.Submit(answer).Text, `surname":"Exämple"`)
	Contains(t, a.Submit(answer, "wresult", Replace(t, answer.Fields.Get("wresult"), "Exämple", "Other")).Text, "refused")
}
