package saml

import (
	"cmp"

	"github.com/beevik/etree"

	"example.com/cardbridge/internal/xmltree"
	"example.com/cardbridge/tokens"
)

// defaultActionNamespace is in force where an Action names none (X.1141 §8.1.7.4.2).
const defaultActionNamespace = "urn:oasis:names:tc:SAML:1.0:action:rwedc-negation"

func (r *reader) readDecision(e *etree.Element) {
	decision := tokens.Decision{Resource: xmltree.Attr(e, "Resource"), Effect: tokens.Effect(r.Attr(e, "Decision"))}
	if decision.Effect != tokens.Permit && decision.Effect != tokens.Deny && decision.Effect != tokens.Indeterminate {
		r.Failf("the decision %.40q is not Permit, Deny or Indeterminate", decision.Effect)
	}
	for _, action := range r.namespace.All(e, "Action") {
		decision.Actions = append(decision.Actions, tokens.Action{Namespace: cmp.Or(xmltree.Attr(action, "Namespace"), defaultActionNamespace), Name: r.Text(action)})
	}
	r.doc.Decisions = append(r.doc.Decisions, decision)
}

func (d dialect) fillDecision(e *etree.Element, decision tokens.Decision) {
	e.CreateAttr("Resource", decision.Resource)
	e.CreateAttr("Decision", string(decision.Effect))
	for _, action := range decision.Actions {
		d.namespace.AddText(e, "Action", action.Name).CreateAttr("Namespace", action.Namespace)
	}
}
