package interop

import (
	"encoding/base64"
	"fmt"
	"io"
	"net"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"

	. "example.com/cardbridge/internal/testenv"
	"example.com/cardbridge/proofkeys"
	"example.com/cardbridge/wstrust"
)

const (
	suffix = "dc=example,dc=test"
	// slapdConfig adds a few of Active Directory's attributes. It also lets an empty password bind, as some servers do.
	slapdConfig = `include /etc/ldap/schema/core.schema
include /etc/ldap/schema/cosine.schema
include /etc/ldap/schema/inetorgperson.schema
attributetype ( 1.2.840.113556.1.4.221 NAME 'sAMAccountName' EQUALITY caseIgnoreMatch SYNTAX 1.3.6.1.4.1.1466.115.121.1.15 )
attributetype ( 1.2.840.113556.1.4.656 NAME 'userPrincipalName' EQUALITY caseIgnoreMatch SYNTAX 1.3.6.1.4.1.1466.115.121.1.15 )
attributetype ( 1.2.840.113556.1.4.2 NAME 'objectGUID' EQUALITY octetStringMatch SYNTAX 1.3.6.1.4.1.1466.115.121.1.40 )
attributetype ( 1.2.840.113556.1.4.146 NAME 'objectSid' SYNTAX 1.3.6.1.4.1.1466.115.121.1.40 )
attributetype ( 1.2.840.113556.1.4.8 NAME 'userAccountControl' SYNTAX 1.3.6.1.4.1.1466.115.121.1.27 )
attributetype ( 1.2.840.113556.1.4.96 NAME 'pwdLastSet' SYNTAX 1.3.6.1.4.1.1466.115.121.1.27 )
objectclass ( 1.2.840.113556.1.5.9 NAME 'user' AUXILIARY MAY ( sAMAccountName $ userPrincipalName $ objectGUID $ objectSid $ userAccountControl $ pwdLastSet ) )
objectclass ( 1.2.840.113556.1.3.30 NAME 'computer' AUXILIARY )
modulepath /usr/lib/ldap
moduleload back_mdb
moduleload retcode
allow bind_anon_dn
security tls=1
sizelimit size.soft=500 size.hard=500 size.prtotal=unlimited
TLSCertificateFile %s
TLSCertificateKeyFile %s
database mdb
suffix ` + suffix + `
directory %s
access to attrs=userPassword by anonymous auth
access to filter=(objectClass=errAuxObject) by * read
access to * by users read
overlay retcode
retcode-parent ou=unused,` + suffix + `
retcode-indir on
`
)

func directoryEntries() string {
	entries := "dn: " + suffix + "\nobjectClass: domain\ndc: example\n\n"
	person := func(cn, uid, more string) {
		entries += fmt.Sprintf("dn: cn=%s,%s\nobjectClass: inetOrgPerson\nobjectClass: user\nuid: %s\nsn: Example\ngivenName: %[1]s\nuserPassword:: %[4]s\n%[5]s\n",
			cn, suffix, uid, base64.StdEncoding.EncodeToString([]byte(awkwardPassword)), more)
	}
	group := func(cn string, members ...string) {
		entries += fmt.Sprintf("dn: cn=%s,%s\nobjectClass: groupOfNames\nmember: cn=%s,%[2]s\n\n", cn, suffix, strings.Join(members, ","+suffix+"\nmember: cn="))
	}
	person("service", "service", "")
	person("Carol (HR)", "carol", "sAMAccountName: csmith\nuserPrincipalName: carol.smith@corp.test\nobjectGUID:: KCkqAFz/AQIDBAUGBwgJCg==\nobjectSid:: AQIAAAAAAAUgAAAAIAIAAA==\nuserAccountControl: 512\n")
	for i, domain := range []string{"eu", "us"} {
		person("Twin "+domain, "twin", fmt.Sprintf("sAMAccountName: twin\nuserPrincipalName: twin@%s.test\nobjectGUID: 000000000000000%d\nuserAccountControl: 512\n", domain, i))
	}
	person("Hidden", "hidden", "sAMAccountName: hidden\nobjectGUID: 0000000000000002\n")
	person("Odd", "a*)(b", "")
	person("Namesake", "alice", "")
	person("Left", "left", "userAccountControl: 514\n")
	group("staff", "Carol (HR)", "everyone")
	group("everyone", "staff")
	for i := range 520 {
		group(fmt.Sprint("team", i), "Odd")
	}
	return entries
}

// newSlapd returns the command that serves entries at urls, and the file with its certificate.
func newSlapd(t *testing.T, entries, urls string) (slapd command, certificate string) {
	t.Helper()
	home := t.TempDir()
	certificate = filepath.Join(home, "c.pem")
	key := filepath.Join(home, "k.pem")
	run(t, "openssl", "req", "-x509", "-newkey", "rsa:2048", "-nodes", "-subj", "/CN=ldap", "-addext", "subjectAltName=IP:127.0.0.1", "-keyout", key, "-out", certificate)
	config := Write(t, "slapd.conf", fmt.Appendf(nil, slapdConfig, certificate, key, home))
	command{args: []string{"slapadd", "-q", "-f", config}, stdin: entries}.run(t)
	return command{args: []string{"slapd", "-d", "0", "-f", config, "-h", urls}}, certificate
}

func TestDirectoryUsers(t *testing.T) {
	s := startService(t)
	plain := FreeAddress(t)
	secure := FreeAddress(t)
	slapd, certificate := newSlapd(t, directoryEntries(), "ldap://"+plain+" ldaps://"+secure)
	s.sts("rp", "update", plainRP, "--release", "group", "--release", "name")
	s.sts("directory", "add", "corp", "--url", "ldap://"+FreeAddress(t), "--url", "ldap://"+plain, "--ca", certificate, "--base-dn", suffix,
		"--bind-dn", "cn=service,"+suffix, "--password-stdin", "--domain", "CORP", "--domain", "corp.test", "--admin-group", "CN=everyone,"+suffix)
	client, _ := s.client()
	token := func(name, password string) string {
		client.Username = name
		client.Password = password
		issued, err := client.Issue(t.Context(), wstrust.Request{AppliesTo: plainRP, KeyType: proofkeys.Bearer})
		if err != nil {
			return err.Error()
		}
		if _, err := client.Renew(t.Context(), issued, 0); err != nil { // That finds the user by their GUID.
			return err.Error()
		}
		return s.validate(t, string(issued.XML))
	}

	t.Run("OpenLDAP by StartTLS", func(t *testing.T) {
		slapd.background(t, secure)
		for _, name := range []string{"carol", `corp\CAROL`, "carol@corp.test"} {
			Contains(t, token(name, awkwardPassword), `"subject":"carol"`, `["everyone","staff"]`, "Carol (HR)")
		}
		Contains(t, token("a*)(b", awkwardPassword), `"subject":"a*)(b"`, "team0", "team519")
		for _, login := range [][2]string{{"carol", ""}, {"carol", "wrong"}, {"carol", strings.Repeat("x", 300_000)}, {"car*", awkwardPassword}, {`OTHER\carol`, awkwardPassword}, {"left", awkwardPassword}, {`CORP\alice`, awkwardPassword}} {
			Contains(t, token(login[0], login[1]), "FailedAuthentication")
		}
		Contains(t, s.sts("directory", "test", "corp", "--user", "carol", "--password-stdin"), "carol (admin)")

		card := filepath.Join(t.TempDir(), "carol.crd")
		store := filepath.Join(t.TempDir(), "store")
		s.sts("card", "issue", "--user", "carol", "--out", card)
		wallet := []string{"--yes", "--store", store, "--passphrase-file", Write(t, "passphrase", []byte("words"))}
		s.sts(append([]string{"selector", "import", card}, wallet...)...)
		Contains(t, s.sts(append([]string{"selector", "login", s.cardSite(t), "--json", "--password-stdin", "--ca", s.tlsCertificate}, wallet...)...), `"signed_in":true`, "Carol")
		Equal(t, strings.Count(s.sts("card", "issue", "--all", "--out", t.TempDir()), "active"), 6)

		dump := command{args: []string{"ldapsearch", "-x", "-H", "ldaps://" + secure, "-D", "cn=service," + suffix, "-w", awkwardPassword, "-b", suffix, "(&(sn=*)(!(uid=twin)))"}, env: []string{"LDAPTLS_CACERT=" + certificate}}.run(t)
		Contains(t, s.sts("user", "import", Write(t, "users.ldif", []byte(dump)), "--dry-run", "--update"), "add 5 users and update 1")
	})

	Contains(t, token("carol", awkwardPassword), "RequestFailed", "Try again later")
	Contains(t, token("alice", awkwardPassword), `"subject":"alice"`)
	_, err := s.command("doctor").try(t)
	Fails(t, err, "the directory corp cannot be used")

	slapd.background(t, secure)
	Contains(t, token("carol", awkwardPassword), `"subject":"carol"`)

	t.Run("the first server goes silent", func(t *testing.T) {
		first := startRelay(t, plain)
		s.sts("directory", "update", "corp", "--timeout", "4s", "--url", "ldap://"+first.address, "--url", "ldap://"+plain)
		for range 3 {
			Contains(t, token("carol", awkwardPassword), `"subject":"carol"`)
		}
		first.silent.Store(true)
		for range 3 {
			Contains(t, token("carol", awkwardPassword), `"subject":"carol"`)
		}
		Equal(t, first.swallowed.Load(), 1)
	})
	s.sts("directory", "update", "corp", "--active-directory", "--url", "ldaps://"+secure)
	s.sts("rp", "update", plainRP, "--release", "http://schemas.microsoft.com/ws/2008/06/identity/claims/primarysid", "--release", "http://schemas.microsoft.com/LiveID/Federation/2008/05/ImmutableID")
	for _, name := range []string{`CORP\csmith`, "carol.smith@corp.test", "csmith@corp.test"} {
		Contains(t, token(name, awkwardPassword), `"subject":"csmith"`, "S-1-5-32-544", "KCkqAFz/AQIDBAUGBwgJCg==")
	}
	Contains(t, token("twin@eu.test", awkwardPassword), "FailedAuthentication")
	Contains(t, token("hidden", awkwardPassword), "RequestFailed")
	Eventually(t, func() bool { return strings.Contains(s.log.String(), "no readable userAccountControl") })
	s.sts("config", "set", "account-failures", "1")
	token("csmith", "wrong")
	Contains(t, token("carol.smith@corp.test", awkwardPassword), "many failed attempts")

	s.sts("directory", "update", "corp", "--ca", s.rpCertificate)
	Contains(t, token("somebody", awkwardPassword), "RequestFailed")
	Lacks(t, s.log.String(), "ä")
}

// A relay passes connections on, until it is made silent.
type relay struct {
	address string
	silent  atomic.Bool
	// swallowed counts the connections that were spoken on since.
	swallowed atomic.Int32
}

func startRelay(t *testing.T, target string) *relay {
	t.Helper()
	listener := Listen(t)
	t.Cleanup(func() { listener.Close() })
	r := &relay{address: listener.Addr().String()}
	go func() {
		for client, err := listener.Accept(); err == nil; client, err = listener.Accept() {
			go r.pass(t, client, target)
		}
	}()
	return r
}

func (r *relay) pass(t *testing.T, client net.Conn, target string) {
	defer client.Close()
	server, err := new(net.Dialer).DialContext(t.Context(), "tcp", target)
	if err != nil {
		return
	}
	defer server.Close()
	go func() { _, _ = io.Copy(client, server) }()
	buffer := make([]byte, 4096)
	for n, err := client.Read(buffer); err == nil; n, err = client.Read(buffer) {
		// Closing a connection sends an alert, which is shorter than any request.
		if r.silent.Load() && n > 25 {
			r.swallowed.Add(1)
			_, _ = io.Copy(io.Discard, client)
		}
		_, _ = server.Write(buffer[:n])
	}
}
