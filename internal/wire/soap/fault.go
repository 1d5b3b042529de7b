package soap

import (
	"cmp"

	"github.com/beevik/etree"

	"example.com/cardbridge/internal/xml/ns"
	"example.com/cardbridge/internal/xml/xmltree"
)

// A Code is a SOAP 1.2 fault code.
type Code string

// The codes in use.
const (
	Sender          Code = "Sender"
	Receiver        Code = "Receiver"
	MustUnderstand  Code = "MustUnderstand"
	VersionMismatch Code = "VersionMismatch"
)

// A Name is a qualified name.
type Name struct {
	Namespace ns.Namespace
	Local     string
}

// A Fault is a SOAP fault of either version.
type Fault struct {
	Code Code
	// Subcode is always written, because MSAL crashes without one.
	Subcode Name
	Reason  string
	Detail  []*etree.Element
}

func (f *Fault) Error() string { return f.Subcode.Local + ": " + f.Reason }

// SetFault writes f as the body.
func (e *Envelope) SetFault(f *Fault) {
	fault := e.Version.Add(e.Body, "Fault")
	var detail *etree.Element
	if e.Version == ns.SOAP11 {
		// SOAP 1.1 has no subcodes: WS-Security and WS-Trust put theirs in faultcode.
		code := f.Subcode
		if f.Code == MustUnderstand || f.Code == VersionMismatch {
			code = Name{ns.SOAP11, string(f.Code)}
		}
		setName(fault.CreateElement("faultcode"), code)
		fault.CreateElement("faultstring").CreateText(f.Reason)
		if len(f.Detail) > 0 {
			detail = fault.CreateElement("detail")
		}
	} else {
		code := ns.SOAP12.Add(fault, "Code")
		setName(ns.SOAP12.Add(code, "Value"), Name{ns.SOAP12, string(f.Code)})
		setName(ns.SOAP12.Add(ns.SOAP12.Add(code, "Subcode"), "Value"), f.Subcode)
		ns.XML.SetAttr(ns.SOAP12.AddText(ns.SOAP12.Add(fault, "Reason"), "Text", f.Reason), "lang", "en")
		if len(f.Detail) > 0 {
			detail = ns.SOAP12.Add(fault, "Detail")
		}
	}
	for _, entry := range f.Detail {
		detail.AddChild(entry)
	}
}

func setName(e *etree.Element, name Name) { e.CreateText(name.Namespace.QName(e, name.Local)) }

// Fault returns the fault in the body, or nil. It reads what it can of a
// malformed one, since any part of a refusal helps.
func (e *Envelope) Fault() *Fault {
	fault := first(e.Body, e.Version, "Fault")
	if fault == nil {
		return nil
	}
	if e.Version == ns.SOAP11 {
		return &Fault{
			Subcode: readName(first(fault, "", "faultcode")),
			Reason:  xmltree.Trim(xmltree.Text(first(fault, "", "faultstring"))),
			Detail:  xmltree.Children(first(fault, "", "detail")),
		}
	}
	code := first(fault, ns.SOAP12, "Code")
	value := first(code, ns.SOAP12, "Value")
	return &Fault{
		Code:    Code(readName(value).Local),
		Subcode: readName(cmp.Or(first(first(code, ns.SOAP12, "Subcode"), ns.SOAP12, "Value"), value)),
		Reason:  xmltree.Trim(xmltree.Text(first(first(fault, ns.SOAP12, "Reason"), ns.SOAP12, "Text"))),
		Detail:  xmltree.Children(first(fault, ns.SOAP12, "Detail")),
	}
}

func readName(e *etree.Element) Name {
	namespace, local := xmltree.ResolveQName(e, xmltree.Text(e))
	return Name{namespace, local}
}

func first(parent *etree.Element, namespace ns.Namespace, local string) *etree.Element {
	if all := namespace.All(parent, local); len(all) > 0 {
		return all[0]
	}
	return nil
}
