package issuing

import (
	"context"
	"slices"

	"example.com/cardbridge/internal/core/issuer"
	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/core/refusal"
	"example.com/cardbridge/internal/wire/convert"
	"example.com/cardbridge/internal/xml/xmltree"
	"example.com/cardbridge/proofkeys"
	"example.com/cardbridge/relyingparty"
	"example.com/cardbridge/tokens"
)

// An Explanation is the token that a user would get, unsigned, with a verdict on each claim.
type Explanation struct {
	Assertion tokens.Assertion
	Verdicts  []issuer.Verdict
}

// Explain is Decide for a bearer token, as if the user had just signed in: at the
// relying party's home provider if they are linked there, and otherwise by password.
func (s Service) Explain(ctx context.Context, user model.User, appliesTo string) (Explanation, error) {
	principal := user.Principal(model.ByPassword, user.PasswordCredential(), s.env.Now())
	party, _ := s.env.Config.RelyingParty(appliesTo) // Decide refuses one that is not registered.
	if home, trusted := s.env.Config.TrustedIssuer(party.Home); trusted && len(user.LinkedAt(home.EntityID)) > 0 {
		principal.Source = &model.Source{Via: home}
	}
	terms := issuer.Terms{AppliesTo: appliesTo, Key: issuer.KeyRequest{Type: proofkeys.Bearer}}
	d, err := s.Decide(ctx, Issue{Caller: Caller{Principal: principal}, Terms: Terms{Terms: terms}})
	if err != nil {
		return Explanation{}, err
	}
	if user.Disabled {
		return Explanation{}, refusal.New(refusal.NotAllowed, "the account is disabled")
	}
	explanation := Explanation{Assertion: d.grant.Assertion}
	explanation.Assertion.ID = ""
	explanation.Verdicts, err = s.rules().Explain(principal, *d.grant)
	return explanation, err
}

// Restate orders a verified token in another format, under this service's name.
// Subject, audience, claims and end stay as they are: no relying party's policy
// applies, so it is for admins alone. The result has no lineage, and is no credential.
type Restate struct {
	Token   *relyingparty.Token
	Version tokens.Version
}

func (o Restate) decide(ctx context.Context, s Service) (d *Decision, err error) {
	a := o.Token.Assertion
	if a.Issuer == s.env.Config.Settings.EntityID {
		err = s.Stands(ctx, a.ID)
	} else {
		err = s.bridge.CheckNotCancelled(ctx, a.Issuer, a.ID)
	}
	if err != nil {
		return nil, err
	}
	isSymmetric := func(c tokens.Confirmation) bool { return c.Key.Type() == proofkeys.Symmetric }
	if slices.ContainsFunc(a.Subject.Confirmations, isSymmetric) {
		return nil, refusal.New(refusal.InvalidProofKey,
			"a symmetric proof key is encrypted for one relying party, and cannot be carried over")
	}
	a.ID = xmltree.NewID()
	a.Issuer = s.env.Config.Settings.EntityID
	a.IssueInstant = s.env.Now()
	audiences := a.Conditions.Audiences()
	if len(audiences) == 0 {
		audiences = []string{""}
	}
	for _, audience := range audiences {
		a.Conditions.Proxy, err = issuer.CountDown(o.Token.Conditions.Proxy, o.Version, audience)
		if err != nil {
			return nil, err
		}
	}
	d = new(Decision)
	a, d.lost, err = convert.To(a, o.Version)
	if err != nil {
		return nil, err
	}
	d.restated = &a
	return d, nil
}
