package saml

import (
	"strconv"
	"strings"

	"github.com/beevik/etree"

	"example.com/cardbridge/internal/xml/ns"
	"example.com/cardbridge/internal/xml/xmltree"
	"example.com/cardbridge/tokens"
)

const delegationRestriction = "{" + string(ns.Delegation) + "}DelegationRestrictionType"

func (r *reader) readConditions(e *etree.Element) {
	if e == nil {
		return
	}
	c := &r.doc.Conditions
	c.NotBefore = r.TimeAttr(e, "NotBefore")
	c.NotOnOrAfter = r.TimeAttr(e, "NotOnOrAfter")
	for _, a := range e.Attr {
		_, isDeclaration := ns.Declared(&a)
		if !isDeclaration && a.FullKey() != "NotBefore" && a.FullKey() != "NotOnOrAfter" {
			c.Unknown = append(c.Unknown, "@"+a.FullKey())
		}
	}
	for _, condition := range xmltree.Children(e) {
		switch name := r.conditionName(condition); {
		case name == r.audienceRestriction:
			c.AudienceRestrictions = append(c.AudienceRestrictions, r.Texts(r.namespace.All(condition, "Audience")))
		case name == r.oneTimeUse:
			// X.1141 §8.1.5 allows one; SAML 1.1 allows its counterpart to repeat.
			if c.OneTimeUse && r.version == tokens.SAML20 {
				r.Failf("<Conditions> has more than one <OneTimeUse>")
			}
			c.OneTimeUse = true
		case name == "ProxyRestriction" && r.version == tokens.SAML20:
			r.readProxyRestriction(condition)
		case name == delegationRestriction && r.version == tokens.SAML20 && c.Delegates == nil:
			r.readDelegates(condition)
		default:
			c.Unknown = append(c.Unknown, name)
		}
	}
}

// conditionName returns a SAML condition's plain name, however it is spelled,
// and any other condition's name with its namespace.
func (r *reader) conditionName(e *etree.Element) string {
	namespace := ns.Of(e)
	name := e.Tag
	if qname := ns.XSI.Attr(e, "type"); qname != "" && namespace == r.namespace {
		namespace, name = xmltree.ResolveQName(e, qname)
		plain := strings.TrimSuffix(name, "Type")
		if namespace == r.namespace && (e.Tag == "Condition" || e.Tag == plain) {
			return plain
		}
	} else if namespace == r.namespace {
		return name
	}
	return "{" + string(namespace) + "}" + name
}

func (r *reader) readProxyRestriction(e *etree.Element) {
	if r.doc.Conditions.Proxy != nil {
		r.Failf("<Conditions> has more than one <ProxyRestriction>")
	}
	proxy := &tokens.ProxyRestriction{Audiences: r.Texts(ns.SAML20.All(e, "Audience"))}
	if count, limited := xmltree.LookupAttr(e, "Count"); limited {
		proxy.Count = new(r.Number(e, count))
	}
	r.doc.Conditions.Proxy = proxy
}

func (r *reader) readDelegates(e *etree.Element) {
	c := &r.doc.Conditions
	for _, delegate := range ns.Delegation.All(e, "Delegate") {
		c.Delegates = append(c.Delegates, tokens.Delegate{
			Name:    r.readName(r.Required(delegate, ns.SAML20, "NameID")),
			Instant: r.TimeAttr(delegate, "DelegationInstant"),
		})
	}
	if c.Delegates == nil {
		r.Failf("the delegation condition has no <Delegate>")
	}
}

// addConditions writes the audiences last, which is the order that govmomi assumes.
func (d dialect) addConditions(assertion *etree.Element, c tokens.Conditions) {
	e := d.namespace.Add(assertion, "Conditions")
	xmltree.SetOptional(e, "NotBefore", xmltree.FormatTime(c.NotBefore))
	xmltree.SetOptional(e, "NotOnOrAfter", xmltree.FormatTime(c.NotOnOrAfter))
	if c.OneTimeUse {
		d.namespace.Add(e, d.oneTimeUse)
	}
	if c.Proxy != nil {
		proxy := d.namespace.Add(e, "ProxyRestriction")
		if c.Proxy.Count != nil {
			proxy.CreateAttr("Count", strconv.Itoa(*c.Proxy.Count))
		}
		d.addAudiences(proxy, c.Proxy.Audiences)
	}
	if len(c.Delegates) > 0 {
		condition := d.namespace.Add(e, "Condition")
		ns.XSI.SetAttr(condition, "type", ns.Delegation.QName(condition, "DelegationRestrictionType"))
		for _, delegate := range c.Delegates {
			element := ns.Delegation.Add(condition, "Delegate")
			xmltree.SetOptional(element, "DelegationInstant", xmltree.FormatTime(delegate.Instant))
			d.addName(element, "NameID", delegate.Name)
		}
	}
	for _, audiences := range c.AudienceRestrictions {
		d.addAudiences(d.namespace.Add(e, d.audienceRestriction), audiences)
	}
}

func (d dialect) addAudiences(parent *etree.Element, audiences []string) {
	for _, audience := range audiences {
		d.namespace.AddText(parent, "Audience", audience)
	}
}
