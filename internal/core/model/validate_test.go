package model_test

import (
	"strings"
	"testing"
	"time"

	"example.com/cardbridge/cards"
	"example.com/cardbridge/claims"
	"example.com/cardbridge/internal/core/model"
	. "example.com/cardbridge/internal/testenv"
	"example.com/cardbridge/internal/wire/metadata"
	"example.com/cardbridge/proofkeys"
	"example.com/cardbridge/tokens"
)

// A flaw is an edit that makes a valid record invalid, with words of the error.
type flaw[T any] struct {
	edit func(*T)
	want string
}

func checkFlaws[T interface{ Validate() error }](t *testing.T, valid T, flaws map[string]flaw[T]) {
	t.Helper()
	OK(t, valid.Validate())
	for name, f := range flaws {
		t.Run(name, func(t *testing.T) {
			record := valid
			f.edit(&record)
			Fails(t, record.Validate(), f.want)
		})
	}
}

func certificate(t *testing.T, name string) model.Certificate {
	t.Helper()
	return model.Certificate{Certificate: Pair(t, name).Certificate}
}

func TestInvalidUsers(t *testing.T) {
	type user = model.User
	named := func(name string) func(*user) { return func(u *user) { u.Name = name } }
	claim := func(claimType, value string) func(*user) { return func(u *user) { u.Claims.Add(claimType, value) } }
	link := func(authority, subject string) func(*user) {
		return func(u *user) { u.Links = []model.Link{{Authority: authority, Subject: subject}} }
	}
	checkFlaws(t, user{Name: "alice"}, map[string]flaw[user]{
		"no name":                     {named(""), "1 to 256 bytes"},
		"a long name":                 {named(strings.Repeat("a", 257)), "1 to 256 bytes"},
		"a space after the name":      {named("alice "), "white space"},
		"a name that is not UTF-8":    {named("al\xffce"), "not UTF-8"},
		"a tab in the name":           {named("al\tice"), "control character"},
		"a claim by its short name":   {claim("givenname", "Alice"), "as its URI"},
		"a PPID":                      {claim(claims.PPID, "AAAA"), "cannot be set"},
		"a value that XML forbids":    {claim(claims.Role, "\x00"), "cannot go in a token"},
		"a link to nobody":            {link("urn:partner", ""), "not a subject's name"},
		"a principal without a realm": {link(model.KerberosAuthority, "alice"), "Kerberos principal"},
		"an unknown quirk":            {func(u *user) { u.Quirks = []model.Quirk{"odd"} }, "no quirk"},
		"a weak certificate": {
			func(u *user) { u.Certificates = []model.Certificate{certificate(t, "weak")} }, "the certificate",
		},
	})
}

func TestInvalidRelyingParties(t *testing.T) {
	type party = model.RelyingParty
	named := func(name string) func(*party) { return func(p *party) { p.EntityID = name } }
	replyAt := func(address string) func(*party) { return func(p *party) { p.ReplyURLs = []string{address} } }
	checkFlaws(t, party{EntityID: "urn:rp"}, map[string]flaw[party]{
		"no entity ID":                   {named(""), "must be a URI"},
		"a long entity ID":               {named(strings.Repeat("a", 1025)), "must be a URI"},
		"a space in the entity ID":       {named("urn:r p"), "must be a URI"},
		"an entity ID that is not UTF-8": {named("urn:\xff"), "must be a URI"},
		"a negative lifetime":            {func(p *party) { p.Lifetime = -1 }, "negative"},
		"nothing to pin":                 {func(p *party) { p.PinEncryption = true }, "to pin"},
		"nothing to sign with":           {func(p *party) { p.SignsRequests = true }, "no signing certificate"},
		"a reply URL that is no URL":     {replyAt("https://%"), "reply URL"},
		"a reply URL without TLS":        {replyAt("http://rp.test/"), "reply URL"},
		"a logout URL without TLS": {
			func(p *party) { p.Endpoints = metadata.Endpoints{{URL: "http://rp.test/"}} }, "logout URL",
		},
		"a weak encryption key": {
			func(p *party) { p.EncryptionCertificate = certificate(t, "weak") }, "the encryption certificate",
		},
		"a weak signing key": {
			func(p *party) { p.SigningCertificates = []model.Certificate{certificate(t, "weak")} }, "a signing certificate",
		},
	})
}

func TestInvalidIssuers(t *testing.T) {
	type issuer = model.TrustedIssuer
	keys := func(name string) []model.PublicKey {
		return []model.PublicKey{{Key: proofkeys.FromCertificate(Pair(t, name).Certificate)}}
	}
	named := func(name string) func(*issuer) { return func(i *issuer) { i.EntityID = name } }
	checkFlaws(t, issuer{EntityID: "urn:partner", Keys: keys("ec")}, map[string]flaw[issuer]{
		"the name of personal cards":  {named(tokens.SelfIssuer), "cannot be the name"},
		"the name for any issuer":     {named("*"), "cannot be the name"},
		"the name of Kerberos links":  {named(model.KerberosAuthority), "cannot be the name"},
		"nowhere to sign in":          {func(i *issuer) { i.Label = "Partner" }, "sign-on address"},
		"a negative session lifetime": {func(i *issuer) { i.SessionLifetime = -1 }, "negative"},
		"no key":                      {func(i *issuer) { i.Keys = nil }, "at least one signing key"},
		"a weak key":                  {func(i *issuer) { i.Keys = keys("weak") }, "a signing key"},
	})
}

func TestInvalidDirectories(t *testing.T) {
	type directory = model.Directory
	at := func(address string) func(*directory) { return func(d *directory) { d.URLs = []string{address} } }
	mapping := func(attribute, claim string) func(*directory) {
		return func(d *directory) { d.Attributes = []model.AttributeMapping{{Attribute: attribute, Claim: claim}} }
	}
	valid := directory{Name: "corp", URLs: []string{"ldaps://ldap.test"}, BaseDN: "dc=test"}
	checkFlaws(t, valid, map[string]flaw[directory]{
		"no URL":                      {func(d *directory) { d.URLs = nil }, "needs a URL"},
		"no base":                     {func(d *directory) { d.BaseDN = "" }, "base DN"},
		"no URL at all":               {at("ldaps://%"), "ldaps://HOST"},
		"another scheme":              {at("https://ldap.test"), "ldaps://HOST"},
		"no host":                     {at("ldaps://:636"), "ldaps://HOST"},
		"a password in the URL":       {at("ldaps://a:b@ldap.test"), "ldaps://HOST"},
		"a filter as an attribute":    {mapping("mail)(uid=*", claims.EmailAddress), "not an attribute's name"},
		"an attribute as the PPID":    {mapping("mail", claims.PPID), "mapped to the PPID"},
		"a negative timeout":          {func(d *directory) { d.Timeout = -1 }, "timeout"},
		"a long timeout":              {func(d *directory) { d.Timeout = time.Hour }, "timeout"},
		"an account with no password": {func(d *directory) { d.BindDN = "cn=sts" }, "anonymous"},
		"a colon in the name":         {func(d *directory) { d.Name = "a:b" }, "directory name"},
	})
}

func TestInvalidCards(t *testing.T) {
	type card = model.Card
	checkFlaws(t, card{Issued: time.Unix(1000, 0)}, map[string]flaw[card]{
		"a notice that is no URL": {func(c *card) { c.PrivacyURL = "https://%" }, "privacy notice"},
		"a notice without TLS":    {func(c *card) { c.PrivacyURL = "http://sts.test/" }, "privacy notice"},
		"no time to be used":      {func(c *card) { c.Expires = c.Issued }, "before it is issued"},
		"no certificate":          {func(c *card) { c.Credential.Kind = cards.X509 }, "needs a certificate"},
		"no personal card":        {func(c *card) { c.Credential.Kind = cards.SelfIssued }, "PPID and key"},
	})
}

func TestAPersonalCardNeedsAPPID(t *testing.T) {
	for name, ppid := range map[string]string{"empty": "", "base64 only at its start": "AAAA!!!!"} {
		t.Run(name, func(t *testing.T) {
			_, err := model.NewPersonalCard(ppid, Pair(t, "ec").Key.Public())
			Fails(t, err, "a PPID is base64")
		})
	}
}
