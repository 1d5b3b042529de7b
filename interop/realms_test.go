package interop

import (
	"encoding/base64"
	"fmt"
	"strings"
	"testing"
	"time"

	"example.com/cardbridge/claims"
	. "example.com/cardbridge/internal/testenv"
	"example.com/cardbridge/proofkeys"
	"example.com/cardbridge/tokens"
	"example.com/cardbridge/tokens/saml20"
	"example.com/cardbridge/wstrust"
)

// people returns a directory with a service account and users, each given as a uid and further lines of LDIF.
func people(users map[string]string) string {
	entries := "dn: " + suffix + "\nobjectClass: domain\ndc: example\n\n"
	password := base64.StdEncoding.EncodeToString([]byte(awkwardPassword))
	users["service"] = ""
	for uid, more := range users {
		entries += fmt.Sprintf("dn: cn=%s,%s\nobjectClass: inetOrgPerson\n%s", uid, suffix, more)
		entries += fmt.Sprintf("uid: %s\nsn: Example\nuserPassword:: %s\n\n", uid, password)
	}
	return entries
}

func (s *service) addDirectory(t *testing.T, entries string, flags ...string) {
	t.Helper()
	address := FreeAddress(t)
	slapd, certificate := newSlapd(t, entries, "ldaps://"+address)
	slapd.background(t, address)
	s.sts(append([]string{
		"directory", "add", "corp", "--url", "ldaps://" + address, "--ca", certificate,
		"--base-dn", suffix, "--bind-dn", "cn=service," + suffix, "--password-stdin",
	}, flags...)...)
}

func TestARealmsTicketsFindOnlyTheUsersOfItsDirectory(t *testing.T) {
	k := startKDC(t)
	s := startService(t)
	s.sts("kerberos", "set", k.keytab, "--realm", realm)
	signIn := func(principal string) (string, error) {
		k.run("secret\n", "kinit", principal)
		request := s.command("token", "request", "--ca", s.tlsCertificate, "--applies-to", plainRP, "--url", s.url,
			"--kerberos")
		request.env = append(request.env, k.env...)
		return request.try(t)
	}
	signsInAs := func(principal, user string) {
		t.Helper()
		token, err := signIn(principal)
		OK(t, err)
		Contains(t, token, ">"+user+"<")
	}
	refused := func(principal string) {
		t.Helper()
		_, err := signIn(principal)
		Fails(t, err, "FailedAuthentication")
	}
	earlier, err := signIn("alice") // The realm has no directory yet.
	OK(t, err)

	s.addDirectory(t, people(map[string]string{"bob": ""}), "--domain", strings.ToLower(realm))
	signsInAs("bob", "bob")
	Contains(t, s.sts("doctor"), "a stored user needs --kerberos-name")
	refused("alice")
	client, _ := s.client()
	token, err := wstrust.ParseToken([]byte(earlier))
	OK(t, err)
	status, err := client.Validate(t.Context(), token, "")
	OK(t, err)
	Contains(t, status.Reason, "withdrawn")
	Eventually(t, func() bool { return strings.Contains(s.log.String(), "is not from the realm's directory") })
	s.sts("user", "update", "alice", "--kerberos-name", "alice@"+realm)
	signsInAs("alice", "alice")

	s.sts("user", "add", "bob", "--admin", "--password-stdin")
	refused("bob")
}

func TestAnIssuerCannotGiveADirectoryUsersAddressAsAName(t *testing.T) {
	s := startService(t)
	s.addDirectory(t, people(map[string]string{"bob": "mail: Bob@corp.test\n", "urn:partner!ada": ""}))
	certificate, _ := PairFiles(t, "partner")
	s.sts("issuer", "add", "urn:partner", "--cert", certificate, "--keep-subject")
	present := func(name string) error {
		pair := Pair(t, "partner")
		a := tokens.Assertion{Issuer: "urn:partner", Subject: tokens.Subject{
			Name:          tokens.NameID{Value: name, Format: tokens.FormatEmail},
			Confirmations: []tokens.Confirmation{{Method: tokens.Bearer}},
		}}
		a.Conditions = tokens.Conditions{
			NotOnOrAfter: time.Now().Add(time.Minute), AudienceRestrictions: [][]string{{s.url + "/trust"}},
		}
		a.Claims.Add(claims.GivenName, "Someone")
		signed, err := saml20.Sign(a, saml20.SignOptions{Key: pair.Key, Certificate: pair.Certificate})
		OK(t, err)
		client, _ := s.client()
		client.Username = ""
		client.Token, err = wstrust.ParseToken(signed)
		OK(t, err)
		_, err = client.Issue(t.Context(), wstrust.Request{AppliesTo: plainRP, KeyType: proofkeys.Bearer})
		return err
	}
	OK(t, present("*@corp.test"))
	Fails(t, present("bob@corp.test"), "name of a user here")

	client, _ := s.client()
	client.Username = "urn:partner!ada"
	client.Password = awkwardPassword
	_, err := client.Issue(t.Context(), wstrust.Request{AppliesTo: plainRP, KeyType: proofkeys.Bearer})
	Fails(t, err, "knows someone else")
}

func TestATokenEndsWhenActiveDirectorySetsANewPassword(t *testing.T) {
	s := startService(t)
	entry := func(set string) string {
		return people(map[string]string{"bob": "objectClass: user\nsAMAccountName: bob\nobjectGUID: 0000000000000001\n" +
			"userAccountControl: 512\npwdLastSet: " + set + "\n"})
	}
	s.addDirectory(t, entry("1"), "--active-directory")
	client, _ := s.client()
	bob := *client
	bob.Username = "bob"
	bob.Password = awkwardPassword
	token, err := bob.Issue(t.Context(), wstrust.Request{AppliesTo: plainRP, KeyType: proofkeys.Bearer})
	OK(t, err)
	// A second server stands for the same directory at a later time.
	for set, valid := range map[string]bool{"1": true, "2": false} {
		s.sts("directory", "remove", "corp")
		s.addDirectory(t, entry(set), "--active-directory")
		status, err := client.Validate(t.Context(), token, "")
		OK(t, err)
		Equal(t, status.Valid, valid)
	}
}

func TestDirectoryUsersWhoShareAnAddressDoNotShareAName(t *testing.T) {
	s := startService(t)
	s.sts("rp", "update", plainRP, "--reply-url", plainRP+"acs", "--name-format", "email", "--release", "emailaddress")
	users := map[string]string{
		"carol": "mail: carol@corp.test\n",
		"gina":  "mail: gina@corp.test\n",
		"ada":   "mail: gina@corp.test\n",
		"hank":  "mail: off@corp.test\n",
		"eve":   "mail: carol\n",
	}
	nameOf := func(user string) string {
		client, _ := s.client()
		browser := NewAgent(t, client.HTTPClient)
		browser.Hold = plainRP
		page := browser.Get(s.url + "/wsfed?wa=wsignin1.0&wtrealm=" + plainRP)
		page = browser.Submit(page, "username", user, "password", awkwardPassword)
		return page.Fields.Get("wresult") + page.Text
	}
	s.addDirectory(t, people(users))
	s.sts("user", "add", "off", "--password-stdin", "--claim", "emailaddress=off@corp.test", "--disabled")
	Contains(t, nameOf("carol"), ">carol@corp.test</saml:NameIdentifier>")
	for _, user := range []string{"ada", "gina", "eve", "hank"} {
		Contains(t, nameOf(user), "knows someone else")
	}
}
