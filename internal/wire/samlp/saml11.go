package samlp

import (
	"net/http"

	"github.com/beevik/etree"

	"example.com/cardbridge/internal/wire/convert"
	"example.com/cardbridge/internal/wire/metadata"
	"example.com/cardbridge/internal/xml/ns"
	"example.com/cardbridge/internal/xml/xmldsig"
	"example.com/cardbridge/internal/xml/xmltree"
	"example.com/cardbridge/tokens"
)

// IsSAML11 reports whether the message is a SAML 1.1 Request.
func (m *Message) IsSAML11() bool { return ns.SAML11P.Is(m.Element, "Request") }

// read11 decodes a Request. It has no issuer, but by Shibboleth's custom an AttributeQuery's Resource names the sender.
func read11(e *etree.Element) (*Message, error) {
	var r xmltree.Reader
	m := &Message{
		Element:      e,
		Kind:         e.Tag,
		Binding:      metadata.SOAP,
		ID:           r.Attr(e, "RequestID"),
		IssueInstant: r.RequiredTimeAttr(e, "IssueInstant"),
		Issuer:       xmltree.Attr(r.Optional(e, ns.SAML11P, "AttributeQuery"), "Resource"),
	}
	if !IsID(m.ID) {
		r.Failf("the request's RequestID is not an XML name")
	} else if r.Attr(e, "MajorVersion") != "1" || r.Attr(e, "MinorVersion") != "1" {
		r.Fail(ErrVersion)
	}
	r.Fail(xmltree.CheckUniqueIDs(e))
	return m, r.Err()
}

// query11 returns the element that has a Request's parts.
func query11(r *xmltree.Reader, request *etree.Element) (*etree.Element, Query) {
	e := request
	q := Query{Kind: AssertionQuery, Version: tokens.SAML11}
	for name, kind := range map[string]QueryKind{
		"AttributeQuery":             AttributeQuery,
		"AuthenticationQuery":        AuthnQuery,
		"AuthorizationDecisionQuery": DecisionQuery,
	} {
		query := r.Optional(request, ns.SAML11P, name)
		if query == nil {
			continue
		}
		if e != request {
			r.Failf("the request has more than one query")
			continue
		}
		e = query
		q.Kind = kind
	}
	if method := xmltree.Attr(e, "AuthenticationMethod"); method != "" {
		q.Context = Context{"exact", []string{convert.Method(method, tokens.SAML20)}}
	}
	return e, q
}

// ReplyToQuery answers in the version of the query.
func (s Sender) ReplyToQuery(w http.ResponseWriter, query *Message, status Status, assertions []*etree.Element) error {
	e := s.Response("Response", "", query.ID, status, nil)
	if query.IsSAML11() {
		e = s.response11(query.ID, status)
	}
	for _, assertion := range assertions {
		e.AddChild(assertion)
	}
	if !query.IsSAML11() {
		return s.Reply(w, e)
	}
	if err := s.signer().SignEnveloped(xmldsig.Target{ID: xmltree.Attr(e, "ResponseID"), Element: e}, 0); err != nil {
		return err
	}
	return Answer(w, http.StatusOK, soapMediaType, Envelope(e))
}

func (s Sender) response11(inResponseTo string, status Status) *etree.Element {
	p := ns.SAML11P
	e := p.New("Response")
	e.CreateAttr("ResponseID", xmltree.NewID())
	e.CreateAttr("InResponseTo", inResponseTo)
	e.CreateAttr("MajorVersion", "1")
	e.CreateAttr("MinorVersion", "1")
	e.CreateAttr("IssueInstant", xmltree.FormatTime(s.Now))
	holder := p.Add(e, "Status")
	top := p.Add(holder, "StatusCode")
	top.CreateAttr("Value", p.QName(top, string(status.Code)))
	if status.Detail == RequestDenied { // SAML 1.1 has none of the other second-level codes that we use.
		p.Add(top, "StatusCode").CreateAttr("Value", p.QName(top, string(status.Detail)))
	}
	p.AddOptional(holder, "StatusMessage", status.Message)
	return e
}
