package trust_test

import (
	"net/http"
	"strings"
	"testing"
	"time"

	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/ststest"
	"example.com/cardbridge/internal/ststest/wsclient"
	. "example.com/cardbridge/internal/testenv"
	"example.com/cardbridge/internal/wire/kerberos/kerberostest"
	"example.com/cardbridge/internal/wire/wssec"
	"example.com/cardbridge/internal/xml/xmltree"
	"example.com/cardbridge/proofkeys"
	"example.com/cardbridge/relyingparty"
	"example.com/cardbridge/tokens"
	"example.com/cardbridge/wstrust"
	"github.com/beevik/etree"
)

const messagePath = "/trust/message"

// A protectedScene has a service at which alice has a password, a certificate and a Kerberos principal.
type protectedScene struct {
	scene
	keytab []byte
}

func newProtectedScene(t *testing.T) protectedScene {
	t.Helper()
	s := protectedScene{scene: newScene(t)}
	s.keytab = s.UseKerberos("host/sts.test")
	s.EditUser("alice", func(u *model.User) {
		u.Certificates = []model.Certificate{{Certificate: Pair(t, "client").Certificate}}
	})
	s.AddUser("mallory", func(u *model.User) {
		u.Certificates = []model.Certificate{{Certificate: Pair(t, "mallory").Certificate}}
	})
	return s
}

// An edit changes a request before it is written.
type edit = func(*wsclient.Request)

// write makes a request for a bearer token under the symmetric binding, with no credential yet.
func (s protectedScene) write(edits ...edit) *wsclient.Call {
	s.t.Helper()
	s.Clock.Advance(time.Millisecond)
	request := wsclient.Request{
		To:      s.URL + messagePath,
		Now:     s.Clock.Now(),
		Service: Pair(s.t, "encryption").Certificate,
	}
	request.ForBearerToken(ststest.PlainRP)
	for _, edit := range edits {
		edit(&request)
	}
	return request.Write(s.t)
}

func (s protectedScene) send(call *wsclient.Call) ststest.Reply {
	s.t.Helper()
	return s.PostTo(s.t, strings.TrimPrefix(call.To, s.URL), call.Text())
}

// ask sends a request, and opens its reply.
func (s protectedScene) ask(edits ...edit) (ststest.Reply, wsclient.Opened) {
	s.t.Helper()
	call := s.write(edits...)
	reply := s.send(call)
	if call.Mixed {
		return reply, wsclient.Opened{}
	}
	if reply.Fault() != nil && !strings.Contains(reply.Text, "SignatureValue") {
		s.t.Fatalf("%v\n%s", reply.Fault(), s.lastLogLine())
	}
	signer := "encryption"
	if call.SignOnly {
		signer = "signing"
	}
	return reply, call.Open(reply.Envelope, Pair(s.t, signer).Certificate)
}

func (s protectedScene) reply(edits ...edit) ststest.Reply {
	s.t.Helper()
	reply, _ := s.ask(edits...)
	return reply
}

func (s protectedScene) lastLogLine() string {
	lines := strings.Split(strings.TrimSpace(s.Log.String()), "\n")
	return lines[len(lines)-1]
}

// tokenIn returns the token that an opened reply grants.
func (s protectedScene) tokenIn(reply ststest.Reply) *relyingparty.Token {
	s.t.Helper()
	data, err := xmltree.Marshal(xmltree.Detach(reply.Granted().Token))
	OK(s.t, err)
	return s.Check(s.t, data)
}

// notOpened checks that a reply is the one fault of message security, and that the log has the cause.
func (s protectedScene) notOpened(reply ststest.Reply, cause string) {
	s.t.Helper()
	fault := reply.Refused("InvalidSecurity")
	Equal(s.t, fault.Reason,
		"The message could not be decrypted and verified. The service's log has the cause, under this request's ID.")
	Equal(s.t, reply.Status, http.StatusInternalServerError)
	Contains(s.t, s.lastLogLine(), cause)
}

func withPassword(r *wsclient.Request) {
	r.Username = "alice"
	r.Password = ststest.Password
}

func derived(r *wsclient.Request)            { r.Derived = true }
func encryptFirst(r *wsclient.Request)       { r.EncryptFirst = true }
func encryptedSignature(r *wsclient.Request) { r.EncryptSignature = true }
func signOnly(r *wsclient.Request)           { r.SignOnly = true }

func (s protectedScene) at(path string) edit {
	return func(r *wsclient.Request) { r.To = s.URL + path }
}

func (s protectedScene) mixed(r *wsclient.Request) {
	r.Mixed = true
	r.To = s.URL + "/trust"
}

func signedBy(key *wsclient.Key) edit { return func(r *wsclient.Request) { r.Signer = key } }

func endorsedBy(key *wsclient.Key) edit {
	return func(r *wsclient.Request) { r.Endorsing = append(r.Endorsing, key) }
}

func leavingUnsigned(names ...string) edit { return func(r *wsclient.Request) { r.Unsigned = names } }

func (s protectedScene) certificate(name string) *wsclient.Key {
	return wsclient.Certificate(Pair(s.t, name))
}

func (s protectedScene) ticket() *wsclient.Key {
	client := kerberostest.New(s.t, kerberostest.Request{Keytab: s.keytab, At: s.Clock.Now(), Form: kerberostest.GSS})
	return wsclient.Ticket(client.Token, client.Key)
}

func (s protectedScene) element(text string) *etree.Element {
	e, err := xmltree.Parse([]byte(text), xmltree.Options{})
	OK(s.t, err)
	return e
}

func (s protectedScene) bearerToken() *etree.Element {
	return s.element(s.PartnerToken(tokens.SAML20, nil))
}

func withBearer(token *etree.Element) edit { return func(r *wsclient.Request) { r.Bearer = token } }

func (s protectedScene) publicKeyToken() *wsclient.Key {
	token := s.partnerKeyToken(tokens.SAML20)
	return wsclient.Issued(s.element(string(token.XML)), token.PrivateKey, nil)
}

// symmetricToken returns one of our own tokens for ourselves, encrypted, with its key.
func (s protectedScene) symmetricToken() *wsclient.Key {
	party := model.RelyingParty{EntityID: ststest.EntityID}
	party.EncryptionCertificate.Certificate = Pair(s.t, "encryption").Certificate
	_ = s.Store.RelyingParties().Add(s.t.Context(), party) // It may be there from an earlier call.
	token := s.get(s.issue(s.Client(), to(ststest.EntityID), func(r *wstrust.Request) { r.KeyType = proofkeys.Symmetric }))
	key := wsclient.Issued(s.element(string(token.XML)), nil, token.Secret)
	key.Reference = wssec.TokenReference(tokens.SAML20, "_hidden")
	return key
}
