package interop

import (
	"encoding/json"
	"fmt"
	"path/filepath"
	"testing"

	cdpbrowser "github.com/chromedp/cdproto/browser"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	. "example.com/cardbridge/internal/testenv"
	"example.com/cardbridge/internal/xml/ns"
	"example.com/cardbridge/proofkeys"
	"example.com/cardbridge/wstrust"
)

// fill sets a field as a paste would.
func (b *browser) fill(id, text string) {
	b.t.Helper()
	value, _ := json.Marshal(text)
	b.evaluate(fmt.Sprintf("document.getElementById(%q).value = %s", id, value))
}

func (b *browser) evaluate(script string) string {
	b.t.Helper()
	result, err := chromedp.Run(b.ctx, chromedp.Evaluate[string](script))
	OK(b.t, err)
	return result
}

func (b *browser) click(selector string) {
	b.t.Helper()
	b.do(chromedp.Click(chromedp.CSS(selector)))
}

func (b *browser) open(address, name, want string) {
	b.t.Helper()
	b.do(chromedp.Navigate(address))
	b.sees(name, want)
}

func TestTheConsoleInABrowser(t *testing.T) {
	const markup = `<img src=x onerror=alert(1)>Zoë`
	s := startService(t)
	b := newBrowser(t)
	s.sts("user", "update", "alice", "--admin")
	client, _ := s.client()
	token, err := client.Issue(t.Context(), wstrust.Request{AppliesTo: plainRP, KeyType: proofkeys.Bearer})
	OK(t, err)
	_, err = client.Issue(t.Context(), wstrust.Request{AppliesTo: "https://typo.example.test/"})
	Fails(t, err)
	signIn := func(name, password string) {
		b.sees("console-sign-in", "User name")
		b.fill("password", password)
		b.fill("username", name)
		b.press(kb.Enter)
	}
	b.do(chromedp.Navigate(s.url + "/admin/"))
	signIn("alice", awkwardPassword)
	Contains(t, b.sees("console-overview", "The last 24 hours"), "1 issued", "1 refused", "is not registered")

	b.open(s.url+"/admin/users", "console-users", "Add a user")
	b.fill("name", markup)
	b.fill("password", "a long password")
	b.fill("claims", "givenname = Zoë\nrole = <b>editor</b>")
	b.click("#add")
	b.sees("console-user", markup)
	b.click("#issue")
	b.sees("console-user", "Download")
	Equal(t, b.evaluate(`String(document.querySelectorAll("img[src=x], main b b").length)`), "0")
	downloads := t.TempDir()
	_, err = chromedp.CallBrowser(b.ctx, cdpbrowser.SetDownloadBehavior, cdpbrowser.SetDownloadBehaviorParams{Behavior: "allow", DownloadPath: downloads})
	OK(t, err)
	b.click("a.download")
	var saved []string
	Eventually(t, func() bool { saved, _ = filepath.Glob(downloads + "/*.crd"); return len(saved) == 1 })
	s.sts("selector", "import", saved[0], "--trust", s.signingCertificate, "--store", filepath.Join(downloads, "store"), "--passphrase-file", "-")

	b.open(s.url+"/admin/parties", "console-parties", "Add a relying party")
	b.fill("metadata", fmt.Sprintf(`<EntityDescriptor xmlns=%q entityID="https://wiki.example.test/"><SPSSODescriptor protocolSupportEnumeration="urn:oasis:names:tc:SAML:2.0:protocol">
		<AssertionConsumerService index="0" Binding="urn:oasis:names:tc:SAML:2.0:bindings:HTTP-POST" Location="https://wiki.example.test/acs"/></SPSSODescriptor></EntityDescriptor>`, ns.MD))
	b.fill("release", "givenname, role")
	b.click("#add")
	b.sees("console-party", "Reply URLs")
	Contains(t, s.sts("rp", "show", "https://wiki.example.test/"), "/acs", "role")

	b.open(s.url+"/admin/issuers", "console-issuers", "Trust an issuer")
	b.fill("keys", string(Read(t, s.rpCertificate)))
	b.fill("entity-id", "https://partner.example.test/")
	b.click("#add")
	b.sees("console-issuer", "Signs with")
	b.open(s.url+"/admin/keys", "console-keys", "Signing keys")
	b.click("#rotate")
	b.sees("console-keys", "Reschedule")
	b.open(s.url+"/admin/token", "console-token", "Paste a token")
	b.fill("token", string(token.XML))
	b.click("#explain")
	Contains(t, b.sees("console-token", "Issuer\t"), "It is signed by", "surname = Exämple")
	b.open(s.url+"/admin/cards", "console-cards", markup)
	b.open(s.url+"/admin/refusals", "console-refusals", "InvalidScope")
	b.open(s.url+"/admin/audit", "console-audit", "alice (console)")

	b.click("button[value=sign-out]")
	b.sees("signed-out", "You are signed out")
	b.open(s.url+"/sign-in", "console-sign-in", "User name")
	signIn(markup, "a long password")
	b.sees("account", "Your cards")
	b.open(s.url+"/admin/users", "console-forbidden", "for admins")
}
