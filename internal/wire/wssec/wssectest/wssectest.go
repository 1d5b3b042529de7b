// Package wssectest rearranges signed SOAP messages for tests, as someone who
// passes a message on could do without the key.
package wssectest

import (
	"fmt"
	"strings"

	"github.com/beevik/etree"
	"pgregory.net/rapid"

	"example.com/cardbridge/internal/wire/soap"
	"example.com/cardbridge/internal/wire/wssec"
	"example.com/cardbridge/internal/xml/ns"
	"example.com/cardbridge/internal/xml/xmltree"
)

// Rearrange moves, repeats and swaps the parts of message that have an ID, and
// puts forgeries in their place. It changes no part, so each digest still holds.
//
// intact says that every part is still in its own parent, and that no forgery
// or copy stands beside one. A receiver must refuse any other result.
func Rearrange(t *rapid.T, message string) (result string, intact bool) {
	envelope, err := soap.Parse([]byte(message), xmltree.Options{})
	if err != nil {
		t.Fatal(err)
	}
	security, err := wssec.Find(envelope)
	if err != nil {
		t.Fatal(err)
	}
	m := &rearrangement{envelope: envelope, security: security, homes: map[*etree.Element]*etree.Element{}}
	for _, parent := range []*etree.Element{envelope.Root, envelope.Header, security} {
		for _, child := range xmltree.Children(parent) {
			if wssec.ID(child) != "" && !ns.DS.Is(child, "Signature") {
				m.parts = append(m.parts, child)
				m.homes[child] = parent
			}
		}
	}
	for range rapid.IntRange(1, 3).Draw(t, "steps") {
		m.step(t)
	}
	data, err := xmltree.Marshal(envelope.Root)
	if err != nil {
		t.Fatal(err)
	}
	t.Logf("steps: %s", strings.Join(m.steps, "; "))
	return string(data), m.intact()
}

type rearrangement struct {
	envelope *soap.Envelope
	security *etree.Element
	parts    []*etree.Element
	homes    map[*etree.Element]*etree.Element
	steps    []string
}

func (m *rearrangement) step(t *rapid.T) {
	part := m.drawPart(t)
	action := rapid.SampledFrom([]string{"move", "replace", "repeat", "forge", "swap"}).Draw(t, "action")
	home := part.Parent()
	place := m.drawPlace(t)
	switch action {
	case "move":
		insert(t, place, part)
	case "replace":
		insert(t, home, forgery(part))
		insert(t, place, part)
	case "repeat":
		insert(t, place, copyWithNewID(part))
	case "forge":
		insert(t, place, forgery(part))
	case "swap":
		other := m.drawPart(t)
		place = other.Parent()
		insert(t, place, part)
		insert(t, home, other)
	}
	m.steps = append(m.steps, fmt.Sprintf("%s <%s> into <%s>", action, part.Tag, place.Tag))
}

func (m *rearrangement) drawPart(t *rapid.T) *etree.Element {
	return m.parts[rapid.IntRange(0, len(m.parts)-1).Draw(t, "part")]
}

func (m *rearrangement) drawPlace(t *rapid.T) *etree.Element {
	header := m.envelope.Header
	switch rapid.SampledFrom([]string{"security", "header", "envelope", "wrapper", "other role"}).Draw(t, "place") {
	case "security":
		return m.security
	case "header":
		return header
	case "envelope":
		return m.envelope.Root
	case "wrapper":
		return header.CreateElement("Wrapper")
	}
	other := ns.WSSE.Add(header, "Security")
	m.envelope.Version.SetAttr(other, "role", "urn:other")
	return other
}

func (m *rearrangement) intact() bool {
	for _, part := range m.parts {
		home := m.homes[part]
		if part.Parent() != home {
			return false
		}
		// A reader chooses among binary tokens by ID, so others may stand beside one.
		if part.Tag != "BinarySecurityToken" && len(ns.Of(part).All(home, part.Tag)) > 1 {
			return false
		}
	}
	return true
}

// insert makes e the first or last child of parent, with the namespaces that it needs.
func insert(t *rapid.T, parent, e *etree.Element) {
	if old := e.Parent(); old != nil {
		e.Attr = xmltree.Extract(e).Attr
		old.RemoveChild(e)
	}
	if rapid.Bool().Draw(t, "first") {
		parent.InsertChildAt(0, e)
	} else {
		parent.AddChild(e)
	}
}

func copyWithNewID(part *etree.Element) *etree.Element {
	twin := xmltree.Extract(part)
	for i, attribute := range twin.Attr {
		if attribute.Key == "Id" || attribute.Key == "AssertionID" || attribute.Key == "ID" {
			twin.Attr[i].Value = xmltree.NewID()
		}
	}
	return twin
}

// forgery returns a copy of part that differs, yet is still fit to be read.
func forgery(part *etree.Element) *etree.Element {
	forged := copyWithNewID(part)
	forged.CreateAttr("forged", "true")
	return forged
}
