package main

import (
	"crypto"
	"crypto/x509"
	"regexp"
	"strings"
	"testing"
	"time"

	"example.com/cardbridge/internal/base/algorithm"
	"example.com/cardbridge/internal/core/refusal"
	"example.com/cardbridge/internal/secrets/keyfile"
	"example.com/cardbridge/internal/service/admin"
	"example.com/cardbridge/internal/service/bridge"
	. "example.com/cardbridge/internal/testenv"
	"example.com/cardbridge/internal/wire/saml"
	"example.com/cardbridge/internal/xml/xmldsig"
	"example.com/cardbridge/internal/xml/xmlenc"
	"example.com/cardbridge/internal/xml/xmltree"
	"example.com/cardbridge/tokens"
)

var advisedCommand = regexp.MustCompile("`sts ([^`]+)`")

// follow runs the command that a message names.
func (at *install) follow(message string) string {
	at.t.Helper()
	match := advisedCommand.FindStringSubmatch(message)
	if match == nil {
		at.t.Fatalf("no command is named in: %s", message)
	}
	return at.mustRun(match[1])
}

// partnersToken returns a SAML 1.1 token that names its subject, and says nothing more.
func partnersToken(t *testing.T, options saml.WriteOptions) []byte {
	t.Helper()
	now := time.Now()
	a := tokens.Assertion{Version: tokens.SAML11, ID: "_1", Issuer: "urn:partner", IssueInstant: now}
	a.Subject.Name.Value = "grace"
	a.Subject.Confirmations = []tokens.Confirmation{{Method: tokens.Bearer}}
	a.Conditions = tokens.Conditions{NotOnOrAfter: now.Add(time.Hour), AudienceRestrictions: [][]string{{"urn:sts"}}}
	options.Signer.Key = Pair(t, "partner").Key
	e, err := saml.Write(a, options)
	OK(t, err)
	data, err := xmltree.Marshal(e)
	OK(t, err)
	return data
}

// causeOfRefusal returns what the log would say of a token, or "" if it passes.
func (at *install) causeOfRefusal(token []byte) string {
	at.t.Helper()
	db := at.open()
	defer db.Close()
	env, err := admin.New(db).Env(at.t.Context())
	OK(at.t, err)
	_, err = bridge.New(env).VerifyWithoutProofOrAudience(at.t.Context(), token)
	if refused, ok := refusal.As(err); ok {
		Lacks(at.t, refused.Message, "`sts ")
		return refused.ForAdmin()
	}
	OK(at.t, err)
	return ""
}

func (at *install) encryptionCertificate() *x509.Certificate {
	at.t.Helper()
	certificates, err := keyfile.Certificates([]byte(at.mustRun("key export --encryption")))
	OK(at.t, err)
	return certificates[0]
}

func TestTheCommandThatAMessageNamesHelps(t *testing.T) {
	f := newFixture(t)
	t.Run("an issuer signs with SHA-1", func(t *testing.T) {
		at := f.copy(t)
		token := partnersToken(t, saml.WriteOptions{Signer: xmldsig.Signer{Hash: crypto.SHA1}})
		at.follow(at.causeOfRefusal(token))
		Equal(t, at.causeOfRefusal(token), "")
	})
	t.Run("the console explains such a token", func(t *testing.T) {
		at := f.copy(t)
		token := partnersToken(t, saml.WriteOptions{Signer: xmldsig.Signer{Hash: crypto.SHA1}})
		db := at.open()
		defer db.Close()
		explanation, err := admin.New(db).ExplainToken(t.Context(), token)
		OK(t, err)
		at.follow(explanation.Refusal)
		Equal(t, at.causeOfRefusal(token), "")
	})
	t.Run("an issuer encrypts with AES-CBC", func(t *testing.T) {
		at := f.copy(t)
		us := &xmlenc.Recipient{Certificate: at.encryptionCertificate(), Profile: algorithm.Compatible}
		token := partnersToken(t, saml.WriteOptions{Recipient: us, Encrypt: true})
		Lacks(t, at.causeOfRefusal(token), "compatible")
		at.follow(at.causeOfRefusal(token))
		Equal(t, at.causeOfRefusal(token), "")
	})
	t.Run("a relying party signs with SHA-1", func(t *testing.T) {
		at := f.copy(t)
		at.mustRun("rp add 'urn:a;b'")
		weak := algorithm.NameSigner(algorithm.Modern.Allow("SHA-1", algorithm.Legacy), "urn:a;b")
		cause := new(refusal.Error).WithRemedy(weak, refusal.RelyingParty).ForAdmin()
		Contains(t, cause, "'urn:a;b'")
		Contains(t, at.follow(cause), "legacy")
	})
	t.Run("a site cannot read AES-GCM", func(t *testing.T) {
		at := f.copy(t)
		added := at.mustRun("rp add urn:site --encryption-cert $CERT_FILE")
		Contains(t, added, "AES-GCM")
		Lacks(t, at.follow(added), "AES-GCM")
	})
	t.Run("a claim has a carriage return", func(t *testing.T) {
		at := f.copy(t)
		at.mustRun("user update alice --claim 'givenname=A\r\nB'")
		const explain = "rp explain https://app.test/ --user alice"
		at.follow(at.mustRun(explain))
		Lacks(t, at.mustRun(explain), "carriage return", `\r`)
	})
	t.Run("the next key is ECDSA", func(t *testing.T) {
		at := f.copy(t)
		Lacks(t, at.follow(at.mustRun("key rotate --type ecdsa")), "ECDSA")
		Lacks(t, at.mustRun("key rotate"), "warning")
	})
	t.Run("a conversion has nothing to state", func(t *testing.T) {
		at := f.copy(t)
		file := Write(t, "token.xml", partnersToken(t, saml.WriteOptions{}))
		Contains(t, at.mustRun("token convert --to saml11 '"+file+"'"), ".NET cannot read")
		Lacks(t, at.mustRun("token convert --to saml20 '"+file+"'"), ".NET cannot read")
	})
}

func TestTheCommandsOfTheDotNetGuideRun(t *testing.T) {
	at := newFixture(t).copy(t)
	guide := string(Read(t, Root()+"/docs/dotnet.md"))
	commands := regexp.MustCompile(`(?m)^sts (rp|config) .*$`).FindAllString(guide, -1)
	Equal(t, len(commands) > 0, true)
	for _, command := range commands {
		command = strings.ReplaceAll(command, "site-metadata.xml", "$METADATA_FILE")
		command = regexp.MustCompile(`\S+\.pem`).ReplaceAllLiteralString(command, "$CERT_FILE")
		at.mustRun(strings.TrimPrefix(command, "sts "))
	}
}

func TestTheCommandsOfTheJavaGuideRun(t *testing.T) {
	at := newFixture(t).copy(t)
	guide := string(Read(t, Root()+"/docs/java.md"))
	commands := regexp.MustCompile(`(?m)^sts .*$`).FindAllString(guide, -1)
	Equal(t, len(commands) > 0, true)
	for _, command := range commands {
		command = regexp.MustCompile(`\S+\.pem`).ReplaceAllLiteralString(command, "$CERT_FILE")
		at.mustRun(strings.TrimPrefix(command, "sts "))
	}
}
