package main

import (
	"cmp"
	"errors"
	"time"

	"github.com/urfave/cli/v2"

	"example.com/cardbridge/claims"
	"example.com/cardbridge/internal/core/issuer"
	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/data/registry"
	"example.com/cardbridge/internal/data/store"
	"example.com/cardbridge/proofkeys"
	"example.com/cardbridge/tokens"
)

type explanationView struct {
	Issued bool `json:"issued"`
	// Reason says why there is no token.
	Reason string           `json:"reason,omitempty"`
	Token  *assertionView   `json:"token,omitempty"`
	Claims []issuer.Verdict `json:"claims"`
}

func explainParty(c *cli.Context, db *store.Store) error {
	if err := requireFlags(c, "user"); err != nil {
		return err
	}
	user, err := findUser(c, db, c.String("user"))
	if err != nil {
		return err
	}
	config, err := registry.New(db).Current(c.Context)
	if err != nil {
		return err
	}
	request := issuer.Request{Principal: user.Principal(model.ByPassword, time.Now()), AppliesTo: c.Args().First(), Key: issuer.KeyRequest{Type: proofkeys.Bearer}}
	grant, verdicts, err := config.Issuer().Explain(request, time.Now())
	v := explanationView{Claims: []issuer.Verdict{}}
	switch refusal, refused := errors.AsType[*issuer.Refusal](err); {
	case refused && refusal.Code == issuer.InvalidScope:
		return withHint(err, listPartiesHint)
	case refused:
		v.Reason = cmp.Or(refusal.Cause, refusal.Message)
	case err != nil:
		return err
	case user.Disabled:
		v.Reason = "the account is disabled"
	default:
		grant.Assertion.ID = "" // Nothing is signed.
		v.Issued, v.Token, v.Claims = true, new(viewAssertion(grant.Assertion, tokens.Bearer)), verdicts
	}
	return render(c, v, v.print)
}

func (v explanationView) print(t *table) {
	if !v.Issued {
		t.row("No token: " + v.Reason + ".")
		return
	}
	v.Token.print(t)
	t.row()
	t.row("CLAIM", "IN TOKEN", "WHY")
	for _, verdict := range v.Claims {
		t.row(claims.ShortName(verdict.Claim), cmp.Or(when(verdict.In, "yes"), "no"), verdict.Why)
	}
}
