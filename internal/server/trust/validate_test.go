package trust_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/ststest"
	. "example.com/cardbridge/internal/testenv"
	"example.com/cardbridge/internal/wire/soap"
	"example.com/cardbridge/internal/wire/wssec"
	"example.com/cardbridge/internal/xml/ns"
	"example.com/cardbridge/internal/xml/xmltree"
	"example.com/cardbridge/tokens"
)

const wantsToken = `<TokenType>` + string(tokens.TypeSAML20WSS) + `</TokenType>` + bearer

var wrongPassword = strings.Replace(username, ststest.Password, "wrong", 1)

// validateAs has a service ask about a credential, as CXF's STSTokenValidator does.
func (s scene) validateAs(header, target string, parameters ...string) ststest.Reply {
	s.t.Helper()
	content := strings.Join(parameters, "") + "<ValidateTarget>" + target + "</ValidateTarget>"
	return s.Post(s.t, Replace(s.t, envelope("<o:Security>"+header+"</o:Security>", content), "/Issue<", "/Validate<"))
}

func (s scene) validate(target string, parameters ...string) ststest.Reply {
	s.t.Helper()
	return s.validateAs(Replace(s.t, username, "alice", "portal"), target, parameters...)
}

func (s scene) trustPortal() {
	s.EditParty(ststest.PlainRP, func(p *model.RelyingParty) { p.OnBehalfOf = []string{"Portal"} })
}

func TestOnlyAServiceWithTheRightHasCredentialsChecked(t *testing.T) {
	s := newScene(t)
	s.Set("account-failures", "1")
	s.EditParty(ststest.PlainRP, func(p *model.RelyingParty) { p.ActAs = []string{"portal"} })
	for _, target := range []string{username, wrongPassword, binaryCertificate(t, "proof")} {
		s.validate(target).Refused("RequestFailed", "--allow-on-behalf-of")
		s.validate(target, plainScope).Refused("RequestFailed", "not allowed")
	}
	s.validate(wrongPassword, plainScope, wantsToken).Refused("RequestFailed", "not allowed")

	s.trustPortal()
	s.validate(username, scope(ststest.EncryptedRP)).Refused("RequestFailed", "not allowed")
	// The guesses above were not tried, so they did not count.
	Equal(t, s.validate(username).Granted().Status.Valid, true)
	Equal(t, s.validate(username, plainScope).Granted().Status.Valid, true)
}

func TestTheRightToHaveCredentialsCheckedIsTheUsersOwn(t *testing.T) {
	s := newScene(t)
	s.trustPortal()
	s.EditUser("portal", func(u *model.User) { u.Links = []model.Link{{Authority: ststest.Partner, Subject: "alice"}} })
	Equal(t, s.validateAs(s.PartnerToken(tokens.SAML20, nil), username).Granted().Status.Valid, true)
	delegated := s.PartnerToken(tokens.SAML20, func(a *tokens.Assertion) {
		a.Conditions.Delegates = []tokens.Delegate{{Name: tokens.NameID{Value: "mallory"}}}
	})
	s.validateAs(delegated, username).Refused("RequestFailed", "not allowed")
}

func TestGuessesThroughValidateCountAgainstTheAccount(t *testing.T) {
	s := newScene(t)
	s.trustPortal()
	s.Set("account-failures", "2")
	unknown := *s.validate(Replace(t, username, "alice", "nobody")).Granted().Status
	Equal(t, unknown.Valid, false)
	for range 2 {
		Equal(t, *s.validate(wrongPassword).Granted().Status, unknown)
	}
	Contains(t, fmt.Sprint(s.validate(username).Granted().Status), "false", "Too many")
	s.Post(t, request(plainScope, bearer)).Refused("FailedAuthentication", "Too many")
	Contains(t, s.Log.String(), `"credential validated"`, `"caller":"portal","user":"alice","valid":false`)
	Lacks(t, s.Log.String(), ststest.Password)
}

func TestAValidatedDigestPassesOnce(t *testing.T) {
	s := newScene(t)
	s.trustPortal()
	s.EditUser("alice", func(u *model.User) { s.Store.SetDigestSecret(u, "secret") })
	message := soap.New(ns.SOAP12)
	wssec.Add(message, s.Clock.Now()).AddDigest("alice", "secret", s.Clock.Now())
	digest, err := xmltree.Marshal(message.Root.FindElement("//UsernameToken"))
	OK(t, err)
	Equal(t, s.validate(string(digest)).Granted().Status.Valid, true)
	s.validate(string(digest)).Refused("InvalidSecurity")
}

func TestValidateTurnsAPasswordIntoAToken(t *testing.T) {
	s := newScene(t)
	s.trustPortal()
	reply := s.validate(username, plainScope, wantsToken)
	Equal(t, reply.Granted().Status.Valid, true)
	Equal(t, s.Check(t, []byte(reply.Text)).Subject.Name.Value, "alice")
	s.validate(wrongPassword, plainScope, wantsToken).Refused("FailedAuthentication")
}

func TestValidateGivesACertificatesStatusAndNoToken(t *testing.T) {
	s := newScene(t)
	s.trustPortal()
	certificate := Pair(t, "proof").Certificate
	token := binaryCertificate(t, "proof")
	valid := func() bool { return s.validate(token).Granted().Status.Valid }
	Equal(t, valid(), false)
	s.EditUser("alice", func(u *model.User) { u.Certificates = []model.Certificate{{Certificate: certificate}} })
	Equal(t, valid(), true)
	s.validate(token, plainScope, wantsToken).Refused("InvalidRequest", "gets no token")
	s.validate(Replace(t, token, ">MI", ">AA")).Refused("InvalidRequest")

	s.EditUser("alice", func(u *model.User) { u.Disabled = true })
	Equal(t, valid(), false)
	s.EditUser("alice", func(u *model.User) { u.Disabled = false })
	s.Clock.Set(certificate.NotAfter.Add(time.Hour))
	Equal(t, valid(), false)
}
