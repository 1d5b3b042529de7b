package interop

import (
	"crypto/tls"
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"example.com/cardbridge/claims"
	"example.com/cardbridge/internal/secrets/keyfile"
	. "example.com/cardbridge/internal/testenv"
	"example.com/cardbridge/internal/xml/xmltree"
	"example.com/cardbridge/relyingparty"
	"example.com/cardbridge/tokens"
	"example.com/cardbridge/wstrust"
)

func decode[T any](t testing.TB, text string) (value T) {
	t.Helper()
	OK(t, json.Unmarshal([]byte(text), &value))
	return value
}

// A holder is a person with a selector store, and a site to sign in to at /11 and /20.
type holder struct {
	*service
	site, siteCertificate string
	env                   []string
}

func newHolder(t *testing.T) *holder {
	t.Helper()
	h := &holder{service: startService(t)}
	h.env = []string{"STS_SELECTOR_STORE=" + filepath.Join(t.TempDir(), "store"), "STS_SELECTOR_PASSPHRASE_FILE=" + Write(t, "passphrase", []byte("secret"))}
	pair, err := keyfile.Template{Name: "site", Now: time.Now(), Validity: time.Hour, Hosts: []string{"127.0.0.1"}}.Sign(Pair(t, "rp").Key)
	OK(t, err)
	routes := http.NewServeMux()
	site := httptest.NewUnstartedServer(routes)
	site.TLS = &tls.Config{Certificates: []tls.Certificate{pair.TLS()}}
	site.StartTLS()
	t.Cleanup(site.Close)
	h.site = site.URL
	h.siteCertificate = Write(t, "site.pem", keyfile.CertificatePEM(pair.Certificate))

	issuers := new(relyingparty.IssuerPool)
	OK(t, issuers.AddPEM(h.url+"/metadata", Read(t, h.signingCertificate)))
	for path, tokenType := range map[string]tokens.Type{"/11": tokens.TypeSAML11IMI, "/20": tokens.TypeSAML20IMI} {
		verifier, err := relyingparty.NewVerifier(relyingparty.Options{Issuers: issuers, SelfIssued: true, Audiences: []string{h.site + path}, DecryptionKeys: Decrypters(t, "rp")})
		OK(t, err)
		handler, err := verifier.CardHandler(relyingparty.CardSignIn{
			URL: h.site + path, Policy: relyingparty.CardPolicy{TokenType: tokenType, Required: []string{claims.GivenName, claims.PPID}, Optional: []string{claims.Surname}},
			SignedIn: func(w http.ResponseWriter, r *http.Request, who relyingparty.Identity) {
				fmt.Fprintf(w, "%s %s %s/%s\n%s", who.Version, who.Confirmation.Key, who.Claims.First(claims.GivenName), who.Claims.First(claims.Surname), r.PostForm.Get("xmlToken"))
			},
		})
		OK(t, err)
		routes.Handle(path, handler)
		h.sts("rp", "update", plainRP, "--reply-url", h.site+path, "--release", "privatepersonalidentifier")
	}
	return h
}

func (h *holder) selector(args ...string) command {
	c := h.command(append([]string{"selector"}, args...)...)
	c.env = h.env
	return c
}

// login returns the command, and the file that gets the site's answer.
func (h *holder) login(path string, flags ...string) (command, string) {
	out := filepath.Join(h.t.TempDir(), "answer")
	return h.selector(append([]string{"login", h.site + path, "--ca", h.siteCertificate, "--ca", h.tlsCertificate, "--out", out}, flags...)...), out
}

// issue returns the ID and the file of a new card, which it has imported.
func (h *holder) issue(flags ...string) (id, file string) {
	file = filepath.Join(h.t.TempDir(), "card.crd")
	id = decode[struct{ ID string }](h.t, h.sts(append([]string{"card", "issue", "--user", "alice", "--out", file, "--json"}, flags...)...)).ID
	h.selector("import", file, "--trust", h.signingCertificate, "--legacy-crypto").run(h.t)
	return id, file
}

func TestIssueImportChooseAndSignIn(t *testing.T) {
	h := newHolder(t)
	certificate, key := PairFiles(t, "holder")
	personalKey := filepath.Join(t.TempDir(), "personal.pem")
	h.sts("user", "update", "alice", "--cert", certificate)
	h.selector("new", "Home", "--claim", "givenname=Ali").run(t)
	ppid := decode[struct{ PPID string }](t, h.selector("show", "Home", "--sts", h.url, "--ca", h.tlsCertificate, "--key-out", personalKey, "--json").run(t)).PPID

	for _, flags := range [][]string{
		{"--credential", "password", "--cardspace", "--hint", "Your password", "--privacy-url", "https://example.test/", "--privacy-version", "2", "--expires", "1h"},
		{"--credential", "x509"},
		{"--credential", "self-issued", "--ppid", ppid, "--personal-key", personalKey},
	} {
		id, file := h.issue(flags...)
		run(t, "xmlsec1", "--verify", "--enabled-key-data", "key-name", "--pubkey-cert-pem", h.signingCertificate, file)
		checkSchema(t, string(Read(t, file)))
		checkSchema(t, string(marshal(t, parse(t, string(Read(t, file))).FindElement("//InformationCard"))))
		for path, version := range map[string]string{"/11": "1.1", "/20": "2.0"} {
			for _, keyType := range []string{"bearer", "symmetric", "asymmetric"} {
				login, answer := h.login(path, "--card", id, "--key-type", keyType, "--cert", certificate, "--key", key, "--password-stdin", "--yes")
				login.run(t)
				Contains(t, string(Read(t, answer)), version+" "+keyType+" Alice/Exämple")
			}
		}
		h.sts("card", "revoke", id)
		login, _ := h.login("/11", "--card", id, "--cert", certificate, "--key", key, "--password-stdin", "--yes")
		_, err := login.try(t)
		Fails(t, err, "UnknownInformationCardReference")
	}
}

func TestAPersonAnswersThePromptsAndXmlsecReadsTheirToken(t *testing.T) {
	h := newHolder(t)
	h.selector("new", "Work", "--claim", "givenname=Alice").run(t)
	h.selector("new", "Home", "--claim", "givenname=Ali", "--claim", "surname=Private").run(t)
	login, answer := h.login("/11")
	for _, login.stdin = range []string{"", "2\n", "2\ny\n\n", "2\ny\nno\n"} {
		_, err := login.try(t)
		Fails(t, err, "nothing was done")
	}
	login.stdin = "2\nn\ny\n"
	Contains(t, login.run(t), "HTTP 200")
	seen, posted, _ := strings.Cut(string(Read(t, answer)), "\n")
	Equal(t, seen, "1.1 bearer Ali/")

	token := xmlsecDecrypt(t, h.rpKey, parse(t, posted))
	checkSchema(t, token)
	key := filepath.Join(t.TempDir(), "site-key.pem")
	shown := decode[struct{ PPID string }](t, h.selector("show", "Home", "--site", h.site+"/11", "--ca", h.siteCertificate, "--key-out", key, "--json").run(t))
	run(t, "xmlsec1", "--verify", "--enabled-key-data", "key-name", "--pubkey-pem", key, "--id-attr:AssertionID", "Assertion", Write(t, "token.xml", []byte(token)))
	Contains(t, command{args: []string{binary(t), "token", "validate", "--self-issued", "--audience", h.site + "/11", "-"}, stdin: token}.run(t), shown.PPID)
}

func TestCardMessagesPassTheSchemas(t *testing.T) {
	h := newHolder(t)
	id, _ := h.issue()
	client, wire := h.client()
	for _, version := range []int{1, 2} {
		_, err := client.Issue(t.Context(), wstrust.Request{AppliesTo: encryptedRP, CardID: id, CardVersion: version, Pseudonym: "AAAA", DisplayLanguage: "de"})
		Equal(t, err == nil, version == 1)
		checkSchema(t, wire.request)
		checkSchema(t, wire.reply)
	}
	_, err := wstrust.Discover(t.Context(), client.HTTPClient, h.url+"/mex")
	OK(t, err)
	Contains(t, wire.reply, "GetResponse")
	checkSchema(t, wire.reply)
}

func TestRealCardSpaceFilesThroughTheBinary(t *testing.T) {
	h := newHolder(t)
	Contains(t, run(t, binary(t), "token", "validate", Shared(t, "corpus", "saml11-cardspace-all-claims.xml"), "--self-issued", "--legacy-crypto",
		"--any-audience", "--at", "2007-06-19T13:25:54Z"), "givenname = Jack")
	for _, card := range []string{"card-geneva", "card-xmldap"} {
		h.selector("import", Shared(t, "corpus", card+".crd"), "--trust", Shared(t, "corpus", card+".pem"), "--legacy-crypto").run(t)
	}
	password := Write(t, "password", []byte("monkeydance"))
	h.selector("import", Shared(t, "corpus", "backup-cardspace-rupert.crds"), "--backup-password-file", password).run(t)
	login, answer := h.login("/11", "--card", "rupert1", "--yes")
	login.run(t)
	Contains(t, string(Read(t, answer)), "Rupert/Bonobo")

	// Python and OpenSSL open our backup by the format's description.
	backup := filepath.Join(t.TempDir(), "all.crds")
	h.selector("export", backup, "--backup-password-file", password).run(t)
	checkSchema(t, string(Read(t, backup)))
	root := parse(t, string(Read(t, backup)))
	sealed, err := xmltree.DecodeBase64(root.FindElement("//CipherValue").Text())
	OK(t, err)
	key := run(t, debianPython, "-c", `import base64, hashlib, sys
key = "monkeydance".encode("utf-16-le") + base64.b64decode(sys.argv[1])
for _ in range(1000): key = hashlib.sha256(key).digest()
print(hashlib.sha256(bytes.fromhex("d9597b261ed8b3449323b39685de95fc") + key).hexdigest(), end="")`, root.FindElement("StoreSalt").Text())
	content := command{args: []string{"openssl", "enc", "-d", "-aes-256-cbc", "-K", key, "-iv", fmt.Sprintf("%x", sealed[:16])}, stdin: string(sealed[48:])}.run(t)
	Contains(t, content, "Bonobo", "T-Labs Card UP")
	checkSchema(t, content)
}
