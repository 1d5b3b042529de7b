package issuer

import "example.com/cardbridge/internal/core/model"

// A Mode is a way to get a token for someone else, named after its WS-Trust element.
type Mode string

const (
	// ActAs names the caller in the token, as a delegate.
	ActAs Mode = "ActAs"
	// OnBehalfOf gives the token that the subject would have got.
	OnBehalfOf Mode = "OnBehalfOf"
)

// A Delegation is a caller who asks for someone else's token.
type Delegation struct {
	Mode   Mode
	Caller model.Principal
}

// CheckDelegation lets a front door refuse the caller before it looks at the
// subject's credential. Decide checks it again.
func (i Issuer) CheckDelegation(d Delegation, appliesTo string) error {
	party, _, err := i.scope(Request{Principal: d.Caller, AppliesTo: appliesTo})
	if err != nil {
		return err
	}
	return d.check(party)
}

func (d *Delegation) check(party model.RelyingParty) error {
	if d == nil {
		return nil
	}
	allowed := party.ActAs
	if d.Mode == OnBehalfOf {
		allowed = party.OnBehalfOf
	}
	// The right is the user's own. It does not pass to a namesake, or to those who act for the user.
	borrowed := model.IsForeignID(d.Caller.UserID) || d.Caller.Source != nil && (d.Caller.Source.Limited || len(d.Caller.Source.Delegates) > 0)
	if borrowed || d.Caller.SignIn == model.BySelfIssued || !model.NamesUser(allowed, d.Caller.Name) {
		return Refuse(NotAllowed, "The caller %.200q is not allowed to use %s for this service.", d.Caller.Name, d.Mode)
	}
	return nil
}

func (r Request) caller() model.Principal {
	if r.Delegation != nil {
		return r.Delegation.Caller
	}
	return r.Principal
}
