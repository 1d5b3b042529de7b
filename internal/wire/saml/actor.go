package saml

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/beevik/etree"

	"example.com/cardbridge/claims"
	"example.com/cardbridge/internal/xml/xmltree"
	"example.com/cardbridge/tokens"
)

// ActorClaim carries the delegates in SAML 1.1, which has no condition for them.
// .NET uses it in both versions. Its value is XML, as text: the first delegate's
// attributes, with the next one's actor claim among them.
const ActorClaim = "http://schemas.xmlsoap.org/ws/2009/09/identity/claims/actor"

// maxActors bounds the work, since each is parsed out of the one before.
const maxActors = 16

// LowerDelegates moves a token's delegates, if it has any, to the ActorClaim.
func LowerDelegates(a *tokens.Assertion) error {
	if len(a.Conditions.Delegates) == 0 {
		return nil
	}
	actor, err := actorValue(a.Conditions.Delegates, a.Version)
	if err != nil {
		return err
	}
	a.Claims = a.Claims.Clone()
	a.Claims.Delete(ActorClaim)
	a.Claims.Add(ActorClaim, actor)
	a.Conditions.Delegates = nil
	return nil
}

// actorValue writes the attributes in the token's own version, which is the only one that WIF reads.
func actorValue(delegates []tokens.Delegate, version tokens.Version) (string, error) {
	addAttribute := addAttribute11
	if version == tokens.SAML20 {
		addAttribute = addAttribute20
	}
	if len(delegates) > maxActors {
		return "", fmt.Errorf("there are more than %d delegates", maxActors)
	}
	var value []byte
	for _, delegate := range slices.Backward(delegates) {
		actor := etree.NewElement("Actor")
		addAttribute(actor, claims.Name, delegate.Name.Value)
		if value != nil {
			addAttribute(actor, ActorClaim, string(value))
		}
		var err error
		value, err = xmltree.Marshal(actor)
		if err != nil {
			return "", err
		}
	}
	return string(value), nil
}

// LiftActors moves the ActorClaim of a token that Read did not decode to its delegates.
func LiftActors(a *tokens.Assertion) error {
	r := reader{dialect: v11, doc: Document{Assertion: *a}}
	r.liftActors()
	*a = r.doc.Assertion
	return r.Err()
}

// liftActors moves the ActorClaim to the delegates, where a relying party that refuses delegation looks.
func (r *reader) liftActors() {
	values := r.doc.Claims.Values(ActorClaim)
	var delegates []tokens.Delegate
	r.doc.Claims.Delete(ActorClaim)
	for len(values) > 0 && r.Err() == nil {
		name, next := r.readActor(values[0])
		values = append(values[1:], next...)
		delegates = append(delegates, tokens.Delegate{Name: tokens.NameID{Value: name}})
		if len(delegates) > maxActors {
			r.Failf("%w: the actor claim names more than %d delegates", xmltree.ErrLimit, maxActors)
		}
	}
	r.doc.Conditions.Delegates = append(r.doc.Conditions.Delegates, delegates...)
}

// readActor takes a value that is not XML as the name itself.
func (r *reader) readActor(value string) (name string, next []string) {
	actor, err := xmltree.Parse([]byte(value), xmltree.Options{})
	if err != nil {
		return value, nil
	}
	var attributes claims.Set
	for attribute := range r.namespace.Each(actor, "Attribute") {
		namespace := xmltree.Attr(attribute, "AttributeNamespace")
		saml11Type := claims.Join(namespace, xmltree.Attr(attribute, "AttributeName"))
		r.addClaim(&attributes, cmp.Or(xmltree.Attr(attribute, "Name"), saml11Type), attribute)
	}
	name = cmp.Or(
		attributes.First(claims.Name),
		attributes.First(claims.NameIdentifier),
		attributes.First(claims.UPN),
		"an unnamed actor",
	)
	return name, attributes.Values(ActorClaim)
}
