package interop

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"example.com/cardbridge/claims"
	. "example.com/cardbridge/internal/testenv"
	"example.com/cardbridge/internal/xml/ns"
)

const realm = "EXAMPLE.TEST"

// A kdc is MIT's, on loopback, with the principals alice, ALICE, bob and alice/admin.
type kdc struct {
	t      *testing.T
	env    []string
	keytab string
}

func startKDC(t *testing.T) kdc {
	t.Helper()
	directory := t.TempDir()
	address := FreeAddress(t)
	config := Write(t, "krb5.conf", fmt.Appendf(nil, `[libdefaults]
default_realm = %[1]s
dns_lookup_kdc = false
dns_lookup_realm = false
dns_canonicalize_hostname = fallback
rdns = false
udp_preference_limit = 1
[realms]
%[1]s = {
kdc = %[2]s
kdc_listen = %[2]s
kdc_tcp_listen = %[2]s
database_name = %[3]s/principal
key_stash_file = %[3]s/stash
}
`, realm, address, directory))
	k := kdc{t, []string{"KRB5_CONFIG=" + config, "KRB5_KDC_PROFILE=" + config, "KRB5CCNAME=FILE:" + directory + "/cache"}, directory + "/http.keytab"}
	k.run("", "kdb5_util", "create", "-s", "-P", "master")
	k.run("addprinc -pw secret alice\naddprinc -pw secret bob\naddprinc -pw secret ALICE\naddprinc -pw secret alice/admin\naddprinc -randkey HTTP/127.0.0.1\nktadd -k "+k.keytab+" HTTP/127.0.0.1\n", "kadmin.local")
	command{args: []string{"krb5kdc", "-n"}, env: k.env}.background(t, address)
	return k
}

func (k kdc) run(stdin string, args ...string) string {
	k.t.Helper()
	return command{args: args, stdin: stdin, env: k.env}.run(k.t)
}

func TestATicketFromMITsKDCGetsAToken(t *testing.T) {
	k := startKDC(t)
	s := startService(t)
	withTicket := func(args ...string) command {
		c := s.command(args...)
		c.env = append(c.env, k.env...)
		return c
	}
	request := func(flags ...string) command {
		return withTicket(append([]string{"token", "request", "--ca", s.tlsCertificate, "--applies-to", plainRP}, flags...)...)
	}
	refused := func(words string) {
		t.Helper()
		_, err := request("--url", s.url, "--kerberos").try(t)
		Fails(t, err, words)
	}
	OK(t, os.WriteFile(filepath.Join(filepath.Dir(k.keytab), "cache"), nil, 0o600))
	refused("empty or damaged")
	k.run("secret\n", "kinit", "alice")
	s.sts("config", "set", "clock-skew", "0s")
	refused("no Kerberos keytab")
	Contains(t, s.sts("kerberos", "set", k.keytab), "HTTP/127.0.0.1@"+realm)
	refused("FailedAuthentication")
	s.sts("kerberos", "set", k.keytab, "--realm", realm)
	for _, way := range []string{"--kerberos", "--negotiate"} {
		token := request("--mex", s.url, way).run(t)
		Contains(t, s.validate(t, token)+token, `"subject":"alice"`, "urn:ietf:rfc:1510")
	}

	// curl makes its token with MIT's own GSS-API library.
	message := fmt.Sprintf(`<Envelope xmlns=%q><Body><RequestSecurityToken xmlns=%q><RequestType>%[2]s/Issue</RequestType><KeyType>%[2]s/Bearer</KeyType></RequestSecurityToken></Body></Envelope>`, ns.SOAP12, ns.Trust13)
	s.sts("config", "set", "default-rp", plainRP)
	curl := func(flags ...string) string {
		return k.run("", append([]string{"curl", "-s", "--cacert", s.tlsCertificate, "--data", message, s.url + "/adfs/services/trust/13/windowstransport"}, flags...)...)
	}
	Contains(t, strings.ToLower(curl("-i", "--http1.1")), "401 unauthorized", "www-authenticate: negotiate")
	trace := curl("--negotiate", "-u", ":", "-v", "--stderr", "-", "-o", filepath.Join(s.data, "reply.xml"))
	Contains(t, curl("-H", regexp.MustCompile(`(?i)authorization: Negotiate [\w+/=]+`).FindString(trace)), "replay")
	Contains(t, s.validate(t, string(Read(t, filepath.Join(s.data, "reply.xml")))), `"subject":"alice"`)

	card := filepath.Join(t.TempDir(), "alice.crd")
	store := filepath.Join(t.TempDir(), "store")
	s.sts("card", "issue", "--user", "alice", "--credential", "kerberos", "--out", card)
	s.sts("selector", "import", card, "--yes", "--store", store, "--passphrase-file", "-")
	site := s.cardSite(t)
	Contains(t, withTicket("selector", "login", site, "--yes", "--json", "--ca", s.tlsCertificate, "--store", store, "--passphrase-file", "-").run(t), `"signed_in":true`, "Alice")

	for _, principal := range []string{"alice/admin", "ALICE", "bob"} {
		k.run("secret\n", "kinit", principal)
		refused("FailedAuthentication")
	}
	s.sts("user", "update", "alice", "--kerberos-name", "bob@"+realm)
	Contains(t, request("--url", s.url, "--kerberos").run(t), ">alice<")
	s.sts("user", "update", "alice", "--disabled")
	refused("FailedAuthentication")

	s.sts("user", "update", "alice", "--disabled=false")
	k.run("cpw -randkey HTTP/127.0.0.1\n", "kadmin.local")
	k.run("secret\n", "kinit", "alice")
	refused("FailedAuthentication")
}

// cardSite serves a registered page that asks for a given name, and validates what is posted.
func (s *service) cardSite(t *testing.T) string {
	t.Helper()
	site := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.Method == http.MethodGet {
			fmt.Fprintf(w, `<form method=post><object type="application/x-informationCard" name=t><param name=requiredClaims value=%q></object></form>`, claims.GivenName)
			return
		}
		check := command{args: []string{binary(t), "token", "validate", "-", "--trust", s.signingCertificate, "--audience", "http://" + r.Host + "/"}, stdin: r.PostFormValue("t")}
		if _, err := check.try(t); err != nil {
			http.Error(w, "refused", http.StatusForbidden)
		}
	}))
	t.Cleanup(site.Close)
	s.sts("rp", "add", site.URL+"/", "--release", "givenname")
	return site.URL + "/"
}
