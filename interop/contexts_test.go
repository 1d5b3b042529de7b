package interop

import (
	"testing"
	"time"

	"example.com/cardbridge/internal/ststest/wsclient"
	. "example.com/cardbridge/internal/testenv"
	"example.com/cardbridge/internal/wire/soap"
	"example.com/cardbridge/internal/wire/trustmsg"
	"example.com/cardbridge/internal/xml/xmltree"
)

// exchange sends a request in mixed mode to one node, and returns the reply's body.
func (s *service) exchange(t *testing.T, r wsclient.Request) (trustmsg.Response, error) {
	t.Helper()
	r.Mixed = true
	r.Now = time.Now()
	_, answer := s.post(s.httpClient(), r.Write(t).Text())
	reply, err := soap.Parse([]byte(answer), xmltree.Options{})
	OK(t, err)
	if fault := reply.Fault(); fault != nil {
		return trustmsg.Response{}, fault
	}
	responses, err := trustmsg.ReadResponses(reply.Body.ChildElements()[0])
	OK(t, err)
	return responses[0], nil
}

func TestAContextWorksOnANodeThatStartsLaterAndEndsOnAll(t *testing.T) {
	first := startService(t)
	opening := wsclient.Request{Username: "alice", Password: awkwardPassword}
	opening.AboutContext(trustmsg.Trust13, trustmsg.Issue, nil)
	response, err := first.exchange(t, opening)
	OK(t, err)
	key, id := wsclient.ContextIn(t, response)

	second := first.sibling()
	asking := wsclient.Request{Endorsing: []*wsclient.Key{key}}
	cancelling := asking
	asking.ForBearerToken(plainRP)
	cancelling.AboutContext(trustmsg.Trust13, trustmsg.Cancel, id.Reference())
	for _, node := range []*service{first, second} {
		response, err = node.exchange(t, asking)
		OK(t, err)
		Equal(t, response.Token.Tag, "Assertion")
	}
	_, err = second.exchange(t, cancelling)
	OK(t, err)
	_, err = first.exchange(t, asking)
	Fails(t, err, "BadContextToken")
}
