// Package soap reads and writes SOAP 1.1 and 1.2 envelopes, with their
// WS-Addressing headers and faults.
package soap

import (
	"errors"
	"fmt"
	"slices"

	"github.com/beevik/etree"

	"example.com/cardbridge/internal/xml/ns"
	"example.com/cardbridge/internal/xml/xmltree"
)

// ErrOtherVersion is Read's error for an Envelope in an unknown namespace.
var ErrOtherVersion = errors.New("the envelope is neither SOAP 1.1 nor SOAP 1.2")

// An Envelope is a SOAP message.
type Envelope struct {
	// Version is ns.SOAP11 or ns.SOAP12.
	Version ns.Namespace
	Root    *etree.Element
	// Header is nil when the message has none.
	Header *etree.Element
	Body   *etree.Element
}

// New returns an envelope with an empty body.
func New(version ns.Namespace) *Envelope {
	root := version.New("Envelope")
	return &Envelope{Version: version, Root: root, Body: version.Add(root, "Body")}
}

// IsEnvelope reports whether e is an envelope of either version.
func IsEnvelope(e *etree.Element) bool {
	return ns.SOAP11.Is(e, "Envelope") || ns.SOAP12.Is(e, "Envelope")
}

// Parse reads a message from its bytes.
func Parse(data []byte, options xmltree.Options) (*Envelope, error) {
	root, err := xmltree.Parse(data, options)
	if err != nil {
		return nil, err
	}
	if err := xmltree.CheckUniqueIDs(root); err != nil {
		return nil, err
	}
	return Read(root)
}

// Read checks the shape of an envelope: at most one header, one body, nothing else.
func Read(root *etree.Element) (*Envelope, error) {
	if !IsEnvelope(root) {
		if root.Tag == "Envelope" {
			return nil, ErrOtherVersion
		}
		return nil, fmt.Errorf("the root element is <%.80s>, expected a SOAP <Envelope>", root.Tag)
	}
	var r xmltree.Reader
	version := ns.Of(root)
	e := &Envelope{version, root, r.Optional(root, version, "Header"), r.Required(root, version, "Body")}
	for _, child := range xmltree.Children(root) {
		if child != e.Header && child != e.Body {
			r.Failf("<%s> does not belong in <Envelope>", child.Tag)
		}
	}
	if r.Err() != nil {
		return nil, r.Err()
	}
	return e, nil
}

// ContentType returns the media type for a message of this version.
func (e *Envelope) ContentType() string {
	if e.Version == ns.SOAP11 {
		return "text/xml; charset=utf-8"
	}
	return "application/soap+xml; charset=utf-8"
}

// AddHeader appends a header block.
func (e *Envelope) AddHeader(namespace ns.Namespace, local string) *etree.Element {
	return namespace.Add(e.header(), local)
}

func (e *Envelope) header() *etree.Element {
	if e.Header == nil {
		e.Header = e.Version.Add(e.Root, "Header")
		e.Root.InsertChildAt(0, e.Header)
	}
	return e.Header
}

// Mandatory marks a header block as mustUnderstand, and returns it.
func (e *Envelope) Mandatory(block *etree.Element) *etree.Element {
	e.Version.SetAttr(block, "mustUnderstand", "1")
	return block
}

// Blocks returns the header blocks that are meant for the final receiver.
func (e *Envelope) Blocks() []*etree.Element {
	var ours []*etree.Element
	for _, block := range xmltree.Children(e.Header) {
		switch xmltree.Trim(e.Version.Attr(block, "actor") + e.Version.Attr(block, "role")) {
		case "", "http://schemas.xmlsoap.org/soap/actor/next",
			string(ns.SOAP12) + "/role/next", string(ns.SOAP12) + "/role/ultimateReceiver":
			ours = append(ours, block)
		}
	}
	return ours
}

// CheckUnderstood returns a fault for a mandatory header block other than
// WS-Addressing's, WS-Security's and those of more namespaces, or nil.
func (e *Envelope) CheckUnderstood(more ...ns.Namespace) *Fault {
	for _, block := range e.Blocks() {
		flag := xmltree.Trim(e.Version.Attr(block, "mustUnderstand"))
		mandatory := flag == "1" || flag == "true"
		understood := IsAddressing(block) || ns.WSSE.Is(block, "Security") || slices.Contains(more, ns.Of(block))
		if mandatory && !understood {
			return &Fault{
				Code:    MustUnderstand,
				Subcode: Name{e.Version, "NotUnderstood"},
				Reason:  fmt.Sprintf("The header <%.80s> is marked mustUnderstand, and is not supported.", block.Tag),
			}
		}
	}
	return nil
}
