package trust_test

import (
	"encoding/hex"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"example.com/cardbridge/internal/base/algorithm"
	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/data/store"
	"example.com/cardbridge/internal/service/contexts"
	"example.com/cardbridge/internal/ststest"
	"example.com/cardbridge/internal/ststest/wsclient"
	. "example.com/cardbridge/internal/testenv"
	"example.com/cardbridge/internal/wire/kerberos/kerberostest"
	"example.com/cardbridge/internal/wire/soap"
	"example.com/cardbridge/internal/xml/ns"
	"example.com/cardbridge/internal/xml/xmltree"
	"example.com/cardbridge/proofkeys"
	"example.com/cardbridge/tokens"
	"github.com/beevik/etree"
	"github.com/jcmturner/gokrb5/v8/keytab"
)

// A wcfMessage is a captured message of WCF's client, or of the CoreWCF service that it accepted.
type wcfMessage struct {
	*soap.Envelope
	text string
}

func readWCF(t *testing.T, name string) wcfMessage {
	t.Helper()
	text := ReadShared(t, "captures", "wcf", name+".xml")
	envelope, err := soap.Parse(text, xmltree.Options{})
	OK(t, err)
	return wcfMessage{envelope, string(text)}
}

func (m wcfMessage) binary(t *testing.T, path string) []byte {
	t.Helper()
	data, err := xmltree.DecodeBase64(m.Root.FindElement("//" + path).Text())
	OK(t, err)
	return data
}

// postAsSent sends a captured request at the time that it was made.
func (s scene) postAsSent(m wcfMessage) ststest.Reply {
	s.t.Helper()
	sent, err := time.Parse(time.RFC3339, m.Header.FindElement("//Created").Text())
	OK(s.t, err)
	s.Clock.Set(sent)
	return s.Post(s.t, m.text)
}

// adopt gives a context that alice has here the name and the key of a captured one.
func (s scene) adopt(own held, captured wcfMessage, key []byte) {
	s.t.Helper()
	found, err := contexts.New(s.Env()).Find(s.t.Context(), own.id)
	OK(s.t, err)
	found.Key = key
	identifier := captured.Root.FindElement("//Identifier").Text()
	OK(s.t, store.Park(s.t.Context(), s.Store, fmt.Sprintf(`context %q ""`, identifier), found.Expires, found))
}

// shape names a reply's action, and the elements and attributes of its body, less what may differ between services.
func shape(t *testing.T, reply *soap.Envelope) string {
	t.Helper()
	addressing, err := reply.Addressing()
	OK(t, err)
	parts := []string{addressing.Action}
	var walk func(e *etree.Element)
	walk = func(e *etree.Element) {
		parts = append(parts, string(ns.Of(e))+" "+e.Tag, xmltree.Attr(e, "ValueType"), xmltree.Attr(e, "Algorithm"))
		if slices.Contains([]string{"TokenType", "ComputedKey", "KeySize"}, e.Tag) {
			parts = append(parts, e.Text())
		}
		for _, child := range e.ChildElements() {
			walk(child)
		}
	}
	walk(reply.Body)
	return strings.Join(parts, "\n")
}

func TestWCFsContextExchanges(t *testing.T) {
	for _, version := range []string{"13", "2005"} {
		s := newProtectedScene(t)
		step := func(name string) wcfMessage { return readWCF(t, "context-"+version+"-"+name) }
		request, theirs := step("1-issue-request"), step("1-issue-reply")
		reply := s.postAsSent(request)
		Equal(t, shape(t, reply.Envelope), shape(t, theirs.Envelope))
		ours := s.contextIn(reply)
		entropy := request.binary(t, "BinarySecret")
		s.under(held{Key: wsclient.Context(ours.id, proofkeys.PSHA1(entropy, reply.Granted().Entropy, 32))}).Granted()

		// The later steps are signed with the key that WCF computed with its own service.
		cancel := step("3-cancel-request")
		s.postAsSent(cancel).Refused("BadContextToken")
		s.adopt(ours, cancel, proofkeys.PSHA1(entropy, theirs.binary(t, "BinarySecret"), 32))
		call := step("2-call-request")
		call.Header.SelectElement("Action").SetText(t13 + "/RST/Issue")
		call.Body.RemoveChildAt(0)
		call.Body.AddChild(s.write().Body)
		data, err := xmltree.Marshal(call.Root)
		OK(t, err)
		Equal(t, s.tokenIn(s.postAsSent(wcfMessage{call.Envelope, string(data)})).Subject.Name.Value, "alice")
		Equal(t, shape(t, s.postAsSent(cancel).Envelope), shape(t, step("3-cancel-reply").Envelope))

		// The key that endorsed the renewal was not kept, so that signature is left out.
		renew := step("renew-request")
		s.adopt(ours, renew, make([]byte, 32))
		s.postAsSent(renew).Refused("FailedCheck")
		renew.text = regexp.MustCompile(`<Signature .*</Signature>`).ReplaceAllString(renew.text, "")
		reply = s.postAsSent(renew)
		Contains(t, reply.Text, "/RSTR/SCT/Renew<", renew.Root.FindElement("//Identifier").Text(), "Instance>", "Instance=")
	}
}

func TestWCFsNegotiations(t *testing.T) {
	keytab := ReadShared(t, "captures", "wcf", "test.keytab")
	for version, knownKey := range map[string]string{
		"13":   "2e648a5af067d6b2c093e0405e3f467405225d92a87bcbc4ec754d839fc09f21",
		"2005": "8ec88dc8bc07149f851b8aa61f6924933c36de05f74231b0aab32bae0b7b7a0b",
	} {
		step := func(name string) wcfMessage { return readWCF(t, "spnego-"+version+"-"+name) }
		request, theirs := step("1-negotiate-request"), step("1-negotiate-reply")
		rst := request.Body.ChildElements()[0]
		token := request.binary(t, "BinaryExchange")
		// The client's part, and with it our CombinedHash, gives the known answer on the captured reply.
		known := finishNegotiation(t, kerberostest.Captured(t, keytab, token), rst, theirs.Envelope)
		Equal(t, hex.EncodeToString(known.Secret), knownKey)

		s := newProtectedScene(t)
		client := kerberostest.Captured(t, keytab, token)
		s.takeWCFsTickets(keytab, client)
		reply := s.PostTo(t, "/adfs/services/trust/"+version+"/windowsmixed", request.text)
		ours := finishNegotiation(t, client, rst, reply.Envelope)
		Equal(t, shape(t, reply.Envelope), shape(t, theirs.Envelope))

		second := step("2-issue-context-request")
		s.adopt(ours, second, known.Secret)
		Equal(t, shape(t, s.postAsSent(second).Envelope), shape(t, step("2-issue-context-reply").Envelope))
	}
}

func TestWCFsFirstLegAtWindowsMixed(t *testing.T) {
	s := newProtectedScene(t)
	keytab := ReadShared(t, "captures", "wcf", "test.keytab")
	request := readWCF(t, "windowsmixed-first-leg")
	client := kerberostest.Captured(t, keytab, request.binary(t, "BinaryExchange"))
	s.takeWCFsTickets(keytab, client)
	reply := s.PostTo(t, "/adfs/services/trust/13/windowsmixed", request.text)
	context := finishNegotiation(t, client, request.Body.ChildElements()[0], reply.Envelope)
	Equal(t, s.tokenIn(s.under(context)).Subject.Name.Value, "alice")
}

// takeWCFsTickets sets the service up as the one that the captured tickets are for, behind its TLS.
func (s scene) takeWCFsTickets(file []byte, client *kerberostest.Client) {
	s.t.Helper()
	keys := keytab.New()
	OK(s.t, keys.Unmarshal(file))
	OK(s.t, s.Store.SetKeytab(s.t.Context(), file))
	s.Set("kerberos-realm", keys.Entries[0].Principal.Realm)
	s.Set("channel-binding", "off")
	s.Clock.Set(client.Sent)
}

func TestWCFsProofsWithASymmetricToken(t *testing.T) {
	for file, knownKey := range map[string]string{
		"issued-symmetric-saml11": "2a9bc9141a09697f511468c07ca4a5ea84f8ea75eb1037979b26eb56fc94e463",
		"issued-symmetric-saml20": "c876a82ed9e4a1c9a45520320a2f2a9ff47f75821d335332ae2475589e819509",
	} {
		// The captured token's key is wrapped for a service that is gone, so a partner issues the known key anew.
		s := newProtectedScene(t)
		request := readWCF(t, file)
		secret, err := hex.DecodeString(knownKey)
		OK(t, err)
		OK(t, s.Store.RelyingParties().Add(t.Context(), model.RelyingParty{EntityID: request.Body.FindElement("//AppliesTo//Address").Text()}))
		s.postAsSent(request).Refused("FailedAuthentication")
		withKey := func(secret []byte) wcfMessage {
			token := s.PartnerToken(tokens.SAML11, func(a *tokens.Assertion) {
				a.Subject.Confirmations[0] = tokens.Confirmation{Method: tokens.HolderOfKey, Key: proofkeys.FromSecret(secret)}
			})
			request.text = regexp.MustCompile(`<(\w+:)?Assertion .*</(\w+:)?Assertion>`).ReplaceAllLiteralString(request.text, token)
			return request
		}
		s.postAsSent(withKey(make([]byte, 32))).Refused("FailedCheck")
		s.postAsSent(withKey(secret)).Granted()
	}
}

func TestWCFsDefaultSuiteForACertificate(t *testing.T) {
	r := newWCFReplay(t, "certificate-default-suite.xml")
	r.send(nil).Refused("UnsupportedAlgorithm", "Basic256Sha256", "--algorithms legacy")
	r.EditUser("alice", func(u *model.User) { u.Algorithms = algorithm.Legacy })
	r.accept(r.send(nil))
}
