package trust

import (
	"slices"

	"example.com/cardbridge/internal/core/issuer"
	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/service/issuing"
	"example.com/cardbridge/internal/wire/soap"
	"example.com/cardbridge/internal/wire/trustmsg"
	"example.com/cardbridge/internal/wire/wssec"
)

// reply answers each request with its result.
func (x *exchange) reply(results []issuing.Result) *soap.Envelope {
	var responses []trustmsg.Response
	for i, result := range results {
		responses = append(responses, response(x.requests[i], result))
	}
	rst := x.request
	reply := x.call.NewReply(rst.Dialect.ReplyAction(rst.Type, x.batch))
	if x.batch || x.wantsCollection(results[0]) {
		reply.Body.AddChild(trustmsg.Collection(responses))
	} else {
		reply.Body.AddChild(responses[0].Element())
	}
	return reply
}

// wantsCollection reports whether the answer to a single request goes in a collection.
func (x *exchange) wantsCollection(result issuing.Result) bool {
	rst := x.request
	switch {
	case !rst.Dialect.HasCollection():
		return false
	case rst.Type == trustmsg.Validate:
		party, _ := x.Config.RelyingParty(rst.AppliesTo.Address) // One that is not registered has no quirks.
		return slices.Contains(slices.Concat(x.caller.Quirks, party.Quirks), model.ValidateCollection)
	}
	return rst.Type == trustmsg.Issue && !result.Grant.Has(model.BareRSTR)
}

func response(rst trustmsg.Request, result issuing.Result) trustmsg.Response {
	rstr := trustmsg.Response{
		Dialect: rst.Dialect, Context: rst.Context, Type: rst.Type, Token: result.Token, Cancelled: result.Cancelled,
	}
	if result.Status != nil {
		rstr.Status = &trustmsg.Status{Valid: result.Status.Valid, Reason: result.Status.Reason}
		rstr.TokenType = rst.Dialect.StatusType()
	}
	if result.Token != nil {
		describeToken(&rstr, rst, result.Grant)
	}
	return rstr
}

func describeToken(rstr *trustmsg.Response, rst trustmsg.Request, grant issuer.Grant) {
	a := grant.Assertion
	rstr.TokenType = grant.TokenType
	rstr.AppliesTo = rst.AppliesTo
	rstr.AppliesTo.Certificate = nil // It may not be the one that was used.
	rstr.Lifetime = trustmsg.Lifetime{Created: a.Conditions.NotBefore, Expires: a.Conditions.NotOnOrAfter}
	rstr.Reference = wssec.TokenReference(a.Version, a.ID)

	rstr.KeyType = rst.KeyType
	if trustmsg.KeyTypeOf(rst.KeyType) != grant.Key.Type() {
		rstr.KeyType = rst.Dialect.KeyTypeURI(grant.Key.Type())
	}
	rstr.KeySize = 8 * len(grant.Key.Secret())
	rstr.Entropy = grant.Entropy
	if grant.Entropy == nil {
		rstr.Secret = grant.Key.Secret()
	}
	if (rst.NoRenewal || rst.RenewAfterExpiry) && !grant.Has(model.NoRenewing) {
		rstr.NoRenewal = !grant.Lineage.Renewable
		rstr.RenewAfterExpiry = grant.Lineage.AfterExpiry
	}
	if rst.DisplayLanguage != "" {
		rstr.Display = displayToken(grant, rst.DisplayLanguage)
	}
}
