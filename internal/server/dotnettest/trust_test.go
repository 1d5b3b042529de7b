package dotnettest

import (
	"encoding/base64"
	"io"
	"net/http"
	"strings"

	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/secrets/password"
	"example.com/cardbridge/internal/service/admin"
	. "example.com/cardbridge/internal/testenv"
	"example.com/cardbridge/internal/wire/kerberos/kerberostest"
	"example.com/cardbridge/tokens"
)

func trustChecks() map[string]check {
	return map[string]check{
		"msal-net-rst-password": issuesByPassword,
		"adal-net-rst-password": issuesByPassword,
		"msal-net-rst-windows":  issuesByKerberos,
		"adal-net-rst-windows":  issuesByKerberos,
	}
}

const microsoftOnline = "urn:federation:MicrosoftOnline"

// post sends the capture with its own headers, and returns the challenge and the body of the answer.
func (s *scene) post(authorization string) (challenge, body string) {
	s.t.Helper()
	lines := strings.Split(strings.TrimSpace(s.read(s.Headers)), "\n")
	address := serviceURL + strings.Fields(lines[0])[1]
	request, err := http.NewRequestWithContext(s.t.Context(), http.MethodPost, address, strings.NewReader(s.read(s.File)))
	OK(s.t, err)
	for _, line := range lines[1:] {
		name, value, _ := strings.Cut(line, ":")
		request.Header.Set(name, strings.TrimSpace(value))
	}
	if authorization != "" {
		request.Header.Set("Authorization", authorization)
	}
	response, err := s.Agent.Client.Do(request)
	OK(s.t, err)
	defer response.Body.Close()
	text, err := io.ReadAll(response.Body)
	OK(s.t, err)
	if response.StatusCode == http.StatusUnauthorized {
		challenge = response.Header.Get("WWW-Authenticate")
	}
	return challenge, string(text)
}

func (s *scene) checkIssued(authorization, user string) {
	s.t.Helper()
	_, body := s.post(authorization)
	token := s.verified(body, microsoftOnline)
	Equal(s.t, token.Version, tokens.SAML11)
	Equal(s.t, token.Subject.Name.Value, user)
}

func issuesByPassword(s *scene) {
	s.addParty(microsoftOnline, admin.PartyChange{})
	hash, err := password.Hash("a long password")
	OK(s.t, err)
	s.AddUser("bob@example.test", func(bob *model.User) { bob.PasswordHash = hash })
	s.checkIssued("", "bob@example.test")
}

// issuesByKerberos brings a ticket of its own, since the captures have none.
func issuesByKerberos(s *scene) {
	s.addParty(microsoftOnline, admin.PartyChange{})
	keytab := kerberostest.Keytab(s.t, "HTTP/localhost")
	_, err := s.admin.ChangeKerberos(s.t.Context(), admin.KerberosChange{Keytab: keytab, Realm: new(kerberostest.Realm)})
	OK(s.t, err)
	challenge, _ := s.post("")
	Equal(s.t, challenge, "Negotiate")
	client := kerberostest.New(s.t, kerberostest.Request{Keytab: keytab, At: s.Clock.Now()})
	s.checkIssued("Negotiate "+base64.StdEncoding.EncodeToString(client.Token), "alice")
}
