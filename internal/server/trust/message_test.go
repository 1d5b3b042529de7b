package trust_test

import (
	"crypto"
	"crypto/rand"
	"crypto/x509"
	"crypto/x509/pkix"
	"math/big"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"example.com/cardbridge/internal/base/algorithm"
	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/ststest"
	"example.com/cardbridge/internal/ststest/wsclient"
	. "example.com/cardbridge/internal/testenv"
	"example.com/cardbridge/internal/xml/xmlenc"
)

func TestEveryBindingWithEveryCredential(t *testing.T) {
	s := newProtectedScene(t)
	credentials := map[string]func() []edit{
		"symmetric, password":         func() []edit { return []edit{withPassword} },
		"symmetric, certificate":      func() []edit { return []edit{endorsedBy(s.certificate("client"))} },
		"symmetric, ticket":           func() []edit { return []edit{endorsedBy(s.ticket())} },
		"symmetric, bearer token":     func() []edit { return []edit{withBearer(s.bearerToken())} },
		"symmetric, public-key token": func() []edit { return []edit{endorsedBy(s.publicKeyToken())} },
		"symmetric, symmetric token":  func() []edit { return []edit{endorsedBy(s.symmetricToken())} },
		"under a ticket":              func() []edit { return []edit{signedBy(s.ticket())} },
		"under a symmetric token":     func() []edit { return []edit{signedBy(s.symmetricToken())} },
		"under a context":             func() []edit { return []edit{signedBy(s.open(withPassword).Key)} },
		"asymmetric, certificate":     func() []edit { return []edit{signedBy(s.certificate("client"))} },
		"asymmetric, password":        func() []edit { return []edit{signedBy(s.certificate("proof")), withPassword} },
		"asymmetric, token":           func() []edit { return []edit{signedBy(s.publicKeyToken())} },
	}
	options := []edit{derived, encryptFirst, encryptedSignature, signOnly}
	for name, credential := range credentials {
		t.Run(name, func(t *testing.T) {
			s.t = t
			for chosen := range 9 { // All mixtures of the first three options, and the last alone.
				edits := credential()
				for bit, option := range options {
					if chosen>>bit&1 == 1 {
						edits = append(edits, option)
					}
				}
				reply, opened := s.ask(edits...)
				Contains(t, s.tokenIn(reply).Subject.Name.Value, "alice")
				Equal(t, strings.Contains(reply.Text, "Assertion>"), chosen == 8)
				Equal(t, strings.Contains(opened.Layout, " Signature "), chosen&4 == 0)
			}
		})
	}
}

// The layouts are those that WCF insists on, and that CXF's own service writes.
func TestTheReplysLayoutFollowsTheRequest(t *testing.T) {
	s := newProtectedScene(t)
	client := s.certificate("client")
	const keys = "DerivedKeyToken DerivedKeyToken "
	for want, edits := range map[string][]edit{
		keys + "ReferenceList EncryptedData EncryptedData": {withPassword, derived, encryptedSignature},
		"ReferenceList Signature EncryptedData":            {withPassword},
		keys + "Signature ReferenceList EncryptedData":     {withPassword, derived, encryptFirst},
		keys + "ReferenceList EncryptedData EncryptedData EncryptedData EncryptedData": {
			endorsedBy(client), derived, encryptedSignature,
		},
		"Signature RequestSecurityTokenResponseCollection":       {signedBy(client), signOnly},
		"EncryptedKey ReferenceList EncryptedData EncryptedData": {signedBy(client), encryptedSignature},
	} {
		_, opened := s.ask(edits...)
		Equal(t, opened.Layout, "Timestamp "+want)
	}
	reply, opened := s.ask(withPassword, derived)
	Contains(t, reply.Text, "#EncryptedKeySHA1")
	Equal(t, opened.Signature.Hash(), crypto.SHA1)
	Equal(t, opened.Signature.Name.Derivation.Length, 24)
}

func TestSignatureConfirmation(t *testing.T) {
	s := newProtectedScene(t)
	for _, c := range []struct {
		query      string
		credential edit
		confirmed  bool
	}{
		{"", endorsedBy(s.certificate("client")), true},
		{"", withPassword, false},
		{"?signature-confirmation=true", withPassword, true},
		{"?signature-confirmation=false", endorsedBy(s.certificate("client")), false},
	} {
		call := s.write(c.credential, s.at(messagePath+c.query))
		opened := call.Open(s.send(call).Envelope, nil)
		Equal(t, slices.Equal(opened.Confirmed, call.SignatureValues), c.confirmed)
		Equal(t, len(opened.Confirmed) > 0, c.confirmed)
	}
	s.send(s.write(withPassword, s.at(messagePath+"?signature-confirmation=maybe"))).Refused("InvalidRequest", "true or false")
}

func TestFaultsAreProtectedOnlyForThoseWhoSignedIn(t *testing.T) {
	s := newProtectedScene(t)
	reply := s.reply(withPassword, func(r *wsclient.Request) { r.ForBearerToken("https://unknown.example.test/") })
	Lacks(t, reply.Text, "InvalidScope")
	reply.Refused("InvalidScope")

	reply = s.send(s.write(signedBy(s.certificate("stranger"))))
	reply.Refused("FailedAuthentication")
	Lacks(t, reply.Text, "Signature")
	s.send(s.write(withPassword, func(r *wsclient.Request) { r.Password = "wrong" })).Refused("FailedAuthentication")
	Lacks(t, s.Log.String(), ststest.Password)
}

func TestWhereMessageSecurityIsTaken(t *testing.T) {
	s := newProtectedScene(t)
	const adfs = "/adfs/services/trust/2005/username"
	s.reply(withPassword, s.at(adfs)).Granted()
	s.reply(withPassword, s.mixed, s.at(adfs)).Granted()
	s.reply(signedBy(s.certificate("client")), signOnly, s.at(adfs)).Granted()
	untied := []edit{signedBy(s.certificate("proof")), signOnly, withPassword, leavingUnsigned("UsernameToken")}
	s.send(s.write(append(untied, s.at(adfs))...)).Granted()
	s.notOpened(s.send(s.write(untied...)), "not covered")
	s.reply(withPassword, s.mixed, s.at(messagePath)).Refused("InvalidSecurity", "needs message security")
	s.send(s.write(withPassword, s.at("/trust"))).Refused("InvalidSecurity", "/trust/message")
}

func TestAProtectedRequestPassesOnceAndOnlyHere(t *testing.T) {
	s := newProtectedScene(t)
	call := s.write(withPassword, encryptedSignature)
	Equal(t, s.send(call).Status, http.StatusOK)
	s.send(call).Refused("InvalidSecurity", "replay")

	call = s.write(endorsedBy(s.certificate("client")), func(r *wsclient.Request) { r.To = "https://other.example.test/sts" })
	s.PostTo(t, messagePath, call.Text()).Refused("FailedCheck", "signed for")

	call = s.write(withPassword)
	s.Clock.Advance(time.Hour)
	s.send(call).Refused("MessageExpired")
}

func TestRSASHA1NeedsTheUsersLeave(t *testing.T) {
	s := newProtectedScene(t)
	sign := func(digest crypto.Hash) ststest.Reply {
		return s.reply(s.mixed, endorsedBy(s.certificate("client")), func(r *wsclient.Request) {
			r.Hash = crypto.SHA1
			r.Digest = digest
		})
	}
	sign(crypto.SHA256).Refused("UnsupportedAlgorithm", "only with compatible", "ws-security.asymmetric.signature.algorithm", "--algorithms compatible")
	s.EditUser("alice", func(u *model.User) { u.Algorithms = algorithm.Compatible })
	sign(crypto.SHA256).Granted()
	sign(crypto.SHA1).Refused("UnsupportedAlgorithm", "--algorithms legacy")
	s.EditUser("alice", func(u *model.User) { u.Algorithms = algorithm.Legacy })
	sign(crypto.SHA1).Granted()
	s.reply(s.mixed, endorsedBy(s.certificate("client")), leavingUnsigned("To")).Refused("FailedCheck", "SignedParts", "To")
}

func TestACertificateThatIsOnlyNamed(t *testing.T) {
	s := newProtectedScene(t)
	named := func(form xmlenc.KeyReference, certificate, key string) edit {
		reference := form.KeyInfo(Pair(t, certificate).Certificate).ChildElements()[0]
		return endorsedBy(&wsclient.Key{Reference: reference, Private: Pair(t, key).Key})
	}
	for _, form := range []xmlenc.KeyReference{xmlenc.ByThumbprint, xmlenc.BySubjectKeyID, xmlenc.ByIssuerSerial} {
		Equal(t, s.tokenIn(s.reply(s.mixed, named(form, "client", "client"))).Subject.Name.Value, "alice")
		Equal(t, s.tokenIn(s.reply(named(form, "client", "client"))).Subject.Name.Value, "alice")
		wrongKey := s.reply(s.mixed, named(form, "client", "mallory")).Refused("FailedCheck")
		unknown := s.reply(s.mixed, named(form, "stranger", "stranger")).Refused("FailedCheck")
		Equal(t, unknown.Reason, wrongKey.Reason)
	}
}

// Before message security, these paths took any request that /trust does, and clients rely on that.
func TestADFSPathsStillTakeASignedBodyUnderTLS(t *testing.T) {
	s := newProtectedScene(t)
	for _, name := range []string{"username", "certificate", "issuedtokenasymmetricbasic256"} {
		client := s.Client()
		client.URL = s.URL + "/adfs/services/trust/13/" + name
		s.get(s.issue(client, s.withKey("proof")))
	}
	call := s.write(s.at("/adfs/services/trust/13/certificate"), signedBy(s.certificate("proof")), signOnly)
	Equal(t, s.tokenIn(s.PostTo(t, "/adfs/services/trust/13/certificate", call.Text(), Pair(t, "client").TLS())).Subject.Name.Value, "alice")
}

// WCF matches a key identifier only against the certificate's extension.
func TestTheReplyNamesNoKeyIDThatACertificateLacks(t *testing.T) {
	s := newProtectedScene(t)
	pair := Pair(t, "proof")
	template := &x509.Certificate{SerialNumber: big.NewInt(7), Subject: pkix.Name{CommonName: "plain"}}
	der, err := x509.CreateCertificate(rand.Reader, template, template, pair.Key.Public(), pair.Key)
	OK(t, err)
	pair.Certificate, err = x509.ParseCertificate(der)
	OK(t, err)
	call := s.write(withPassword, signedBy(wsclient.Certificate(pair)))
	wrapped := call.Security().SelectElement("EncryptedKey")
	old := wrapped.SelectElement("KeyInfo")
	wrapped.InsertChildAt(old.Index(), xmlenc.BySubjectKeyID.KeyInfo(call.Service))
	wrapped.RemoveChild(old)
	reply := s.send(call)
	Equal(t, reply.Header.FindElement("Security/EncryptedKey//X509IssuerSerial") != nil, true)
}
