package testenv

import (
	"cmp"
	"io"
	"maps"
	"net/http"
	"net/http/cookiejar"
	"net/url"
	"slices"
	"strings"
	"testing"

	"golang.org/x/net/html"
)

// An Agent is a browser without scripts. It keeps cookies, follows redirects,
// and submits the forms that pages submit by themselves.
type Agent struct {
	t      testing.TB
	Client *http.Client
	// Header goes with every request.
	Header http.Header
	// Hold, if not empty, stops the agent before it sends anything to an address that contains it.
	Hold string
}

// A Page is where an Agent came to rest.
type Page struct {
	Status    int
	URL, Text string
	Header    http.Header
	// Action and Fields are those of its first form, or of a redirect that was held.
	Action string
	Fields url.Values
}

// NewAgent returns an Agent with no cookies, which connects as client does.
func NewAgent(t testing.TB, client *http.Client) *Agent {
	jar, _ := cookiejar.New(nil) // It never fails.
	stop := func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
	return &Agent{
		t: t, Header: http.Header{}, Client: &http.Client{Transport: client.Transport, Jar: jar, CheckRedirect: stop},
	}
}

// Get goes to an address.
func (a *Agent) Get(address string) Page {
	a.t.Helper()
	return a.send(http.MethodGet, address, nil)
}

// Submit posts a page's form, with pairs of names and values filled in.
func (a *Agent) Submit(p Page, pairs ...string) Page {
	a.t.Helper()
	fields := url.Values{}
	maps.Copy(fields, p.Fields)
	for pair := range slices.Chunk(pairs, 2) {
		fields.Set(pair[0], pair[1])
	}
	return a.send(http.MethodPost, p.Action, fields)
}

func (a *Agent) send(method, address string, fields url.Values) Page {
	a.t.Helper()
	request, err := http.NewRequestWithContext(a.t.Context(), method, address, strings.NewReader(fields.Encode()))
	OK(a.t, err)
	request.Header = a.Header.Clone()
	request.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	response, err := a.Client.Do(request)
	OK(a.t, err)
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	OK(a.t, err)
	p := Page{
		Status: response.StatusCode,
		URL:    address,
		Text:   string(body),
		Header: response.Header,
		Fields: url.Values{},
	}
	p.readForm()
	_, refresh, _ := strings.Cut(response.Header.Get("Refresh"), "url=")
	redirect := cmp.Or(response.Header.Get("Location"), refresh)
	next, err := request.URL.Parse(cmp.Or(redirect, p.Action))
	OK(a.t, err)
	p.Action = next.String()
	switch {
	case a.Hold != "" && strings.Contains(strings.Split(p.Action, "?")[0], a.Hold):
		maps.Copy(p.Fields, next.Query())
	case redirect != "":
		return a.Get(p.Action)
	case strings.Contains(p.Text, ".submit()"):
		return a.Submit(p)
	}
	return p
}

func (p *Page) readForm() {
	document, _ := html.Parse(strings.NewReader(p.Text)) // Any text is HTML.
	forms := 0
	for n := range document.Descendants() {
		attribute := func(name string) string {
			if i := slices.IndexFunc(n.Attr, func(a html.Attribute) bool { return a.Key == name }); i >= 0 {
				return n.Attr[i].Val
			}
			return ""
		}
		if n.Type == html.ElementNode && n.Data == "form" {
			forms++
			if forms == 1 {
				p.Action = attribute("action")
			}
		} else if n.Data == "input" && forms == 1 && attribute("name") != "" {
			p.Fields.Set(attribute("name"), attribute("value"))
		}
	}
}
