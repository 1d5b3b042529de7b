package trust

import (
	"cmp"
	"context"

	"example.com/cardbridge/internal/issuer"
	"example.com/cardbridge/internal/mint"
	"example.com/cardbridge/internal/soap"
	"example.com/cardbridge/internal/trustmsg"
	"example.com/cardbridge/internal/wssec"
)

func (x *exchange) issue(ctx context.Context) (*soap.Envelope, error) {
	key, err := x.keyRequest()
	if err != nil {
		return nil, err
	}
	card, err := x.cardRequest(ctx)
	if err != nil {
		return nil, err
	}
	rst := x.request
	x.grant, err = x.config.Issuer().Decide(issuer.Request{
		Principal:            x.principal,
		AppliesTo:            rst.AppliesTo.Address,
		AppliesToCertificate: rst.AppliesTo.Certificate,
		TokenType:            rst.TokenType,
		Claims:               rst.Claims,
		Created:              rst.Lifetime.Created,
		Expires:              rst.Lifetime.Expires,
		Key:                  key,
		Card:                 card,
		Pseudonym:            rst.Pseudonym,
	}, x.Now())
	if err != nil {
		return nil, err
	}
	rstr := responseTo(rst, x.grant)
	rstr.Token, err = mint.Token(x.grant, x.config.SigningKey, mint.Wishes{Cipher: rst.EncryptionAlgorithm, KeyTransport: rst.KeyWrapAlgorithm})
	if err != nil {
		return nil, err
	}
	reply := x.call.NewReply(rst.Dialect.IssueReplyAction())
	reply.Body.AddChild(rstr.Element())
	return reply, nil
}

func responseTo(rst trustmsg.Request, grant issuer.Grant) trustmsg.Response {
	a := grant.Assertion
	rstr := trustmsg.Response{
		Dialect:   rst.Dialect,
		Context:   rst.Context,
		TokenType: grant.TokenType,
		AppliesTo: rst.AppliesTo,
		Lifetime:  trustmsg.Lifetime{Created: a.Conditions.NotBefore, Expires: a.Conditions.NotOnOrAfter},
		Reference: wssec.TokenReference(a.Version, a.ID),
		KeyType:   cmp.Or(rst.KeyType, rst.Dialect.KeyTypeURI(grant.Key.Type())),
		KeySize:   8 * len(grant.Key.Secret()),
		Entropy:   grant.Entropy,
	}
	rstr.AppliesTo.Certificate = nil // It may not be the one that was used.
	if grant.Entropy == nil {
		rstr.Secret = grant.Key.Secret()
	}
	if rst.DisplayLanguage != "" {
		rstr.Display = displayToken(grant, rst.DisplayLanguage)
	}
	return rstr
}
