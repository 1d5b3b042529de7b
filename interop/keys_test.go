package interop

import (
	"bytes"
	"crypto/x509"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"example.com/cardbridge/internal/secrets/keyfile"
	. "example.com/cardbridge/internal/testenv"
	"example.com/cardbridge/proofkeys"
	"example.com/cardbridge/relyingparty"
	"example.com/cardbridge/wstrust"
)

// follow reads the metadata as a relying party would, with xmlsec1 and the keys that it already trusts.
func (s *service) follow(t *testing.T, trusted []*x509.Certificate) (published []*x509.Certificate) {
	t.Helper()
	document := run(t, "curl", "-sf", "--cacert", s.tlsCertificate, s.url+"/FederationMetadata/2007-06/FederationMetadata.xml")
	checkSchema(t, document)
	Equal(t, slices.ContainsFunc(trusted, func(c *x509.Certificate) bool {
		_, err := command{args: []string{"xmlsec1", "--verify", "--enabled-key-data", "key-name", "--id-attr:ID", "EntityDescriptor",
			"--pubkey-cert-pem", Write(t, "c.pem", keyfile.CertificatePEM(c)), Write(t, "metadata.xml", []byte(document))}}.try(t)
		return err == nil
	}), true)
	for _, e := range parse(t, document).FindElements("//KeyDescriptor[@use='signing']//X509Certificate") {
		certificates, err := keyfile.Certificates([]byte(e.Text()))
		OK(t, err)
		published = append(published, certificates...)
	}
	return published
}

func TestARotationUnderLoadFailsNoValidation(t *testing.T) {
	s := startService(t)
	trusted, err := keyfile.Certificates(Read(t, s.signingCertificate))
	OK(t, err)
	var verifier atomic.Pointer[relyingparty.Verifier]
	refresh := func() {
		trusted = s.follow(t, trusted)
		pool := new(relyingparty.IssuerPool)
		for _, certificate := range trusted {
			pool.AddCertificate(s.url+"/metadata", certificate)
		}
		v, err := relyingparty.NewVerifier(relyingparty.Options{Issuers: pool, Audiences: []string{plainRP}, InsecureSkipProof: true})
		OK(t, err)
		verifier.Store(v)
	}
	refresh()
	client, _ := s.client()
	wish := wstrust.Request{AppliesTo: plainRP, KeyType: proofkeys.Bearer}
	early, err := client.Issue(t.Context(), wish)
	OK(t, err)

	var byNewKey, failures atomic.Int32
	var group sync.WaitGroup
	for range 2 {
		client, _ := s.client()
		group.Go(func() {
			for byNewKey.Load() < 20 && failures.Load() == 0 && t.Context().Err() == nil {
				token, err := client.Issue(t.Context(), wish)
				if err == nil {
					_, err = verifier.Load().Verify(t.Context(), token.XML, relyingparty.Presentation{})
				}
				if err != nil {
					failures.Add(1)
				} else if bytes.Contains(token.XML, []byte("ecdsa-sha256")) {
					byNewKey.Add(1)
				}
			}
		})
	}
	s.sts("key", "rotate", "--type", "ecdsa", "--after", "1h")
	refresh()
	Contains(t, run(t, "curl", "-s", "--cacert", s.tlsCertificate, s.url+"/oauth/jwks"), `"ES256"`, `"RS256"`)
	s.sts("key", "rotate", "--after", "1s")
	group.Wait()
	Equal(t, failures.Load(), 0)
	refresh()
	_, err = verifier.Load().Verify(t.Context(), early.XML, relyingparty.Presentation{})
	OK(t, err)
	status, err := client.Validate(t.Context(), early, "")
	OK(t, err)
	Equal(t, status.Valid, true)
}

func (s *service) checkSignsWithItsCurrentKey(t *testing.T) {
	t.Helper()
	s.signingCertificate = Write(t, "signing.pem", []byte(s.sts("key", "export")))
	request := []string{"token", "request", "--url", s.url, "--ca", s.tlsCertificate, "--user", "alice", "--password-stdin", "--applies-to", plainRP}
	s.checkToken(t, s.sts(request...))
	s.validate(t, s.sts(append(request, "--token-type", "jwt")...))
}

func TestKeysThatOpenSSLMadeAreImported(t *testing.T) {
	s := startService(t)
	for name, export := range map[string][]string{
		"pfx": {"pkcs12", "-export", "-passout", "pass:" + awkwardPassword}, "old-pfx": {"pkcs12", "-export", "-legacy", "-passout", "pass:"}, "ec-der": {"pkey", "-outform", "DER"},
	} {
		certificate, key := PairFiles(t, name)
		input := []string{"-in", certificate, "-inkey", key}
		flags := []string{"--password-stdin"}
		if export[0] == "pkey" {
			input = []string{"-in", key}
			flags = []string{"--cert", certificate}
		}
		file := Write(t, name, []byte(run(t, slices.Concat([]string{"openssl"}, export, input)...)))
		s.sts(append([]string{"key", "import", file, "--after", "0s"}, flags...)...)
		Equal(t, s.sts("key", "export"), string(Read(t, certificate)))
		s.checkSignsWithItsCurrentKey(t)
	}
}

func TestAKeyInSoftHSMSigns(t *testing.T) {
	s := newService(t, "SOFTHSM2_CONF="+Write(t, "softhsm2.conf", []byte("directories.tokendir = "+t.TempDir()+"\n")))
	softHSM := func(args ...string) {
		command{args: append([]string{"softhsm2-util", "--pin", "1234"}, args...), env: s.env}.run(t)
	}
	softHSM("--init-token", "--free", "--label", "sts", "--so-pin", "5678")
	importKey := func(label string) error {
		c := s.command("key", "import", "--after", "0s", "--pkcs11-module", "/usr/lib/softhsm/libsofthsm2.so", "--pkcs11-token", "sts", "--pkcs11-key", label, "--password-stdin")
		c.stdin = "1234"
		_, err := c.try(t)
		return err
	}
	Fails(t, importKey("hsm"), "-tags pkcs11")
	s.program = filepath.Join(t.TempDir(), "sts")
	run(t, "go", "build", "-C", Root(), "-tags", "pkcs11", "-o", s.program, "./cmd/sts")
	s.serve()
	for i, name := range []string{"hsm", "ec-hsm"} {
		_, key := PairFiles(t, name)
		softHSM("--import", key, "--token", "sts", "--label", name, "--id", fmt.Sprint("0", i+1))
	}
	Fails(t, importKey("other"), "no key pair")
	for _, name := range []string{"hsm", "ec-hsm"} {
		OK(t, importKey(name))
		s.checkSignsWithItsCurrentKey(t)
	}
}

func TestTheTLSCertificateReloadsAndMetricsHaveTheirOwnListener(t *testing.T) {
	s := newService(t)
	metrics := FreeAddress(t)
	directory := t.TempDir()
	certificate := filepath.Join(directory, "c.pem")
	key := filepath.Join(directory, "k.pem")
	renew := func() {
		run(t, "openssl", "req", "-x509", "-newkey", "rsa:2048", "-nodes", "-subj", "/CN=sts", "-addext", "subjectAltName=IP:127.0.0.1", "-keyout", key, "-out", certificate)
	}
	trusted := func() bool {
		_, err := command{args: []string{"curl", "-sf", "--cacert", certificate, s.url + "/readyz"}}.try(t)
		return err == nil
	}
	renew()
	s.serve("--tls-cert", certificate, "--tls-key", key, "--metrics-listen", metrics)
	OK(t, os.WriteFile(key, nil, 0o600))
	Eventually(t, func() bool { return strings.Contains(s.log.String(), "not reloaded") })
	Equal(t, trusted(), true)
	renew()
	Eventually(t, trusted)
	Contains(t, run(t, "curl", "-s", "http://"+metrics+"/metrics"), `sts_request_duration_seconds_count{code="200",route="/readyz"}`, "sts_signing_certificate_expiry_seconds")
}

func TestAHundredThousandUsersImportInBoundedMemory(t *testing.T) {
	s := newService(t)
	file := new(bytes.Buffer)
	file.WriteString("username,givenname,surname,emailaddress,role,role\n")
	for i := range 100_000 {
		fmt.Fprintf(file, "user%[1]d,Given%[1]d,Surname%[1]d,user%[1]d@example.test,reader,team %[1]d\n", i)
	}
	_, peak := s.measured("user", "import", Write(t, "users.csv", file.Bytes()))
	Equal(t, peak < 256, true)
	Equal(t, strings.Count(s.sts("user", "export"), "\n"), 100_002)
}
