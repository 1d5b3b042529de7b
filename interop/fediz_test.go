package interop

import (
	"fmt"
	"html"
	"strings"
	"testing"

	"example.com/cardbridge/claims"
	. "example.com/cardbridge/internal/testenv"
)

// fedizSite is where Fediz believes that it runs. The agents stop before they would go there.
const fedizSite = "https://127.0.0.1:1/"

// A fediz is a JVM with one site at a time, beside our service.
type fediz struct {
	*jvm
	s                    *service
	keys, trustedIssuers string
}

// A fedizReply is a form that a browser brings back to the site.
type fedizReply struct {
	URL     string `json:"url"`
	Action  string `json:"action,omitempty"`
	Message string `json:"message"`
	State   string `json:"state"`
}

func TestFediz(t *testing.T) {
	f := &fediz{jvm: startJVM(t, "cxf", "Fediz"), s: startService(t)}
	f.keys = f.keyStore(t, map[string]keyEntry{"site": {f.s.rpCertificate, f.s.rpKey}})
	f.trustedIssuers = f.keyStore(t, map[string]keyEntry{"sts": {Certificate: f.s.signingCertificate}})

	const saml11, saml20 = "urn:oasis:names:tc:SAML:1.0:assertion", "urn:oasis:names:tc:SAML:2.0:assertion"
	encrypted := []string{"--preset", "cxf", "--encryption-cert", f.s.rpCertificate}
	bare := append([]string{"--quirk", "bare-encrypted-data"}, encrypted...)
	wreq := fmt.Sprintf(`<RequestSecurityToken xmlns=%q><TokenType>%s</TokenType></RequestSecurityToken>`, trust13, saml20Type)
	askForSAML20 := "<request>" + html.EscapeString(wreq) + "</request>"
	cases := []struct {
		name, settings string
		flags          []string
		sent           string
	}{
		{"saml11", "", nil, saml11},
		{"saml20-by-wreq", askForSAML20, nil, saml20},
		{"saml11-encrypted", "", encrypted, "EncryptedData"},
		{"saml20-encrypted", askForSAML20, bare, "EncryptedData"},
	}
	for _, tc := range cases {
		t.Run("WS-Federation,"+tc.name, func(t *testing.T) {
			realm := "urn:fediz:" + tc.name
			f.s.in(t).sts(append([]string{"rp", "add", realm, "--reply-url", fedizSite + "signin", "--release", "surname"}, tc.flags...)...)
			f.configureWSFederation(t, realm, tc.settings)
			a, reply := f.signIn(t)
			Contains(t, reply.Message, tc.sent)
			Equal(t, f.accept(t, reply), "alice")
			f.signOut(t, a)
			f.checkSignedOut(t, a)
		})
	}

	t.Run("an altered token", func(t *testing.T) {
		f.s.in(t).sts("rp", "add", "urn:fediz:altered", "--reply-url", fedizSite+"signin")
		f.configureWSFederation(t, "urn:fediz:altered", "")
		_, reply := f.signIn(t)
		reply.Message = Replace(t, reply.Message, ">alice<", ">admin<")
		Fails(t, f.try(t, "accept", reply, nil), "ProcessingException")
	})

	t.Run("registered by its metadata", func(t *testing.T) {
		f.configureWSFederation(t, "urn:fediz:metadata", "")
		var metadata string
		f.do(t, "metadata", fedizSite+"FederationMetadata/2007-06/FederationMetadata.xml", &metadata)
		add := []string{"rp", "add", "--metadata", Write(t, "metadata.xml", []byte(metadata)), "--metadata-cert", f.s.rpCertificate, "--release", "surname"}
		_, err := f.s.command(add...).try(t)
		Fails(t, err, "SHA-1", "--algorithms legacy")
		f.s.in(t).sts(append(add, "--algorithms", "legacy")...)
		_, reply := f.signIn(t)
		Equal(t, f.accept(t, reply), "alice")
	})

	t.Run("SAML 2.0", func(t *testing.T) {
		const realm = "urn:fediz:saml"
		f.s.in(t).sts("rp", "add", realm, "--reply-url", fedizSite+"signin", "--logout-url", fedizSite+"logout",
			"--signing-cert", f.s.rpCertificate, "--signs-requests", "--release", "surname")
		f.configure(t, realm, fmt.Sprintf(`<protocol xsi:type="samlProtocolType" version="2.0">
			<realm>%s</realm><issuer>%s/saml2/sso</issuer><reply>/signin</reply>
			<signRequest algorithm="RSA_SHA256">true</signRequest>
			<disableDeflateEncoding>true</disableDeflateEncoding>
			<doNotEnforceKnownIssuer>true</doNotEnforceKnownIssuer>
			<issuerLogoutURL>%[2]s/saml2/slo</issuerLogoutURL></protocol>`, realm, f.s.url))
		a, reply := f.signIn(t)
		Lacks(t, f.accept(t, reply), "alice") // Fediz asks for a persistent pseudonym.
		page := f.signOut(t, a)
		Equal(t, page.Fields.Has("SAMLResponse"), true)
		f.checkSignedOut(t, a)
	})
}

func (f *fediz) configure(t *testing.T, realm, protocol string) {
	t.Helper()
	fill := strings.NewReplacer("$REALM", realm, "$TRUST_STORE", f.trustedIssuers, "$KEY_STORE", f.keys, "$PROTOCOL", protocol)
	f.do(t, "configure", fill.Replace(string(Read(t, "testdata/java/fediz_config.xml"))), nil)
}

func (f *fediz) configureWSFederation(t *testing.T, realm, settings string) {
	t.Helper()
	f.configure(t, realm, fmt.Sprintf(`<protocol xsi:type="federationProtocolType" version="1.2">
		<applicationServiceURL>%ssignin</applicationServiceURL>
		<realm>%s</realm><issuer>%s/wsfed</issuer><reply>/signin</reply>%s</protocol>`, fedizSite, realm, f.s.url, settings))
}

// redirect returns where Fediz sends a visitor of a page deep in the site.
func (f *fediz) redirect(t *testing.T, operation string) (address string) {
	t.Helper()
	f.do(t, operation, fedizSite+"reports/2030", &address)
	return address
}

// signIn signs alice in, and returns her browser and what it would post to the site.
func (f *fediz) signIn(t *testing.T) (*Agent, fedizReply) {
	t.Helper()
	a := NewAgent(t, f.s.httpClient())
	a.Hold = fedizSite
	page := a.Get(f.redirect(t, "sign-in"))
	Contains(t, page.Text, `name="password"`)
	page = a.Submit(page, "username", "alice", "password", awkwardPassword)
	Equal(t, page.Action, fedizSite+"signin")
	form := page.Fields
	if form.Has("SAMLResponse") {
		return a, fedizReply{URL: page.Action, Message: form.Get("SAMLResponse"), State: form.Get("RelayState")}
	}
	return a, fedizReply{page.Action, form.Get("wa"), form.Get("wresult"), form.Get("wctx")}
}

// accept has Fediz check a reply, and returns the name of the visitor.
func (f *fediz) accept(t *testing.T, reply fedizReply) (name string) {
	t.Helper()
	var visitor struct {
		Name   string
		Claims map[string]string
	}
	f.do(t, "accept", reply, &visitor)
	Equal(t, visitor.Claims[claims.Surname], "Exämple")
	return visitor.Name
}

// signOut checks that alice has a session, and follows Fediz's request to end it.
func (f *fediz) signOut(t *testing.T, a *Agent) Page {
	t.Helper()
	Equal(t, a.Get(f.redirect(t, "sign-in")).Action, fedizSite+"signin")
	return a.Get(f.redirect(t, "sign-out"))
}

func (f *fediz) checkSignedOut(t *testing.T, a *Agent) {
	t.Helper()
	Contains(t, a.Get(f.redirect(t, "sign-in")).Text, `name="password"`)
}
