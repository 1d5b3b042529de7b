package interop

import (
	"cmp"
	"crypto/tls"
	"fmt"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"path/filepath"
	"strings"
	"testing"

	. "example.com/cardbridge/internal/testenv"
)

// kerberosWays are the endpoints at which testdata/gss_client.py does what WCF does.
var kerberosWays = []string{"windowstransport", "kerberosmixed", "windowsmixed"}

// A gssScene is a service in MIT's realm, where alice has run kinit.
type gssScene struct {
	*service
	kdc kdc
}

// A gssCall is one run of the client. By default it asks the service itself in WS-Trust 1.3,
// with a ticket to host/127.0.0.1 that is bound to the certificate that it sees.
type gssCall struct{ way, version, url, ca, principal, boundTo string }

func newGSSScene(t *testing.T) gssScene {
	t.Helper()
	needPython(t, "gssapi, lxml, cryptography")
	s := gssScene{newService(t), startKDC(t)}
	s.kdc.run("secret\n", "kinit", "alice")
	s.addPrincipal("host/127.0.0.1", "aes256-cts-hmac-sha1-96")
	return s
}

// addPrincipal gives the service another name, whose tickets and session keys have this encryption type.
func (s gssScene) addPrincipal(name, encryptionType string) {
	s.t.Helper()
	const script = "addprinc -randkey %[1]s\nsetstr %[1]s session_enctypes %[2]s\nktadd -k %[3]s -e %[2]s:normal %[1]s\n"
	s.kdc.run(fmt.Sprintf(script, name, encryptionType, s.kdc.keytab), "kadmin.local")
	Contains(s.t, s.sts("kerberos", "set", s.kdc.keytab, "--realm", realm), name)
}

func (s gssScene) call(t *testing.T, c gssCall) (string, error) {
	t.Helper()
	return command{env: s.kdc.env, args: []string{
		debianPython, "testdata/gss_client.py", c.way,
		cmp.Or(c.url, s.url) + "/adfs/services/trust/" + cmp.Or(c.version, "13"), cmp.Or(c.ca, s.tlsCertificate),
		cmp.Or(c.principal, "host/127.0.0.1") + "@" + realm, plainRP, cmp.Or(c.boundTo, "seen"),
	}}.try(t)
}

func (s gssScene) granted(t *testing.T, c gssCall) {
	t.Helper()
	reply, err := s.call(t, c)
	OK(t, err)
	Contains(t, s.validate(t, reply)+reply, `"subject":"alice"`, "urn:ietf:rfc:1510")
}

// refused also waits for these words to be logged once more.
func (s gssScene) refused(t *testing.T, c gssCall, logged string) {
	t.Helper()
	before := strings.Count(s.log.String(), logged)
	_, err := s.call(t, c)
	Fails(t, err, "FailedAuthentication")
	Eventually(t, func() bool { return strings.Count(s.log.String(), logged) > before })
}

func TestMITsGSSLibraryAtEachWindowsEndpoint(t *testing.T) {
	s := newGSSScene(t)
	s.serve()
	for _, way := range kerberosWays {
		t.Run(way, func(t *testing.T) {
			s.sts("config", "set", "channel-binding", "allow")
			s.granted(t, gssCall{way: way, version: "2005", principal: "HTTP/127.0.0.1", boundTo: "nothing"})
			s.refused(t, gssCall{way: way, boundTo: s.rpCertificate}, "for another TLS certificate")
			s.sts("config", "set", "channel-binding", "require")
			s.granted(t, gssCall{way: way})
			s.refused(t, gssCall{way: way, boundTo: "nothing"}, "has no channel binding")
		})
	}
}

func TestMITsGSSLibraryWithEachEncryptionType(t *testing.T) {
	s := newGSSScene(t)
	s.serve()
	for _, name := range []string{"aes128-cts-hmac-sha1-96", "aes128-cts-hmac-sha256-128", "aes256-cts-hmac-sha384-192"} {
		t.Run(name, func(t *testing.T) {
			principal := name + "/127.0.0.1"
			s.addPrincipal(principal, name)
			for _, way := range kerberosWays {
				s.granted(t, gssCall{way: way, principal: principal})
			}
			Contains(t, s.kdc.run("", "klist", "-e"), name+", "+name)
		})
	}
}

// The proxy's certificate is signed with SHA-384, so that bindings name it by that hash.
func TestMITsChannelBindingsThroughAProxy(t *testing.T) {
	s := newGSSScene(t)
	s.serve()
	certificate := filepath.Join(t.TempDir(), "proxy.pem")
	key := filepath.Join(t.TempDir(), "proxy.key")
	run(t, "openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-384", "-sha384", "-nodes",
		"-subj", "/CN=proxy", "-addext", "subjectAltName=IP:127.0.0.1", "-out", certificate, "-keyout", key)
	pair, err := tls.LoadX509KeyPair(certificate, key)
	OK(t, err)
	target, err := url.Parse(s.url)
	OK(t, err)
	forward := httputil.NewSingleHostReverseProxy(target)
	forward.Transport = s.httpClient().Transport
	proxy := httptest.NewUnstartedServer(forward)
	proxy.TLS = &tls.Config{Certificates: []tls.Certificate{pair}}
	proxy.StartTLS()
	defer proxy.Close()

	relayed := gssCall{way: "windowstransport", url: proxy.URL, ca: certificate}
	s.refused(t, relayed, "sts kerberos proxy --cert FILE")
	s.sts("kerberos", "proxy", "--cert", certificate, "--cert", s.rpCertificate)
	s.granted(t, relayed)
	s.sts("kerberos", "proxy", "--cert", s.rpCertificate)
	s.refused(t, relayed, "sts kerberos proxy --cert FILE")
	_, err = s.command("kerberos", "proxy").try(t)
	Fails(t, err, "--cert is needed")

	s.sts("config", "set", "channel-binding", "off")
	s.granted(t, relayed)
	Contains(t, s.sts("doctor"), "channel-binding is off")
}
