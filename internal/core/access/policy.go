// Package access decides who may do what to a resource, by policies in Cedar.
package access

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/cedar-policy/cedar-go"

	"example.com/cardbridge/claims"
	"example.com/cardbridge/internal/base/lists"
	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/tokens"
)

// MaxBytes limits one source.
const MaxBytes = 256 << 10

// A Source is a named text of one or more policies.
type Source struct {
	Name string `json:"name"`
	Text string `json:"text"`
}

// Validate returns the first rule that the source breaks.
func (s Source) Validate() error {
	if err := model.CheckShortName("policy name", s.Name); err != nil {
		return err
	}
	_, err := Compile([]Source{s})
	return err
}

// A Set is policies that are ready to decide. The zero value permits nothing.
type Set struct{ policies cedar.PolicyMap }

// Compile names each policy after its source, with its line if the source has several.
func Compile(sources []Source) (Set, error) {
	set := Set{cedar.PolicyMap{}}
	for _, source := range sources {
		list, err := cedar.NewPolicyListFromBytes(source.Name, []byte(source.Text))
		if err == nil && len(list) == 0 {
			err = errors.New("it has no permit and no forbid")
		}
		if err != nil {
			return Set{}, fmt.Errorf("the policy %s: %w", source.Name, err)
		}
		for _, p := range list {
			id := cedar.PolicyID(source.Name)
			if len(list) > 1 {
				id = cedar.PolicyID(fmt.Sprintf("%s:%d:%d", source.Name, p.Position().Line, p.Position().Column))
			}
			set.policies[id] = p
		}
	}
	return set, nil
}

// A Question is whether a subject may do all of some things to a resource.
type Question struct {
	Subject string
	// Claims are the subject's own, and Evidence those of verified assertions.
	Claims, Evidence claims.Set
	Party, Resource  string
	Actions          []tokens.Action
}

// A Verdict is the answer to a Question.
type Verdict struct {
	Effect tokens.Effect `json:"decision"`
	// Policies are those that decided.
	Policies []string `json:"policies"`
	// Why explains an Indeterminate, or a Deny that no policy caused.
	Why string `json:"why"`
}

// Decide permits only if every action is permitted. One Deny outweighs any Indeterminate.
func (s Set) Decide(q Question) Verdict {
	target, err := normalise(q.Resource)
	if err == nil && len(q.Actions) == 0 {
		err = errors.New("no action is named")
	}
	if err != nil {
		return indeterminate(err.Error())
	}
	all := Verdict{Effect: tokens.Permit}
	for _, action := range q.Actions {
		switch one := s.decideAction(q, target, action); {
		case one.Effect == tokens.Deny:
			return one
		case one.Effect == tokens.Indeterminate:
			all = one
		case all.Effect == tokens.Permit:
			all.Policies = sorted(slices.Concat(all.Policies, one.Policies))
		}
	}
	return all
}

func indeterminate(why string, policies ...string) Verdict {
	return Verdict{tokens.Indeterminate, sorted(policies), why}
}

func sorted(names []string) []string {
	return lists.OrEmpty(slices.Compact(slices.Sorted(slices.Values(names))))
}

func (s Set) decideAction(q Question, target resource, action tokens.Action) Verdict {
	id, negated, err := actionID(action)
	if err != nil {
		return indeterminate(err.Error())
	}
	verdict := s.evaluate(q, target, id)
	if negated && verdict.Effect == tokens.Permit {
		verdict.Effect = tokens.Deny
	} else if negated && verdict.Effect == tokens.Deny {
		verdict.Effect = tokens.Permit
	}
	return verdict
}

func (s Set) evaluate(q Question, target resource, action string) Verdict {
	request := cedar.Request{
		Principal: cedar.NewEntityUID("User", cedar.String(q.Subject)),
		Action:    cedar.NewEntityUID("Action", cedar.String(action)),
		Resource:  cedar.NewEntityUID("Resource", cedar.String(target.url)),
		Context:   cedar.NewRecord(cedar.RecordMap{"rp": cedar.String(q.Party), "evidence": recordOf(q.Evidence)}),
	}
	decision, diagnostic := cedar.Authorize(s.policies, cedar.EntityMap{
		request.Principal: {UID: request.Principal, Attributes: recordOf(q.Claims)},
		request.Resource: {UID: request.Resource, Attributes: cedar.NewRecord(cedar.RecordMap{
			"url":   cedar.String(target.url),
			"host":  cedar.String(target.host),
			"path":  cedar.String(target.path),
			"query": cedar.String(target.query),
		})},
	}, request)
	deciding := lists.Map(diagnostic.Reasons, func(r cedar.DiagnosticReason) string { return string(r.PolicyID) })
	deciding = sorted(deciding)
	if decision == cedar.Deny && len(deciding) > 0 {
		return Verdict{Effect: tokens.Deny, Policies: deciding}
	}
	// Cedar skips a policy that fails. Here a forbid that could not be judged must not let anyone in.
	var failed, causes []string
	for _, failure := range diagnostic.Errors {
		if decision == cedar.Deny || s.policies[failure.PolicyID].Effect() == cedar.Forbid {
			failed = append(failed, string(failure.PolicyID))
			causes = append(causes, failure.Message)
		}
	}
	switch {
	case len(failed) > 0:
		return indeterminate(strings.Join(sorted(causes), "; "), failed...)
	case decision == cedar.Allow:
		return Verdict{Effect: tokens.Permit, Policies: deciding}
	}
	return Verdict{tokens.Deny, deciding, "no policy permits it"}
}

// recordOf lists each claim under its type, and a standard claim also under its short name.
// It leaves out a claim whose own type is such a short name, which could pass for the standard one.
func recordOf(set claims.Set) cedar.Record {
	record := cedar.RecordMap{}
	for claimType, values := range set.All() {
		if meant, err := claims.ParseType(claimType); err == nil && meant != claimType {
			continue
		}
		value := cedar.NewSet(lists.Map(values, func(v string) cedar.Value { return cedar.String(v) })...)
		record[cedar.String(claimType)] = value
		record[cedar.String(claims.ShortName(claimType))] = value
	}
	return cedar.NewRecord(record)
}
