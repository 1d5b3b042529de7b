package interop

import (
	"regexp"
	"testing"

	. "example.com/cardbridge/internal/testenv"
)

func TestADirectoryUserInTheAdminTools(t *testing.T) {
	s := startService(t)
	address := FreeAddress(t)
	slapd, certificate := newSlapd(t, directoryEntries(), "ldaps://"+address)
	slapd.background(t, address)
	s.sts("directory", "add", "corp", "--url", "ldaps://"+address, "--ca", certificate, "--base-dn", suffix,
		"--bind-dn", "cn=service,"+suffix, "--password-stdin")

	for name, test := range map[string]struct{ user, password, want string }{
		"a wrong password":         {"carol", "wrong", "refused that password"},
		"an unknown user":          {"nobody", awkwardPassword, "exactly one entry"},
		"a stored user's namesake": {"alice", awkwardPassword, "already another user's"},
	} {
		t.Run(name, func(t *testing.T) {
			attempt := s.command("directory", "test", "corp", "--user", test.user, "--password-stdin")
			attempt.stdin = test.password
			_, err := attempt.try(t)
			Fails(t, err, test.want)
		})
	}

	t.Run("their password is not changed here", func(t *testing.T) {
		agent := s.agent()
		page := agent.Submit(agent.Get(s.url+"/account/"), "username", "carol", "password", awkwardPassword)
		formToken := regexp.MustCompile(`name="form-token" value="([^"]+)"`).FindStringSubmatch(page.Text)[1]
		page = agent.Submit(Page{Action: page.URL}, "form-token", formToken, "action", "password",
			"current", awkwardPassword, "new", "long enough", "again", "long enough")
		Contains(t, page.Text, "Your password is kept in the directory; change it there")
	})
}
