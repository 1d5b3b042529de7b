package samlp

import (
	"slices"
	"strconv"
	"time"

	"github.com/beevik/etree"

	"example.com/cardbridge/internal/wire/metadata"
	"example.com/cardbridge/internal/wire/saml"
	"example.com/cardbridge/internal/xml/ns"
	"example.com/cardbridge/internal/xml/xmlenc"
	"example.com/cardbridge/internal/xml/xmltree"
	"example.com/cardbridge/tokens"
)

// An AuthnRequest asks for someone to be signed in (X.1141 §8.2.4).
type AuthnRequest struct {
	ReplyURL     string
	ReplyBinding metadata.Binding
	ReplyIndex   *int

	Force, Passive bool
	// Subject, if not zero, is who it must be.
	Subject                   tokens.NameID
	NameFormat, NameQualifier string
	Context                   Context

	ProxyCount            *int
	Providers, Requesters []string
}

// A Context is a RequestedAuthnContext. The zero value asks for nothing.
type Context struct {
	Comparison string
	Classes    []string
}

// AuthnRequest decodes an AuthnRequest. decrypter must have no keys unless the message was verified.
func (m *Message) AuthnRequest(decrypter xmlenc.Decrypter) (AuthnRequest, error) {
	var r xmltree.Reader
	e := m.Element
	p := ns.SAML20P
	number := func(e *etree.Element, name string) *int {
		if text, present := xmltree.LookupAttr(e, name); present {
			return new(r.Number(e, xmltree.Trim(text)))
		}
		return nil
	}
	policy := r.Optional(e, p, "NameIDPolicy")
	scoping := r.Optional(e, p, "Scoping")
	q := AuthnRequest{
		ReplyURL:      xmltree.Attr(e, "AssertionConsumerServiceURL"),
		ReplyBinding:  metadata.Binding(xmltree.Attr(e, "ProtocolBinding")),
		ReplyIndex:    number(e, "AssertionConsumerServiceIndex"),
		Force:         r.BoolAttr(e, "ForceAuthn"),
		Passive:       r.BoolAttr(e, "IsPassive"),
		NameFormat:    xmltree.Attr(policy, "Format"),
		NameQualifier: xmltree.Attr(policy, "SPNameQualifier"),
		Requesters:    r.Texts(p.All(scoping, "RequesterID")),
	}
	if scoping != nil {
		q.ProxyCount = number(scoping, "ProxyCount")
	}
	for _, entry := range p.All(r.Optional(scoping, p, "IDPList"), "IDPEntry") {
		q.Providers = append(q.Providers, r.Attr(entry, "ProviderID"))
	}
	q.Context = readContext(&r, e)
	subject := r.Optional(e, ns.SAML20, "Subject")
	name, err := saml.ReadName(subject, decrypter)
	r.Fail(err)
	q.Subject = name
	switch {
	case m.Kind != "AuthnRequest":
		r.Failf("the message is a %.80s, expected an AuthnRequest", m.Kind)
	case q.ReplyIndex != nil && q.ReplyURL != "":
		r.Failf("the request names its reply address both by index and by URL")
	case len(ns.SAML20.All(subject, "SubjectConfirmation")) > 0:
		r.Failf("the request's subject must not have a confirmation")
	}
	return q, r.Err()
}

// AuthnRequest encodes q.
func (s Sender) AuthnRequest(destination string, q AuthnRequest) *etree.Element {
	e := s.newMessage("AuthnRequest", destination)
	p := ns.SAML20P
	xmltree.SetOptional(e, "AssertionConsumerServiceURL", q.ReplyURL)
	xmltree.SetOptional(e, "ProtocolBinding", string(q.ReplyBinding))
	if q.Force {
		e.CreateAttr("ForceAuthn", "true")
	}
	if q.Passive {
		e.CreateAttr("IsPassive", "true")
	}
	policy := p.Add(e, "NameIDPolicy")
	xmltree.SetOptional(policy, "Format", q.NameFormat)
	policy.CreateAttr("AllowCreate", "true")
	if len(q.Context.Classes) > 0 {
		context := p.Add(e, "RequestedAuthnContext")
		context.CreateAttr("Comparison", q.Context.Comparison)
		for _, class := range q.Context.Classes {
			ns.SAML20.AddText(context, "AuthnContextClassRef", class)
		}
	}
	if q.ProxyCount != nil {
		q.addScoping(p.Add(e, "Scoping"))
	}
	return e
}

func (q AuthnRequest) addScoping(scoping *etree.Element) {
	scoping.CreateAttr("ProxyCount", strconv.Itoa(*q.ProxyCount))
	if len(q.Providers) > 0 {
		list := ns.SAML20P.Add(scoping, "IDPList")
		for _, provider := range q.Providers {
			ns.SAML20P.Add(list, "IDPEntry").CreateAttr("ProviderID", provider)
		}
	}
	for _, requester := range q.Requesters {
		ns.SAML20P.AddText(scoping, "RequesterID", requester)
	}
}

// A LogoutRequest ends the sessions of a name: those with these indexes, or else all (X.1141 §8.2.7).
type LogoutRequest struct {
	Name    tokens.NameID
	Indexes []string
	// NotOnOrAfter is zero if the request does not say.
	NotOnOrAfter time.Time
}

// LogoutRequest decodes a LogoutRequest. Verify the message first, since this may decrypt.
func (m *Message) LogoutRequest(decrypter xmlenc.Decrypter, now time.Time, skew time.Duration) (LogoutRequest, error) {
	var r xmltree.Reader
	name, err := saml.ReadName(m.Element, decrypter)
	r.Fail(err)
	indexes := ns.SAML20P.All(m.Element, "SessionIndex")
	end := r.TimeAttr(m.Element, "NotOnOrAfter")
	expired := !end.IsZero() && now.After(end.Add(skew))
	if name.Value == "" || len(indexes) > 100 || expired {
		r.Failf("the LogoutRequest names nobody or over 100 sessions, or has expired")
	}
	return LogoutRequest{name, r.Texts(indexes), end}, r.Err()
}

// Covers reports whether the request is about a sign-in. A format or qualifier that
// either side lacks is not compared, because senders often leave them out.
func (q LogoutRequest) Covers(name tokens.NameID, index string) bool {
	fits := func(asked, known string) bool { return asked == "" || known == "" || asked == known }
	return q.Name.Value == name.Value &&
		fits(q.Name.Format, name.Format) &&
		fits(q.Name.NameQualifier, name.NameQualifier) &&
		(len(q.Indexes) == 0 || slices.Contains(q.Indexes, index))
}

// LogoutRequest encodes a request to end one sign-in.
func (s Sender) LogoutRequest(destination string, name tokens.NameID, index string) *etree.Element {
	e := s.newMessage("LogoutRequest", destination)
	e.CreateAttr("NotOnOrAfter", xmltree.FormatTime(s.Now.Add(Validity)))
	saml.AddName(e, name)
	ns.SAML20P.AddOptional(e, "SessionIndex", index)
	return e
}
