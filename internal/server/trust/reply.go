package trust

import (
	"context"

	"example.com/cardbridge/internal/core/issuer"
	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/service/mint"
	"example.com/cardbridge/internal/wire/soap"
	"example.com/cardbridge/internal/wire/trustmsg"
	"example.com/cardbridge/internal/wire/wssec"
)

// reply carries out the outcomes.
func (x *exchange) reply(ctx context.Context) (*soap.Envelope, error) {
	var responses []trustmsg.Response
	for _, o := range x.outcomes {
		rstr, err := x.carryOut(ctx, o)
		if err != nil {
			return nil, err
		}
		responses = append(responses, rstr)
	}
	rst := x.request
	reply := x.call.NewReply(rst.Dialect.ReplyAction(rst.Type, x.batch))
	if x.batch || rst.Type == trustmsg.Issue && rst.Dialect.HasCollection() && !x.outcomes[0].grant.Has(model.BareRSTR) {
		reply.Body.AddChild(trustmsg.Collection(responses))
	} else {
		reply.Body.AddChild(responses[0].Element())
	}
	return reply, nil
}

func (x *exchange) carryOut(ctx context.Context, o outcome) (rstr trustmsg.Response, err error) {
	rst := o.request
	rstr = trustmsg.Response{Dialect: rst.Dialect, Context: rst.Context, Type: rst.Type, Status: o.status}
	switch {
	case o.grant != nil:
		describeToken(&rstr, rst, *o.grant)
		rstr.Token, err = x.Authority(x.config).Mint(ctx, *o.grant, mint.Wishes{Cipher: rst.EncryptionAlgorithm, KeyTransport: rst.KeyWrapAlgorithm})
	case o.cancellation != nil:
		rstr.Cancelled, err = true, x.bridge.Cancel(ctx, *o.cancellation)
	default:
		rstr.TokenType = rst.Dialect.StatusType()
	}
	return rstr, err
}

func describeToken(rstr *trustmsg.Response, rst trustmsg.Request, grant issuer.Grant) {
	a := grant.Assertion
	rstr.TokenType, rstr.AppliesTo = grant.TokenType, rst.AppliesTo
	rstr.AppliesTo.Certificate = nil // It may not be the one that was used.
	rstr.Lifetime = trustmsg.Lifetime{Created: a.Conditions.NotBefore, Expires: a.Conditions.NotOnOrAfter}
	rstr.Reference = wssec.TokenReference(a.Version, a.ID)

	if rstr.KeyType = rst.KeyType; trustmsg.KeyTypeOf(rst.KeyType) != grant.Key.Type() {
		rstr.KeyType = rst.Dialect.KeyTypeURI(grant.Key.Type())
	}
	rstr.KeySize, rstr.Entropy = 8*len(grant.Key.Secret()), grant.Entropy
	if grant.Entropy == nil {
		rstr.Secret = grant.Key.Secret()
	}
	if rst.NoRenewal || rst.RenewAfterExpiry {
		rstr.NoRenewal, rstr.RenewAfterExpiry = !grant.Lineage.Renewable, grant.Lineage.AfterExpiry
	}
	if rst.DisplayLanguage != "" {
		rstr.Display = displayToken(grant, rst.DisplayLanguage)
	}
}
