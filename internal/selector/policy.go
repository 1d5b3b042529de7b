package selector

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"net/url"
	"slices"
	"strings"

	"golang.org/x/net/html"

	"example.com/cardbridge/claims"
	"example.com/cardbridge/internal/wire/trustmsg"
	"example.com/cardbridge/proofkeys"
	"example.com/cardbridge/tokens"
)

// A card lists at most this many claims, so a site cannot usefully ask for more.
const maxPolicyClaims = 128

// A Policy is what a page asks of a card, and where the token is to go.
type Policy struct {
	// Issuer and TokenType are "" when any will do.
	Issuer     string
	TokenType  tokens.Type
	Claims     []claims.Request
	KeyType    proofkeys.Type
	PrivacyURL string

	// Action is the form's action, as written. Field names the field for the token, and Hidden has the others.
	Action, Field string
	Hidden        url.Values
}

// pageReader goes through a page's tags. It builds no tree, because the XHTML
// syntax closes its own tags, which an HTML parser would nest instead.
type pageReader struct {
	policy Policy
	params map[string]string
	// inCard is the tag of the open card element, or "".
	inCard string
}

// ParsePolicy returns the first card policy in a page, in either syntax.
func ParsePolicy(page io.Reader) (Policy, error) {
	r := pageReader{policy: Policy{Hidden: url.Values{}}}
	for tags := html.NewTokenizer(page); tags.Next() != html.ErrorToken; {
		tag := tags.Token()
		name := tag.Data[strings.IndexByte(tag.Data, ':')+1:]
		switch {
		case tag.Type == html.StartTagToken || tag.Type == html.SelfClosingTagToken:
			r.open(name, tag)
		case tag.Type == html.EndTagToken && name == "form" && r.params != nil:
			return r.finish()
		case tag.Type == html.EndTagToken && name == r.inCard:
			r.inCard = ""
		}
	}
	if r.params == nil {
		return Policy{}, errors.New("the page does not ask for an Information Card")
	}
	return r.finish()
}

func (r *pageReader) open(name string, tag html.Token) {
	attributes := map[string]string{}
	for _, a := range tag.Attr {
		attributes[a.Key] = a.Val
	}
	isCard := name == "informationcard" ||
		name == "object" && strings.EqualFold(attributes["type"], "application/x-informationcard")
	switch {
	case name == "form" && r.params == nil:
		r.policy.Action = attributes["action"]
		r.policy.Hidden = url.Values{}
	case name == "input" && strings.EqualFold(attributes["type"], "hidden") && attributes["name"] != "":
		r.policy.Hidden.Add(attributes["name"], attributes["value"])
	case isCard && r.params == nil:
		r.inCard = name
		r.params = attributes
		r.policy.Field = cmp.Or(attributes["name"], "xmlToken")
	case r.inCard != "" && name == "param":
		r.params[strings.ToLower(attributes["name"])] = attributes["value"]
	case r.inCard != "" && name == "add":
		r.addClaims(attributes["claimtype"], strings.EqualFold(attributes["optional"], "true"))
	}
}

func (r *pageReader) addClaims(list string, optional bool) {
	for claimType := range strings.FieldsSeq(list) {
		if i := slices.IndexFunc(r.policy.Claims, func(c claims.Request) bool { return c.Type == claimType }); i >= 0 {
			r.policy.Claims[i].Optional = r.policy.Claims[i].Optional && optional
		} else if len(r.policy.Claims) <= maxPolicyClaims {
			r.policy.Claims = append(r.policy.Claims, claims.Request{Type: claimType, Optional: optional})
		}
	}
}

func (r *pageReader) finish() (Policy, error) {
	r.addClaims(r.params["requiredclaims"], false)
	r.addClaims(r.params["optionalclaims"], true)
	p := r.policy
	param := func(name string) string { return strings.TrimSpace(r.params[name]) }
	p.Issuer = param("issuer")
	p.TokenType = tokens.Type(param("tokentype"))
	p.PrivacyURL = param("privacyurl")
	p.KeyType = trustmsg.ParseKeyType(cmp.Or(param("keytype"), string(proofkeys.Bearer)))
	switch {
	case p.KeyType == "":
		return Policy{}, fmt.Errorf("the page asks for the unknown key type %.80q", param("keytype"))
	case len(p.Claims) > maxPolicyClaims:
		return Policy{}, fmt.Errorf("the page asks for more than %d claims", maxPolicyClaims)
	// A request that names no claim gets all of them.
	case !slices.ContainsFunc(p.Claims, func(c claims.Request) bool { return !c.Optional }):
		return Policy{}, errors.New("the page's card policy requires no claim, and must require at least one")
	}
	return p, nil
}
