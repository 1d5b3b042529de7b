package wsclient

import (
	"bytes"
	"strings"

	"example.com/cardbridge/internal/testenv"
	"example.com/cardbridge/internal/wire/trustmsg"
	"example.com/cardbridge/internal/wire/wssec"
	"example.com/cardbridge/internal/xml/xmltree"
	"example.com/cardbridge/proofkeys"
	"example.com/cardbridge/tokens"
	"github.com/beevik/etree"
)

var entropy = bytes.Repeat([]byte{7}, 32)

// AboutContext makes the request one of WS-SecureConversation, as WCF writes it. target is nil for Issue.
func (r *Request) AboutContext(dialect trustmsg.Dialect, requestType trustmsg.RequestType, target *etree.Element) {
	rst := trustmsg.Request{Dialect: dialect, Type: requestType, Target: target}
	if requestType != trustmsg.Cancel {
		rst.TokenType = tokens.Type(dialect.Conversation() + "/sct")
		rst.Entropy = entropy
	}
	r.Action = strings.Replace(dialect.ContextReplyAction(requestType), "RSTR", "RST", 1)
	r.Body = rst.Element()
}

// ForBearerToken makes the request one for a SAML 2.0 bearer token.
func (r *Request) ForBearerToken(party string) {
	dialect := trustmsg.Trust13
	r.Action = dialect.RequestAction(trustmsg.Issue, false)
	r.Body = trustmsg.Request{
		Dialect: dialect, Type: trustmsg.Issue, TokenType: tokens.TypeSAML20,
		AppliesTo: trustmsg.Scope{Address: party}, KeyType: dialect.KeyTypeURI(proofkeys.Bearer),
	}.Element()
}

// ContextIn returns the context that a response to AboutContext grants.
func ContextIn(t testenv.Failer, response trustmsg.Response) (*Key, wssec.ContextID) {
	t.Helper()
	var r xmltree.Reader
	id := new(wssec.Header).ContextIn(&r, response.Token)
	testenv.OK(t, r.Err())
	return Context(id, proofkeys.PSHA1(entropy, response.Entropy, response.KeySize/8)), id
}
