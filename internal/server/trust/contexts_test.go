package trust_test

import (
	"bytes"
	"fmt"
	"maps"
	"testing"
	"time"

	"example.com/cardbridge/claims"
	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/ststest"
	"example.com/cardbridge/internal/ststest/wsclient"
	. "example.com/cardbridge/internal/testenv"
	"example.com/cardbridge/internal/wire/kerberos/kerberostest"
	"example.com/cardbridge/internal/wire/trustmsg"
	"example.com/cardbridge/internal/wire/wssec"
	"example.com/cardbridge/internal/xml/xmltree"
	"example.com/cardbridge/tokens"
	"github.com/beevik/etree"
)

// A held is a context as its client has it.
type held struct {
	*wsclient.Key
	id      wssec.ContextID
	expires time.Time
}

func about(dialect trustmsg.Dialect, requestType trustmsg.RequestType, target *etree.Element) edit {
	return func(r *wsclient.Request) { r.AboutContext(dialect, requestType, target) }
}

var asksForContext = about(trustmsg.Trust13, trustmsg.Issue, nil)

func (s protectedScene) open(edits ...edit) held {
	s.t.Helper()
	return s.contextIn(s.reply(append([]edit{asksForContext}, edits...)...))
}

func (s protectedScene) contextIn(reply ststest.Reply) held {
	s.t.Helper()
	response := reply.Granted()
	key, id := wsclient.ContextIn(s.t, response)
	return held{key, id, response.Lifetime.Expires}
}

func (s protectedScene) under(context held, edits ...edit) ststest.Reply {
	s.t.Helper()
	return s.reply(append([]edit{s.mixed, endorsedBy(context.Key)}, edits...)...)
}

func TestAContextIsIssuedRenewedAndCancelled(t *testing.T) {
	s := newProtectedScene(t)
	for _, dialect := range []trustmsg.Dialect{trustmsg.Trust12, trustmsg.Trust13} {
		for _, inMessageMode := range []bool{false, true} {
			mode := s.mixed
			with := func(c held) edit { return endorsedBy(c.Key) }
			if inMessageMode {
				mode = derived
				with = func(c held) edit { return signedBy(c.Key) }
			}
			reply := s.reply(mode, withPassword, about(dialect, trustmsg.Issue, nil))
			Contains(t, reply.Text, dialect.URI("RSTR/SCT<"))
			first := s.contextIn(reply)
			Equal(t, first.id.Namespace, dialect.Conversation())
			Equal(t, s.tokenIn(s.reply(mode, with(first))).Subject.Name.Value, "alice")

			second := s.contextIn(s.reply(mode, withPassword, endorsedBy(first.Key), about(dialect, trustmsg.Renew, first.id.Reference())))
			Equal(t, second.id.Identifier, first.id.Identifier)
			Equal(t, second.id.Instance != "" && !bytes.Equal(second.Secret, first.Secret), true)
			s.reply(mode, with(first)).Granted()
			issued := s.reply(mode, with(second)).Granted()

			Equal(t, s.reply(mode, with(second), about(dialect, trustmsg.Cancel, second.id.Reference())).Granted().Cancelled, true)
			for _, ended := range []held{first, second} {
				Equal(t, s.send(s.write(mode, with(ended))).Refused("BadContextToken").Subcode.Namespace, dialect.Conversation())
			}
			token, err := xmltree.Marshal(xmltree.Detach(issued.Token))
			OK(t, err)
			Contains(t, s.status(s.parse(string(token)), ""), "true")
		}
	}
}

func TestAContextIsTheSignInThatMadeIt(t *testing.T) {
	s := newProtectedScene(t)
	for name, credential := range map[string]func() edit{
		"password":        func() edit { return withPassword },
		"certificate":     func() edit { return endorsedBy(s.certificate("client")) },
		"ticket":          func() edit { return endorsedBy(s.ticket()) },
		"partner's token": func() edit { return withBearer(s.bearerToken()) },
		"our own token":   func() edit { return endorsedBy(s.symmetricToken()) },
	} {
		t.Run(name, func(t *testing.T) {
			s.t = t
			direct := s.tokenIn(s.reply(s.mixed, credential()))
			context := s.open(s.mixed, credential())
			opened := s.Clock.Now()
			s.Clock.Advance(time.Minute)
			later := s.tokenIn(s.under(context))
			Equal(t, later.Subject.Name, direct.Subject.Name)
			Equal(t, fmt.Sprint(maps.Collect(later.Claims.All())), fmt.Sprint(maps.Collect(direct.Claims.All())))
			Equal(t, len(later.Authentications), len(direct.Authentications))
			for i, a := range later.Authentications {
				Equal(t, a.Method, direct.Authentications[i].Method)
				Equal(t, a.Instant.After(opened), false)
			}
		})
	}
}

func TestAContextEndsWithWhatStandsBehindIt(t *testing.T) {
	type credential func(protectedScene) edit
	password := func(protectedScene) edit { return withPassword }
	certificate := func(s protectedScene) edit { return endorsedBy(s.certificate("client")) }
	partners := func(s protectedScene) edit { return withBearer(s.bearerToken()) }
	editAlice := func(change func(*model.User)) func(protectedScene) {
		return func(s protectedScene) { s.EditUser("alice", change) }
	}
	wait := func(d time.Duration) func(protectedScene) { return func(s protectedScene) { s.Clock.Advance(d) } }
	for name, c := range map[string]struct {
		credential credential
		end        func(protectedScene)
	}{
		"disabled":            {password, editAlice(func(u *model.User) { u.Disabled = true })},
		"another password":    {password, editAlice(func(u *model.User) { u.PasswordHash += "x" })},
		"certificate removed": {certificate, editAlice(func(u *model.User) { u.Certificates = nil })},
		"eight hours":         {password, wait(8 * time.Hour)},
		"token expired":       {partners, wait(10 * time.Minute)},
		"issuer removed":      {partners, func(s protectedScene) { OK(s.t, s.Store.Issuers().Remove(s.t.Context(), ststest.Partner)) }},
		"ticket expired": {func(s protectedScene) edit {
			client := kerberostest.New(s.t, kerberostest.Request{Keytab: s.keytab, At: s.Clock.Now(), Lifetime: time.Hour})
			return endorsedBy(wsclient.Ticket(client.Token, client.Key))
		}, wait(time.Hour)},
	} {
		t.Run(name, func(t *testing.T) {
			s := newProtectedScene(t)
			context := s.open(s.mixed, c.credential(s))
			s.under(context).Granted()
			c.end(s)
			s.under(context).Refused("BadContextToken")
			s.EditUser("alice", func(u *model.User) { u.Disabled = false })
			s.under(context).Refused("BadContextToken")
		})
	}
}

func TestAContextFollowsTodaysAccountAndAcceptList(t *testing.T) {
	s := newProtectedScene(t)
	users := s.open(s.mixed, withPassword)
	partners := s.open(s.mixed, withBearer(s.bearerToken()))
	Equal(t, s.tokenIn(s.under(partners)).Claims.First(claims.GivenName), "Alicia")
	s.EditUser("alice", func(u *model.User) { u.Claims.Delete(claims.Role) })
	OK(t, s.Store.Issuers().Update(t.Context(), ststest.Partner, func(i *model.TrustedIssuer) error {
		i.Accept = []string{claims.Role}
		return nil
	}))
	Equal(t, s.tokenIn(s.under(users)).Claims.First(claims.Role), "")
	Equal(t, s.tokenIn(s.under(partners)).Claims.First(claims.GivenName), "")
}

func TestWhoMayNotHaveAContext(t *testing.T) {
	s := newProtectedScene(t)
	s.reply(s.mixed, asksForContext).Refused("FailedAuthentication")
	s.reply(s.mixed, asksForContext, endorsedBy(s.certificate("stranger"))).Refused("FailedAuthentication")
	oneUse := s.element(s.PartnerToken(tokens.SAML20, func(a *tokens.Assertion) { a.Conditions.OneTimeUse = true }))
	s.reply(s.mixed, asksForContext, withBearer(oneUse)).Refused("RequestFailed", "for one use")
	s.reply(asksForContext, signedBy(s.certificate("client")), leavingUnsigned("To")).Refused("FailedCheck", "must name this service")
	var stored int
	OK(t, s.Exec("SELECT 1").QueryRowContext(t.Context(), "SELECT count(*) FROM parked").Scan(&stored))
	Equal(t, stored, 0)

	bearer := s.bearerToken()
	context := s.open(s.mixed, withBearer(bearer))
	s.reply(s.mixed, asksForContext, withBearer(bearer)).Refused("InvalidSecurity", "replay")
	s.under(context, asksForContext).Refused("RequestFailed", "by itself")
	s.under(context, about(trustmsg.Trust13, trustmsg.Renew, context.id.Reference())).Refused("RequestFailed", "by itself")
	s.reply(s.mixed, withPassword, asksForContext, func(r *wsclient.Request) {
		r.ForBearerToken(ststest.PlainRP)
		r.Body.SelectElement("TokenType").SetText(context.id.TokenType())
	}).Refused("InvalidScope", "only for this service")
}

func TestClosingInTheSameTickAsTheLastCall(t *testing.T) {
	s := newProtectedScene(t)
	context, other := s.open(s.mixed, withPassword), s.open(s.mixed, withPassword)
	call := s.write(s.mixed, endorsedBy(context.Key))
	s.send(call).Granted()
	cancel := func(target held) ststest.Reply {
		call.AboutContext(trustmsg.Trust13, trustmsg.Cancel, target.id.Reference())
		call.Envelope.Header.SelectElement("Action").SetText(call.Action)
		call.Envelope.Body.RemoveChildAt(0)
		call.Envelope.Body.AddChild(call.Body)
		return s.send(call)
	}
	cancel(other).Refused("InvalidSecurity", "replay")
	Equal(t, cancel(context).Granted().Cancelled, true)
	cancel(context).Refused("BadContextToken")
}

func TestAContextIsItsUsersAlone(t *testing.T) {
	s := newProtectedScene(t)
	context := s.open(s.mixed, withPassword)
	for _, requestType := range []trustmsg.RequestType{trustmsg.Renew, trustmsg.Cancel} {
		request := about(trustmsg.Trust13, requestType, context.Token)
		s.reply(s.mixed, request, endorsedBy(s.certificate("mallory"))).Refused("RequestFailed", "another user's")
		s.reply(s.mixed, request, endorsedBy(s.certificate("stranger"))).Refused("RequestFailed")
	}
	s.under(held{Key: wsclient.Context(context.id, make([]byte, 32))}).Refused("FailedCheck")
	s.reply(s.mixed, func(r *wsclient.Request) { r.Beside = context.Token }).Refused("FailedAuthentication")
	call := s.write(s.mixed, endorsedBy(context.Key))
	s.send(call).Granted()
	s.send(call).Refused("InvalidSecurity", "replay")
	Lacks(t, s.Log.String(), xmltree.EncodeBase64(context.Secret))

	// CXF names the target by a copy of the header's token, ID and all.
	other := s.open(s.mixed, withPassword)
	s.under(other, about(trustmsg.Trust13, trustmsg.Cancel, other.Token)).Granted()
	impostor := other.Token.Copy()
	impostor.SelectElement("Identifier").SetText(context.id.Identifier)
	s.under(other, about(trustmsg.Trust13, trustmsg.Cancel, impostor)).Refused("InvalidRequest", "share the ID")

	// CXF renews and cancels with the credential alone.
	s.under(s.contextIn(s.reply(s.mixed, withPassword, about(trustmsg.Trust13, trustmsg.Renew, context.Token)))).Granted()
	s.reply(s.mixed, withPassword, about(trustmsg.Trust13, trustmsg.Cancel, context.Token)).Granted()
	s.under(context).Refused("BadContextToken")
}
