package relyingparty_test

import (
	"cmp"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/beevik/etree"

	. "example.com/cardbridge/internal/testenv"
	"example.com/cardbridge/internal/xml/ns"
	"example.com/cardbridge/internal/xml/xmltree"
	. "example.com/cardbridge/relyingparty"
)

// treeEdits are the moves of signature wrapping, which changing bytes would seldom hit on.
var treeEdits = []func(e, other *etree.Element){
	func(e, other *etree.Element) { e.AddChild(xmltree.Detach(other)) },
	func(e, other *etree.Element) { e.InsertChildAt(0, xmltree.Detach(other)) },
	func(e, _ *etree.Element) {
		if parent := e.Parent(); parent != nil {
			parent.RemoveChild(e)
		}
	},
	func(e, other *etree.Element) { e.Space, e.Tag = other.Space, other.Tag },
	func(e, other *etree.Element) { e.Attr = append(e.Attr, other.Attr...) },
	func(e, other *etree.Element) { e.Attr = slices.Clone(other.Attr) },
	func(e, _ *etree.Element) { e.SetText("mallory") },
	func(e, _ *etree.Element) { e.CreateAttr("xmlns:"+cmp.Or(e.Space, "x"), "urn:other") },
	func(e, other *etree.Element) { e.Space = ""; e.CreateAttr("xmlns", string(ns.Of(other))) },
	func(e, _ *etree.Element) {
		text := e.Text()
		e.SetText(text[:len(text)/2])
		e.CreateComment("")
		e.CreateText(text[len(text)/2:])
	},
	func(e, _ *etree.Element) {
		for i, a := range e.Attr {
			if strings.HasSuffix(strings.ToUpper(a.Key), "ID") || a.Key == "URI" {
				e.Attr[i].Value += "x"
			}
		}
	},
}

// FuzzTreeEdits is FuzzVerify for edits that keep the XML well-formed. Each takes three bytes: how, and to which two elements.
func FuzzTreeEdits(f *testing.F) {
	for i := range treeEdits {
		f.Add(byte(i), []byte{byte(i), 9, 4})
	}
	p := with(f, func(p *party) { p.InsecureSkipProof = true })
	messages := []string{sign(f, saml11), sign(f, saml20), response11(sign(f, saml11)), envelope("", response20(sign(f, saml20)))}
	p.accepts(messages[0])
	f.Fuzz(func(t *testing.T, which byte, steps []byte) {
		message := []byte(messages[int(which)%len(messages)])
		want, err := p.verifier.Verify(t.Context(), message, Presentation{})
		OK(t, err)
		root, err := xmltree.Parse(message, xmltree.Options{})
		OK(t, err)
		for step := range slices.Chunk(steps[:min(len(steps)/3, 6)*3], 3) {
			all := append(root.FindElements(".//*"), root)
			treeEdits[int(step[0])%len(treeEdits)](all[int(step[1])%len(all)], all[int(step[2])%len(all)])
		}
		edited, err := xmltree.Marshal(root)
		OK(t, err)
		if token, err := p.verifier.Verify(t.Context(), edited, Presentation{}); err == nil && !reflect.DeepEqual(token, want) {
			t.Fatalf("%s gave %+v", edited, token)
		}
	})
}
