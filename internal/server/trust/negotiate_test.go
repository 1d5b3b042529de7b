package trust_test

import (
	"testing"
	"time"

	"example.com/cardbridge/internal/ststest"
	"example.com/cardbridge/internal/ststest/wsclient"
	. "example.com/cardbridge/internal/testenv"
	"example.com/cardbridge/internal/wire/kerberos/kerberostest"
	"example.com/cardbridge/internal/wire/soap"
	"example.com/cardbridge/internal/wire/trustmsg"
	"example.com/cardbridge/internal/wire/wssec"
	"example.com/cardbridge/internal/xml/ns"
	"example.com/cardbridge/internal/xml/xmltree"
	"github.com/beevik/etree"
)

const spnegoType = "http://schemas.xmlsoap.org/ws/2005/02/trust/spnego"

func (s protectedScene) firstLeg(path, valueType string, token []byte) (ststest.Reply, *etree.Element) {
	s.t.Helper()
	rst := trustmsg.Request{Dialect: trustmsg.Trust13, Type: trustmsg.Issue, Context: "uuid-1", KeySize: 256}.Element()
	ns.Trust13.AddText(rst, "BinaryExchange", xmltree.EncodeBase64(token)).CreateAttr("ValueType", valueType)
	envelope := soap.New(ns.SOAP12)
	envelope.SetAddressing(soap.Addressing{Version: ns.WSA, Action: t13 + "/RST/Issue"})
	envelope.Body.AddChild(rst)
	data, err := xmltree.Marshal(envelope.Root)
	OK(s.t, err)
	return s.PostTo(s.t, path, string(data)), rst
}

// finishNegotiation does the client's part with the last reply, and returns the context.
func finishNegotiation(t *testing.T, client *kerberostest.Client, rst *etree.Element, reply *soap.Envelope) held {
	t.Helper()
	if fault := reply.Fault(); fault != nil {
		t.Fatal(fault)
	}
	responses := reply.Body.ChildElements()[0].ChildElements()
	Equal(t, len(responses), 2)
	var r xmltree.Reader
	exchange := responses[0].SelectElement("BinaryExchange")
	Equal(t, xmltree.Attr(exchange, "ValueType")+" "+xmltree.Attr(exchange, "EncodingType"), spnegoType+" "+ns.Base64Binary)
	client.Finish(r.Base64(exchange))
	wrapped := responses[0].FindElement("RequestedProofToken/EncryptedKey")
	Equal(t, xmltree.Attr(wrapped.SelectElement("EncryptionMethod"), "Algorithm"),
		"http://schemas.xmlsoap.org/2005/02/trust/spnego#GSS_Wrap")
	key := client.Unwrap(r.Base64(wrapped.FindElement("CipherData/CipherValue")))
	Equal(t, responses[1].FindElement("Authenticator/CombinedHash").Text(),
		xmltree.EncodeBase64(trustmsg.CombinedHash(key, rst, responses[0])))
	for _, response := range responses {
		Equal(t, xmltree.Attr(response, "Context"), xmltree.Attr(rst, "Context"))
	}
	id := new(wssec.Header).ContextIn(&r, responses[0].FindElement("RequestedSecurityToken/*"))
	expires := r.Time(responses[0].FindElement("Lifetime/Expires"))
	OK(t, r.Err())
	return held{wsclient.Context(id, key), id, expires}
}

func TestSPNEGOInsideWSTrust(t *testing.T) {
	s := newProtectedScene(t)
	for _, path := range []string{"/adfs/services/trust/13/windowsmixed", "/adfs/services/trust/13/windows", messagePath} {
		client := kerberostest.New(t, kerberostest.Request{Keytab: s.keytab, At: s.Clock.Now(), Lifetime: time.Hour})
		reply, rst := s.firstLeg(path, spnegoType, client.Token)
		Equal(t, reply.HTTP.Get("WWW-Authenticate"), "")
		negotiated := finishNegotiation(t, client, rst, reply.Envelope)
		token := s.tokenIn(s.under(negotiated))
		Equal(t, token.Subject.Name.Value, "alice")
		Contains(t, token.Authentications[0].Method, "Kerberos")
		again, _ := s.firstLeg(path, spnegoType, client.Token)
		again.Refused("InvalidSecurity", "replay")

		// WCF's default binding opens a session under the negotiated context, and then closes that one.
		s.Clock.Advance(time.Minute)
		session := s.open(signedBy(negotiated.Key), derived, encryptedSignature)
		Equal(t, session.expires, negotiated.expires)
		renewal := about(trustmsg.Trust13, trustmsg.Renew, session.id.Reference())
		Equal(t, s.contextIn(s.reply(signedBy(negotiated.Key), endorsedBy(session.Key), renewal)).expires, negotiated.expires)
		s.under(negotiated, about(trustmsg.Trust13, trustmsg.Cancel, negotiated.id.Reference())).Granted()
		s.reply(signedBy(session.Key), derived).Granted()
		s.under(session, asksForContext).Refused("RequestFailed", "by itself")
	}
}

func TestNegotiationsThatAreRefused(t *testing.T) {
	s := newProtectedScene(t)
	leg := func(valueType string, token []byte) ststest.Reply {
		reply, _ := s.firstLeg(messagePath, valueType, token)
		return reply
	}
	leg(" http://schemas.xmlsoap.org/ws/2005/02/trust/tlsnego", []byte{22}).Refused("InvalidRequest", "negotiateServiceCredential")
	leg("urn:other", []byte{1}).Refused("InvalidRequest", "not supported")
	leg(spnegoType, nil).Refused("InvalidRequest", "with a token")
	leg(spnegoType, []byte("NTLMSSP\x00\x01\x00\x00\x00")).Refused("FailedAuthentication")
	stranger := kerberostest.New(t, kerberostest.Request{Keytab: s.keytab, At: s.Clock.Now(), Client: "nobody"})
	leg(spnegoType, stranger.Token).Refused("FailedAuthentication")
	misbound := kerberostest.New(t, kerberostest.Request{Keytab: s.keytab, At: s.Clock.Now(), BoundTo: Pair(t, "other").Certificate})
	leg(spnegoType, misbound.Token).Refused("FailedAuthentication")
}

func TestSPNEGOStandsAlone(t *testing.T) {
	s := newProtectedScene(t)
	addExchange := func(rst *etree.Element) {
		client := kerberostest.New(t, kerberostest.Request{Keytab: s.keytab, At: s.Clock.Now()})
		ns.Trust13.AddText(rst, "BinaryExchange", xmltree.EncodeBase64(client.Token)).CreateAttr("ValueType", spnegoType)
	}
	negotiates := func(r *wsclient.Request) { addExchange(r.Body) }
	cancels := about(trustmsg.Trust13, trustmsg.Cancel, s.open(withPassword).Token)
	for _, edits := range [][]edit{
		{asksForContext, negotiates},
		{s.mixed, asksForContext, negotiates, endorsedBy(s.ticket())},
		{s.mixed, cancels, negotiates},
	} {
		s.send(s.write(edits...)).Refused("InvalidRequest", "no other credential")
	}
	s.reply(s.mixed, withPassword, func(r *wsclient.Request) {
		batch := ns.Trust13.New("RequestSecurityTokenCollection")
		batch.AddChild(r.Body.Copy())
		batch.AddChild(r.Body)
		addExchange(r.Body)
		r.Body = batch
	}).Refused("InvalidRequest", "part of a batch")
}
