package trust_test

import (
	"log/slog"
	"net/http"
	"net/netip"
	"testing"

	"example.com/cardbridge/internal/server"
	"example.com/cardbridge/internal/ststest"
	"example.com/cardbridge/internal/ststest/wsclient"
	. "example.com/cardbridge/internal/testenv"
	"example.com/cardbridge/internal/wire/trustmsg"
	"example.com/cardbridge/internal/xml/ns"
	"example.com/cardbridge/tokens"
	"github.com/beevik/etree"
)

// damaged breaks the padding of a request's body.
func damaged(t *testing.T, call *wsclient.Call) *wsclient.Call {
	t.Helper()
	flipCipherByte(t, call.Envelope.Body.ChildElements()[0], 17)
	return call
}

// The store is asked for an endorsing context only after the body has decrypted.
func TestAnOutageDoesNotShowWhatDecrypted(t *testing.T) {
	s := newProtectedScene(t)
	context := s.open(withPassword)
	s.Exec("DROP TABLE parked")
	s.notOpened(s.send(damaged(t, s.write(endorsedBy(context.Key)))), "decryption failed")
	reply := s.send(s.write(endorsedBy(context.Key)))
	s.notOpened(reply, "parked")
	Equal(t, reply.HTTP.Get("Retry-After"), "")

	// Where nothing was decrypted, the client may know to try again.
	s.send(s.write(signedBy(context.Key))).Refused("RequestFailed")
}

// A caller can see their address's count. An endorsing token, too, is reached only after the body has decrypted.
func TestTheAddressCountDoesNotShowWhatDecrypted(t *testing.T) {
	for name, change := range map[string]func(*testing.T, *wsclient.Call) *wsclient.Call{
		"whole":   func(_ *testing.T, call *wsclient.Call) *wsclient.Call { return call },
		"damaged": damaged,
	} {
		t.Run(name, func(t *testing.T) {
			s := newProtectedScene(t)
			bad := s.symmetricToken()
			flipCipherByte(t, bad.Token.SelectElement("EncryptedData"), 1)
			s.Set("address-failures", "1")
			s.notOpened(s.send(change(t, s.write(endorsedBy(bad)))), "decrypt")
			s.reply(s.mixed, withPassword).Refused("FailedAuthentication", "Too many failed attempts")
		})
	}
}

func TestAnEndedContextDoesNotCountAgainstTheAddress(t *testing.T) {
	s := newProtectedScene(t)
	context := s.open(withPassword)
	s.under(context, about(trustmsg.Trust13, trustmsg.Cancel, context.id.Reference())).Granted()
	s.Set("address-failures", "1")
	s.send(s.write(signedBy(context.Key))).Refused("BadContextToken")
	s.reply(withPassword).Granted()
}

// aimedAt makes the request one about a token.
func aimedAt(requestType trustmsg.RequestType, token *etree.Element) edit {
	return func(r *wsclient.Request) {
		rst := trustmsg.Request{Dialect: trustmsg.Trust13, Type: requestType, Target: token.Copy()}
		if requestType == trustmsg.Validate {
			rst.TokenType = tokens.TypeSAML20
			rst.AppliesTo.Address = ststest.PlainRP
		}
		r.Action = rst.Dialect.RequestAction(requestType, false)
		r.Body = rst.Element()
	}
}

func actingFor(namespace ns.Namespace, mode string, token *etree.Element) edit {
	return func(r *wsclient.Request) { namespace.Add(r.Body, mode).AddChild(token.Copy()) }
}

func TestATokenInAnothersBodyIsNotExchanged(t *testing.T) {
	s := newProtectedScene(t)
	alice := signedBy(s.certificate("client"))
	s.reply(alice, aimedAt(trustmsg.Validate, s.bearerToken())).Granted()

	s.Set("allow-plain-http", "true")
	token := s.bearerToken()
	for _, holding := range []edit{aimedAt(trustmsg.Validate, token), actingFor(ns.Trust13, "OnBehalfOf", token), actingFor(ns.Trust14, "ActAs", token)} {
		call := s.write(alice, holding, encryptFirst)
		s.resign(call, "mallory")
		s.notOpened(s.send(call), "in its body")
	}
	s.reply(alice, aimedAt(trustmsg.Validate, token), encryptedSignature).Granted()
}

func TestAStrangersTargetIsNotDecrypted(t *testing.T) {
	s := newProtectedScene(t)
	target := s.symmetricToken().Token
	for _, requestType := range []trustmsg.RequestType{trustmsg.Renew, trustmsg.Cancel} {
		reply := s.send(s.write(endorsedBy(s.certificate("stranger")), aimedAt(requestType, target)))
		reply.Refused("FailedAuthentication", "encrypted token")
	}
	Equal(t, s.send(s.write(withPassword, aimedAt(trustmsg.Cancel, target))).Status, http.StatusOK)
}

func TestASecondTokenIsRefused(t *testing.T) {
	s := newProtectedScene(t)
	beside := func(r *wsclient.Request) { r.Beside = s.bearerToken() }
	s.reply(s.mixed, withBearer(s.bearerToken()), beside).Refused("UnsupportedSecurityToken", "more than one assertion")
}

func TestTheBodyHoldsOneElement(t *testing.T) {
	s := newProtectedScene(t)
	call := s.write(signedBy(s.certificate("client")), signOnly)
	call.Envelope.Body.AddChild(call.Body.Copy())
	s.resign(call, "mallory")
	s.notOpened(s.send(call), "exactly one element")
}

func TestPlainHTTPThroughAProxy(t *testing.T) {
	s := newProtectedScene(t)
	listener := Listen(t)
	proxied := &server.Server{
		Store: s.Store, Log: slog.New(slog.DiscardHandler), Now: s.Clock.Now,
		Proxies: []netip.Prefix{netip.MustParsePrefix("127.0.0.1/32")},
	}
	served := make(chan error, 1)
	go func() { served <- proxied.Serve(t.Context(), listener) }()
	t.Cleanup(func() { OK(t, <-served) })
	proxy := *s.Service
	proxy.URL = "http://" + listener.Addr().String()
	post := func() ststest.Reply {
		return proxy.PostWith(t, messagePath, http.Header{"X-Forwarded-Proto": {"http"}}, s.write(withPassword).Text())
	}
	post().Refused("RequestFailed", "Plain HTTP is off")
	s.Set("allow-plain-http", "true")
	post().Refused("InvalidSecurity", "sign its http address")
}
