package signin_test

import (
	"net/url"
	"testing"

	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/ststest"
	. "example.com/cardbridge/internal/testenv"
)

// replyPath is where the browser is held, with the token for the relying party.
const replyPath = "/reply"

// A scene is a browser at a service whose plain relying party has a reply URL.
type scene struct {
	*ststest.Service
	*Agent
	t *testing.T
}

func newScene(t *testing.T) scene {
	t.Helper()
	s := ststest.Start(t)
	s.EditParty(ststest.PlainRP, func(p *model.RelyingParty) { p.ReplyURLs = []string{s.URL + replyPath} })
	browser := NewAgent(t, s.HTTPClient())
	browser.Hold = replyPath
	return scene{s, browser, t}
}

// wsSignIn starts a sign-in by WS-Federation, with more at the end of its query.
func (s scene) wsSignIn(more string) Page {
	s.t.Helper()
	return s.Get(s.URL + "/wsfed?wa=wsignin1.0&wtrealm=" + url.QueryEscape(ststest.PlainRP) + more)
}
