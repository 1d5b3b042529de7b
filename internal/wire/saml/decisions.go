package saml

import (
	"cmp"

	"github.com/beevik/etree"

	"example.com/cardbridge/internal/xml/xmltree"
	"example.com/cardbridge/tokens"
)

// IsEffect reports whether SAML defines this outcome of a decision.
func IsEffect(effect tokens.Effect) bool {
	return effect == tokens.Permit || effect == tokens.Deny || effect == tokens.Indeterminate
}

func (r *reader) readDecision(e *etree.Element) {
	decision := tokens.Decision{Resource: xmltree.Attr(e, "Resource"), Effect: tokens.Effect(r.Attr(e, "Decision"))}
	if !IsEffect(decision.Effect) {
		r.Failf("the decision %.40q is not Permit, Deny or Indeterminate", decision.Effect)
	}
	decision.Actions = r.readActions(e)
	r.doc.Decisions = append(r.doc.Decisions, decision)
}

func (d dialect) fillDecision(e *etree.Element, decision tokens.Decision) {
	e.CreateAttr("Resource", decision.Resource)
	e.CreateAttr("Decision", string(decision.Effect))
	d.addActions(e, decision.Actions)
}

// readActions gives an Action without a namespace that of X.1141 §8.1.7.4.2.
func (r *reader) readActions(parent *etree.Element) (actions []tokens.Action) {
	for _, action := range r.namespace.All(parent, "Action") {
		namespace := cmp.Or(xmltree.Attr(action, "Namespace"), tokens.ActionsNegatable)
		actions = append(actions, tokens.Action{Namespace: namespace, Name: r.Text(action)})
	}
	return actions
}

func (d dialect) addActions(parent *etree.Element, actions []tokens.Action) {
	for _, action := range actions {
		d.namespace.AddText(parent, "Action", action.Name).CreateAttr("Namespace", action.Namespace)
	}
}
