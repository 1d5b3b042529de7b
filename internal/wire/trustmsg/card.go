package trustmsg

import (
	"strconv"

	"github.com/beevik/etree"

	"example.com/cardbridge/internal/xml/ns"
	"example.com/cardbridge/internal/xml/xmltree"
)

// A CardReference names an Information Card. The zero value names none.
type CardReference struct {
	ID string
	// Version is 0 when the selector left it out.
	Version int
}

func readCardReference(r *xmltree.Reader, e *etree.Element) CardReference {
	version := r.Optional(e, ns.IC, "CardVersion")
	reference := CardReference{r.Text(r.Required(e, ns.IC, "CardId")), r.Number(version, r.Text(version))}
	if e != nil && (reference.ID == "" || version != nil && reference.Version == 0) {
		r.Failf("<InformationCardReference> needs a CardId, and versions start at 1")
	}
	return reference
}

// Element returns the ic:InformationCardReference.
func (c CardReference) Element() *etree.Element {
	e := ns.IC.New("InformationCardReference")
	ns.IC.AddText(e, "CardId", c.ID)
	if c.Version > 0 {
		ns.IC.AddText(e, "CardVersion", strconv.Itoa(c.Version))
	}
	return e
}

// A DisplayToken tells a person what a token says, since their selector cannot read it.
type DisplayToken struct {
	Language string
	Claims   []DisplayClaim
}

// A DisplayClaim is one line of a DisplayToken.
type DisplayClaim struct{ URI, Tag, Value string }

// readDisplayToken ignores a malformed display token, as CardSpace does.
func readDisplayToken(response *etree.Element) DisplayToken {
	var r xmltree.Reader
	e := r.Optional(r.Optional(response, ns.IC, "RequestedDisplayToken"), ns.IC, "DisplayToken")
	display := DisplayToken{Language: ns.XML.Attr(e, "lang")}
	for _, claim := range ns.IC.All(e, "DisplayClaim") {
		display.Claims = append(display.Claims, DisplayClaim{
			URI:   r.Attr(claim, "Uri"),
			Tag:   r.Text(r.Optional(claim, ns.IC, "DisplayTag")),
			Value: r.Exact(r.Optional(claim, ns.IC, "DisplayValue")),
		})
	}
	if r.Err() != nil {
		return DisplayToken{}
	}
	return display
}

func (d DisplayToken) addTo(response *etree.Element) {
	if len(d.Claims) == 0 {
		return
	}
	e := ns.IC.Add(ns.IC.Add(response, "RequestedDisplayToken"), "DisplayToken")
	ns.XML.SetAttr(e, "lang", d.Language)
	for _, claim := range d.Claims {
		line := ns.IC.Add(e, "DisplayClaim")
		line.CreateAttr("Uri", claim.URI)
		ns.IC.AddOptional(line, "DisplayTag", claim.Tag)
		ns.IC.AddText(line, "DisplayValue", claim.Value)
	}
}
