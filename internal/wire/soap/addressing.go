package soap

import (
	"cmp"
	"fmt"

	"github.com/beevik/etree"

	"example.com/cardbridge/internal/xml/ns"
	"example.com/cardbridge/internal/xml/xmltree"
)

// Addressing holds the WS-Addressing headers of a message.
type Addressing struct {
	// Version is ns.WSA or ns.WSA2004, or "" for a message without them.
	Version   ns.Namespace
	Action    string
	MessageID string
	RelatesTo string
	To        string
	// Elsewhere is the address in ReplyTo or FaultTo, or "" if both are anonymous or absent.
	Elsewhere string
	// ToElement is the header that To was read from, or nil.
	ToElement *etree.Element
}

// IsAddressing reports whether e belongs to either version of WS-Addressing.
func IsAddressing(e *etree.Element) bool {
	namespace := ns.Of(e)
	return namespace == ns.WSA || namespace == ns.WSA2004
}

// Addressing reads the message's WS-Addressing headers.
func (e *Envelope) Addressing() (Addressing, error) {
	var a Addressing
	var r xmltree.Reader
	for _, block := range xmltree.Children(e.Header) {
		if !IsAddressing(block) {
			continue
		}
		if a.Version != "" && a.Version != ns.Of(block) {
			r.Failf("the header mixes two versions of WS-Addressing")
		}
		a.Version = ns.Of(block)
	}
	if a.Version == "" {
		return a, nil
	}
	a.Action = r.Text(r.Optional(e.Header, a.Version, "Action"))
	a.RelatesTo = r.Text(r.Optional(e.Header, a.Version, "RelatesTo"))
	a.ToElement = r.Optional(e.Header, a.Version, "To")
	a.To = r.Text(a.ToElement)
	a.MessageID = r.Text(r.Optional(e.Header, a.Version, "MessageID"))
	if a.MessageID == "" {
		a.MessageID = r.Text(r.Optional(e.Header, a.Version, "messageID")) // ADAL's spelling.
	}
	for _, header := range []string{"ReplyTo", "FaultTo"} {
		address := r.Text(r.Optional(r.Optional(e.Header, a.Version, header), a.Version, "Address"))
		// Some clients take the address from the other version.
		if address != string(ns.WSA)+"/anonymous" && address != string(ns.WSA2004)+"/role/anonymous" {
			a.Elsewhere = cmp.Or(a.Elsewhere, address)
		}
	}
	return a, r.Err()
}

// CheckAnonymous returns a fault for a request that wants its answer on another connection, or nil.
func (a Addressing) CheckAnonymous() *Fault {
	if a.Elsewhere == "" {
		return nil
	}
	return &Fault{
		Code:    Sender,
		Subcode: Name{a.Version, "OnlyAnonymousAddressSupported"},
		Reason:  fmt.Sprintf("Answers go back on the same connection, not to %.200q.", a.Elsewhere),
	}
}

// Reply returns the headers for an answer to a.
func (a Addressing) Reply(action string) Addressing {
	return Addressing{Version: a.Version, Action: action, RelatesTo: a.MessageID}
}

// FaultAction returns the action of a fault in a's version.
func (a Addressing) FaultAction() string {
	if a.Version == ns.WSA2004 {
		return string(ns.WSA2004) + "/fault"
	}
	return string(ns.WSA) + "/soap/fault"
}

// SetAddressing writes a's headers, or nothing if it has no version.
func (e *Envelope) SetAddressing(a Addressing) {
	if a.Version == "" {
		return
	}
	a.Version.Declare(e.header())
	e.Mandatory(e.AddHeader(a.Version, "Action")).CreateText(a.Action)
	a.Version.AddOptional(e.Header, "MessageID", a.MessageID)
	a.Version.AddOptional(e.Header, "RelatesTo", a.RelatesTo)
	if a.To == "" && a.Version == ns.WSA2004 {
		a.To = string(ns.WSA2004) + "/role/anonymous" // That version always needs a To.
	}
	a.Version.AddOptional(e.Header, "To", a.To)
}
