package doorstest

import (
	"example.com/cardbridge/internal/ststest"
	"example.com/cardbridge/internal/ststest/wsclient"
	. "example.com/cardbridge/internal/testenv"
	"example.com/cardbridge/internal/wire/trustmsg"
	"example.com/cardbridge/internal/xml/xmltree"
	"example.com/cardbridge/tokens"
	"example.com/cardbridge/wstrust"
)

// protected sends a request under message security, and returns the opened reply.
func (h holder) protected(r wsclient.Request) ststest.Reply {
	const path = "/trust/message"
	r.To = h.URL + path
	r.Now = h.Clock.Now()
	r.Service = Pair(h.t, "encryption").Certificate
	call := r.Write(h.t)
	reply := h.PostTo(h.t, path, call.Text())
	if reply.Fault() == nil {
		call.Open(reply.Envelope, nil)
	}
	return reply
}

func (h holder) askProtected(r wsclient.Request) (*wstrust.Token, error) {
	r.ForBearerToken(site)
	reply := h.protected(r)
	if fault := reply.Fault(); fault != nil {
		return nil, fault
	}
	return wstrust.ParseToken([]byte(h.marshal(reply.Granted().Token)))
}

func withPassword(holder) wsclient.Request {
	return wsclient.Request{Username: "alice", Password: ststest.Password}
}

func withToken(get func(holder) *wstrust.Token) func(holder) wsclient.Request {
	return func(h holder) wsclient.Request {
		token, err := xmltree.Parse(get(h).XML, xmltree.Options{})
		OK(h.t, err)
		return wsclient.Request{Bearer: token}
	}
}

// underMessageSecurity is prepare for a door at which a credential comes signed and encrypted.
func underMessageSecurity(credential func(holder) wsclient.Request) func(holder) attempt {
	return func(h holder) attempt {
		r := credential(h)
		return func() (tokens.Assertion, error) { return h.read(h.askProtected(r)) }
	}
}

// underAContext is prepare for a door that rests on a security context from before.
func underAContext(credential func(holder) wsclient.Request) func(holder) attempt {
	return underMessageSecurity(func(h holder) wsclient.Request {
		r := credential(h)
		r.AboutContext(trustmsg.Trust13, trustmsg.Issue, nil)
		key, _ := wsclient.ContextIn(h.t, h.protected(r).Granted())
		return wsclient.Request{Signer: key}
	})
}
