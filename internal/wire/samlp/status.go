package samlp

import (
	"cmp"
	"strings"

	"github.com/beevik/etree"

	"example.com/cardbridge/internal/xml/ns"
	"example.com/cardbridge/internal/xml/xmltree"
)

const statusPrefix = "urn:oasis:names:tc:SAML:2.0:status:"

// A Code is the last part of a status code's URI (X.1141 §8.2.2.2).
type Code string

// The codes in use. The first four are those of the top level.
const (
	Success         Code = "Success"
	Requester       Code = "Requester"
	Responder       Code = "Responder"
	VersionMismatch Code = "VersionMismatch"

	AuthnFailed         Code = "AuthnFailed"
	InvalidNameIDPolicy Code = "InvalidNameIDPolicy"
	NoAuthnContext      Code = "NoAuthnContext"
	NoPassive           Code = "NoPassive"
	NoSupportedIDP      Code = "NoSupportedIDP"
	PartialLogout       Code = "PartialLogout"
	ProxyCountExceeded  Code = "ProxyCountExceeded"
	RequestDenied       Code = "RequestDenied"
	UnknownPrincipal    Code = "UnknownPrincipal"
)

// A Status is the outcome of a request. As an error, it is one that the requester may be told.
type Status struct {
	Code, Detail Code
	Message      string
}

func (s *Status) Error() string { return cmp.Or(s.Message, string(s.Detail), string(s.Code)) }

// Status decodes a response's status.
func (m *Message) Status() (Status, error) {
	var r xmltree.Reader
	status := r.Required(m.Element, ns.SAML20P, "Status")
	top := r.Required(status, ns.SAML20P, "StatusCode")
	code := func(e *etree.Element) Code {
		if name, standard := strings.CutPrefix(xmltree.Attr(e, "Value"), statusPrefix); standard {
			return Code(name)
		}
		return ""
	}
	return Status{
		Code:    code(top),
		Detail:  code(r.Optional(top, ns.SAML20P, "StatusCode")),
		Message: r.Text(r.Optional(status, ns.SAML20P, "StatusMessage")),
	}, r.Err()
}

// Response returns an answer of some kind, such as "LogoutResponse", with content unless that is nil.
func (s Sender) Response(kind, destination, inResponseTo string, status Status, content *etree.Element) *etree.Element {
	e := s.newMessage(kind, destination)
	xmltree.SetOptional(e, "InResponseTo", inResponseTo)
	holder := ns.SAML20P.Add(e, "Status")
	top := ns.SAML20P.Add(holder, "StatusCode")
	top.CreateAttr("Value", statusPrefix+string(status.Code))
	if status.Detail != "" {
		ns.SAML20P.Add(top, "StatusCode").CreateAttr("Value", statusPrefix+string(status.Detail))
	}
	ns.SAML20P.AddOptional(holder, "StatusMessage", status.Message)
	if content != nil {
		e.AddChild(content)
	}
	return e
}
