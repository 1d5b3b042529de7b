package main

import (
	"bytes"
	"context"
	"crypto/tls"
	"crypto/x509"
	"encoding/json"
	"fmt"
	"io"
	"log/slog"
	"maps"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"golang.org/x/net/html"
	"golang.org/x/net/html/atom"

	"example.com/cardbridge/internal/base/lists"
	"example.com/cardbridge/internal/data/installation"
	"example.com/cardbridge/internal/data/store"
	"example.com/cardbridge/internal/secrets/keyfile"
	"example.com/cardbridge/internal/server"
	. "example.com/cardbridge/internal/testenv"
	"example.com/cardbridge/internal/wire/metadata"
	"example.com/cardbridge/internal/xml/ns"
)

// A fixture is an installation that every case starts from, with an admin who is signed in and has an API token.
type fixture struct {
	directory string
	// values are what $NAME stands for in a case: the paths and contents of files, and IDs.
	values   map[string]string
	apiToken string
	client   *http.Client
	tls      tls.Certificate
}

func newFixture(t *testing.T) *fixture {
	t.Helper()
	f := &fixture{directory: filepath.Join(t.TempDir(), "data"), values: map[string]string{}}
	f.values["URL"] = "https://" + FreeAddress(t)
	f.addFiles(t)
	at := &install{fixture: f, t: t, path: f.directory}
	for _, command := range []string{
		"init --url $URL --entity-id urn:sts",
		"user add root --admin --password-stdin",
		"user add alice --password-stdin --claim givenname=Alice",
		"user add portal --no-password",
		"rp add https://app.test/ --reply-url https://app.test/acs --release givenname",
		"rp add urn:api --allow-act-as portal",
		"issuer add urn:partner --cert $CERT_FILE --rp https://app.test/ --accept givenname",
		"client add app --rp urn:api",
		"api-token add spare --metrics-only",
	} {
		at.mustRun(command)
	}
	f.apiToken = jsonField(t, at.mustRun("api-token add ci --user root --json"), "token")
	f.values["CARD"] = jsonField(t, at.mustRun("card issue --user alice --image $IMAGE_FILE --out $OUT --json"), "id")
	f.values["KEY"] = jsonField(t, strings.Trim(at.mustRun("key list --json"), "[]\n"), "id")
	f.signIn(at)
	return f
}

func (f *fixture) addFiles(t *testing.T) {
	t.Helper()
	described := func(entityID, replyURL string) string {
		return fmt.Sprintf(`<EntityDescriptor xmlns=%q entityID=%q><SPSSODescriptor>`+
			`<AssertionConsumerService Binding=%q Location=%q/></SPSSODescriptor></EntityDescriptor>`,
			ns.MD, entityID, metadata.POST, replyURL)
	}
	for name, content := range map[string]string{
		"CERT":            string(keyfile.CertificatePEM(Pair(t, "partner").Certificate)),
		"WEAK_CERT":       string(keyfile.CertificatePEM(Pair(t, "weak").Certificate)),
		"IMAGE":           "GIF89a",
		"POLICY":          "permit(principal, action, resource);",
		"METADATA":        described("https://new.test/", "https://new.test/acs"),
		"OUR_ID":          described("urn:sts", "https://evil.test/acs"),
		"OUR_REPLY":       described("https://evil.test/", f.values["URL"]+"/trust"),
		"ANOTHERS_REPLY":  described("https://app.test/acs", "https://evil.test/acs"),
		"ANOTHERS_ID":     described("https://evil.test/", "https://app.test/"),
		"SAME_ORIGIN":     described("https://app.test/saml", "https://app.test/"),
		"NOT_CERTIFICATE": "hello",
	} {
		f.values[name] = content
		f.values[name+"_FILE"] = Write(t, name, []byte(content))
	}
	f.values["OUT"] = filepath.Join(t.TempDir(), "out")
}

// signIn starts root's session. It is in the database, so every copy of the installation has it.
func (f *fixture) signIn(at *install) {
	t := at.t
	t.Helper()
	template := keyfile.Template{Name: "test", Now: time.Now(), Validity: time.Hour, Hosts: []string{"127.0.0.1"}}
	pair, err := template.Sign(Pair(t, "ec-tls").Key)
	OK(t, err)
	f.tls = pair.TLS()
	roots := x509.NewCertPool()
	roots.AddCert(pair.Certificate)
	transport := &http.Transport{TLSClientConfig: &tls.Config{RootCAs: roots}, DisableKeepAlives: true}
	f.client = NewAgent(t, &http.Client{Transport: transport}).Client

	defer at.serve()()
	form := url.Values{"username": {"root"}, "password": {fixturePassword}}
	status, _ := at.send(http.MethodPost, "/sign-in?next=/admin/", form.Encode(), formHeader())
	Equal(t, status, http.StatusSeeOther)
}

const fixturePassword = "correct horse"

func formHeader() http.Header {
	return http.Header{"Content-Type": {"application/x-www-form-urlencoded"}}
}

func jsonField(t *testing.T, text, name string) string {
	t.Helper()
	var fields map[string]json.RawMessage
	OK(t, json.Unmarshal([]byte(text), &fields))
	var value string
	OK(t, json.Unmarshal(fields[name], &value))
	return value
}

// An install is one copy of the fixture.
type install struct {
	*fixture
	t       *testing.T
	path    string
	address string
}

func (f *fixture) copy(t *testing.T) *install {
	t.Helper()
	at := &install{fixture: f, t: t, path: filepath.Join(t.TempDir(), "data")}
	OK(t, os.CopyFS(at.path, os.DirFS(f.directory)))
	return at
}

func (at *install) expand(text string, quote func(string) string) string {
	return os.Expand(text, func(name string) string {
		value, known := at.values[name]
		if !known {
			at.t.Fatalf("there is no $%s", name)
		}
		return quote(value)
	})
}

func asItIs(text string) string { return text }

func inJSONString(text string) string {
	quoted := strconv.Quote(text)
	return quoted[1 : len(quoted)-1]
}

var shellWord = regexp.MustCompile(`'[^']*'|\S+`)

func (at *install) run(line string) (code int, output string) {
	args := []string{"--data", at.path}
	for _, word := range shellWord.FindAllString(line, -1) {
		args = append(args, at.expand(strings.Trim(word, "'"), asItIs))
	}
	return runInProcess(args)
}

// runInProcess runs the command with fixturePassword on its input, and returns all that it printed.
func runInProcess(args []string) (code int, output string) {
	var printed bytes.Buffer
	app := newApp()
	app.Reader = strings.NewReader(fixturePassword)
	app.Writer = &printed
	app.ErrWriter = &printed
	code = run(app, append([]string{"sts"}, args...))
	return code, printed.String()
}

func (at *install) mustRun(line string) string {
	at.t.Helper()
	code, output := at.run(line)
	if code != 0 {
		at.t.Fatalf("sts %s: %s", line, output)
	}
	return output
}

func (at *install) open() *store.Store {
	at.t.Helper()
	db, err := installation.Directory{Path: at.path}.Open(at.t.Context())
	OK(at.t, err)
	return db
}

// serve runs the service until stop is called.
func (at *install) serve() (stop func()) {
	at.t.Helper()
	db := at.open()
	listener := Listen(at.t)
	at.address = "https://" + listener.Addr().String()
	running := &server.Server{Store: db, Log: slog.New(slog.DiscardHandler), Now: time.Now}
	ctx, cancel := context.WithCancel(at.t.Context())
	OK(at.t, running.UseCertificate(ctx, func(context.Context) (tls.Certificate, error) { return at.tls, nil }))
	served := make(chan error, 1)
	go func() { served <- running.Serve(ctx, listener) }()
	return func() {
		cancel()
		OK(at.t, <-served)
		OK(at.t, db.Close())
	}
}

func (at *install) send(method, path, body string, header http.Header) (status int, text string) {
	at.t.Helper()
	request, err := http.NewRequestWithContext(at.t.Context(), method, at.address+path, strings.NewReader(body))
	OK(at.t, err)
	request.Header = header
	response, err := at.client.Do(request)
	OK(at.t, err)
	defer response.Body.Close()
	content, err := io.ReadAll(response.Body)
	OK(at.t, err)
	return response.StatusCode, string(content)
}

// An outcome is how a front end answered.
type outcome struct {
	refused bool
	text    string
}

func (at *install) throughShell(line string) outcome {
	code, output := at.run(line)
	return outcome{refused: code != 0, text: output}
}

// throughAPI sends "METHOD PATH BODY".
func (at *install) throughAPI(call string) outcome {
	defer at.serve()()
	method, rest, _ := strings.Cut(call, " ")
	path, body, _ := strings.Cut(rest, " ")
	header := http.Header{"Authorization": {"Bearer " + at.apiToken}}
	status, text := at.send(method, "/api/v1"+at.expand(path, url.PathEscape), at.expand(body, inJSONString), header)
	return at.outcomeOf(status, strings.ReplaceAll(text, `\"`, `"`))
}

// throughConsole takes "PAGE ACTION FIELDS". It opens the page, fills the fields into the form that has the
// action's button, leaves the others as they are shown, and posts it.
func (at *install) throughConsole(visit string) outcome {
	defer at.serve()()
	words := strings.SplitN(visit+" ", " ", 3)
	path := "/admin/" + words[0]
	_, page := at.send(http.MethodGet, path, "", http.Header{})
	form := formWithAction(at.t, page, words[1])
	typed, err := url.ParseQuery(at.expand(strings.TrimSpace(words[2]), url.QueryEscape))
	OK(at.t, err)
	for name := range typed {
		if !form.Has(name) {
			at.t.Fatalf("the form has no field %s", name)
		}
	}
	maps.Copy(form, typed)
	status, text := at.send(http.MethodPost, path, form.Encode(), formHeader())
	return at.outcomeOf(status, html.UnescapeString(text))
}

func (at *install) outcomeOf(status int, text string) outcome {
	if status >= http.StatusInternalServerError {
		at.t.Fatalf("the request was taken for an outage: %s", text)
	}
	return outcome{refused: status >= http.StatusBadRequest, text: text}
}

func formWithAction(t *testing.T, page, action string) url.Values {
	t.Helper()
	document, err := html.Parse(strings.NewReader(page))
	OK(t, err)
	for node := range document.Descendants() {
		if node.DataAtom == atom.Form && fieldsOf(node).Get("action") == action {
			return fieldsOf(node)
		}
	}
	t.Fatalf("the page has no form for %s:\n%s", action, page)
	return nil
}

// fieldsOf returns what a form would post. A box that is not ticked is there, and empty.
func fieldsOf(form *html.Node) url.Values {
	fields := url.Values{}
	for node := range form.Descendants() {
		attributes := attributesOf(node)
		name := attributes.Get("name")
		switch {
		case node.DataAtom == atom.Option:
			name = attributesOf(node.Parent).Get("name")
			if !attributes.Has("value") {
				attributes.Set("value", node.FirstChild.Data)
			}
			if attributes.Has("selected") || !fields.Has(name) {
				fields.Set(name, attributes.Get("value"))
			}
		case name == "" || node.DataAtom == atom.Select:
		case attributes.Get("type") == "checkbox":
			fields.Set(name, when(attributes.Has("checked"), "on"))
		case node.DataAtom == atom.Textarea && node.FirstChild != nil:
			fields.Set(name, node.FirstChild.Data)
		default:
			fields.Set(name, attributes.Get("value"))
		}
	}
	return fields
}

func attributesOf(node *html.Node) url.Values {
	attributes := url.Values{}
	for _, attribute := range node.Attr {
		attributes.Set(attribute.Key, attribute.Val)
	}
	return attributes
}

// stamp matches the hash of a withdrawn credential, which may be one that was made afresh.
var stamp = regexp.MustCompile(`([\[,])\d{12,}`)

// madeAfresh matches the values that differ each time a record is made: IDs, secrets and times.
var madeAfresh = regexp.MustCompile(`"(id|user_id|password_hash|digest_secret|secret_sha256|query_secret_sha256|` +
	`sealed|created|issued|revoked|from)":"[^"]+"`)

// stored returns a line of JSON for each stored record.
func (at *install) stored() []string {
	at.t.Helper()
	db := at.open()
	defer db.Close()
	ctx := at.t.Context()
	keys, err := db.Keys(ctx, store.Signing)
	OK(at.t, err)
	algorithms := lists.Map(keys, func(key store.Key) string { return key.Certificate.PublicKeyAlgorithm.String() })
	current, err := db.Settings(ctx)
	OK(at.t, err)
	return slices.Concat(
		recordLines(at.t, "user", db.Users),
		recordLines(at.t, "party", db.RelyingParties().All),
		recordLines(at.t, "issuer", db.Issuers().All),
		recordLines(at.t, "client", db.Clients().All),
		recordLines(at.t, "policy", db.Policies().All),
		recordLines(at.t, "token", db.APITokens().All),
		recordLines(at.t, "card", db.Cards),
		[]string{fmt.Sprint("keys ", algorithms), fmt.Sprintf("settings %+v", current)},
	)
}

func recordLines[T any](t *testing.T, kind string, all func(context.Context) ([]T, error)) []string {
	t.Helper()
	records, err := all(t.Context())
	OK(t, err)
	return lists.Map(records, func(record T) string {
		text, err := json.Marshal(record)
		OK(t, err)
		// A relying party without a token type gets SAML 1.1, which is what the console's form then says.
		line := strings.Replace(string(text), `"version":"1.1",`, "", 1)
		line = stamp.ReplaceAllString(line, "${1}0")
		return kind + " " + madeAfresh.ReplaceAllString(line, `"$1":"*"`)
	})
}

func (at *install) lastActor() string {
	at.t.Helper()
	return jsonField(at.t, strings.Trim(at.mustRun("audit --limit 1 --json"), "[]\n"), "actor")
}
