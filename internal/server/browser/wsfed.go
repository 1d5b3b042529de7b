package browser

import (
	"cmp"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/beevik/etree"

	"example.com/cardbridge/internal/convert"
	"example.com/cardbridge/internal/issuer"
	"example.com/cardbridge/internal/lists"
	"example.com/cardbridge/internal/metadata"
	"example.com/cardbridge/internal/model"
	"example.com/cardbridge/internal/samlp"
	"example.com/cardbridge/internal/trustmsg"
	"example.com/cardbridge/internal/web"
	"example.com/cardbridge/internal/wssec"
	"example.com/cardbridge/internal/xmltree"
	"example.com/cardbridge/proofkeys"
	"example.com/cardbridge/tokens"
)

func (v *visit) wsFederation() error {
	switch action := v.form.Get("wa"); action {
	case "wsignin1.0":
		return v.wsSignIn()
	case "wsignout1.0", "wsignoutcleanup1.0":
		return v.wsSignOut()
	default:
		return refusef("the action %.40q is not supported; expected wa=wsignin1.0 or wa=wsignout1.0", action)
	}
}

func (v *visit) wsSignIn() error {
	f := flow{Party: cmp.Or(v.form.Get("wtrealm"), v.form.Get("wreply")), State: v.form.Get("wctx"), Home: v.form.Get("whr")}
	party, err := v.registered(f.Party)
	if err != nil {
		return err
	}
	if f.Reply, err = replyFor(party, v.form.Get("wreply"), metadata.WSFed); err != nil {
		return err
	}
	f.TokenType = party.Version.Type()
	if text := v.form.Get("wfresh"); text != "" {
		minutes, err := strconv.ParseUint(text, 10, 24)
		if err != nil {
			return refusef("wfresh is not a number of minutes")
		}
		f.Since, f.Request.Force = v.Now().Add(-time.Duration(minutes)*time.Minute), minutes == 0
	}
	if method := v.form.Get("wauth"); method != "" {
		method = strings.Replace(method, "http://schemas.microsoft.com/ws/2008/06/identity/authenticationmethod/password", convert.Class+"PasswordProtectedTransport", 1)
		f.Request.Context = samlp.Context{Comparison: "minimum", Classes: []string{convert.Method(method, tokens.SAML20)}}
	}
	return v.begin(f)
}

// replyFor returns where a token goes: a registered address that takes one of
// bindings, which is wanted unless that is empty. An address that metadata does not describe takes any.
func replyFor(party model.RelyingParty, wanted string, bindings ...metadata.Binding) (metadata.Endpoint, error) {
	fits := func(address string) bool {
		return slices.Contains(party.ReplyURLs, address) && (wanted == "" || model.EntityKey(address) == model.EntityKey(wanted))
	}
	if endpoint, found := party.Endpoints.First(func(e metadata.Endpoint) bool {
		return e.Service == metadata.Consumer && slices.Contains(bindings, e.Binding) && fits(e.URL)
	}); found {
		return endpoint, nil
	}
	for _, address := range party.ReplyURLs {
		if _, described := party.Endpoints.First(func(e metadata.Endpoint) bool { return e.Service == metadata.Consumer && e.URL == address }); !described && fits(address) {
			return metadata.Endpoint{Binding: bindings[0], URL: address}, nil
		}
	}
	return metadata.Endpoint{}, refusef("the reply address %.200q is not registered for %s with this protocol and binding", wanted, party.EntityID)
}

// postResult sends a WS-Trust 1.2 response, the one form that every passive client reads.
func (v *visit) postResult(f flow, grant issuer.Grant, token *etree.Element) error {
	a := grant.Assertion
	result, err := xmltree.Marshal(trustmsg.Response{
		Dialect: trustmsg.Trust12, Type: trustmsg.Issue, TokenType: grant.TokenType, AppliesTo: trustmsg.Scope{Address: f.Party}, Token: token,
		Lifetime:  trustmsg.Lifetime{Created: a.Conditions.NotBefore, Expires: a.Conditions.NotOnOrAfter},
		Reference: wssec.TokenReference(a.Version, a.ID), KeyType: trustmsg.Trust12.KeyTypeURI(proofkeys.Bearer),
	}.Element())
	if err != nil {
		return err
	}
	action, err := url.Parse(f.Reply.URL)
	if err != nil {
		return err
	}
	fields := url.Values{"wa": {"wsignin1.0"}, "wresult": {string(result)}}
	if f.State != "" {
		fields.Set("wctx", f.State)
	}
	web.Handoff(v.w, action, fields)
	return nil
}

func (v *visit) wsSignOut() error {
	if web.Resend(v.w, v.r, v.url(WSFedPath)) {
		return nil
	}
	s, err := v.endBrowserSession()
	if err != nil {
		return err
	}
	out := signOut{Remaining: s.Participants}
	// The person may be sent back to any page on a host that takes tokens.
	names := append(lists.Map(s.Participants, func(p model.Participant) string { return p.EntityID }), v.form.Get("wtrealm"), v.form.Get("wreply"))
	for _, name := range names {
		party, _ := v.config.RelyingParty(name)
		if slices.ContainsFunc(party.ReplyURLs, func(address string) bool {
			return originOf(address) != "" && originOf(address) == originOf(v.form.Get("wreply"))
		}) {
			out.Return = v.form.Get("wreply")
		}
	}
	return v.startSignOut(out, true)
}

func originOf(address string) string {
	u, err := url.Parse(address)
	if err != nil || u.User != nil || strings.ContainsAny(u.Host, " ;,'") {
		return ""
	}
	return strings.ToLower(u.Scheme + "://" + u.Host)
}
