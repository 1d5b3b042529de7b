package trust

import (
	"context"

	"github.com/beevik/etree"

	"example.com/cardbridge/internal/core/issuer"
	"example.com/cardbridge/internal/wire/wssec"
	"example.com/cardbridge/internal/xml/ns"
	"example.com/cardbridge/internal/xml/xmltree"
)

func (x *exchange) issue(ctx context.Context) (outcome, error) {
	request, err := x.issuerRequest()
	if err != nil {
		return outcome{}, err
	}
	if request.Card, err = x.cardRequest(ctx); err != nil {
		return outcome{}, err
	}
	switch rst := x.request; {
	case rst.ActAs != nil:
		err = x.delegate(ctx, &request, issuer.ActAs, rst.ActAs)
	case rst.OnBehalfOf != nil:
		err = x.delegate(ctx, &request, issuer.OnBehalfOf, rst.OnBehalfOf)
	}
	if err != nil {
		return outcome{}, err
	}
	return x.decide(request)
}

func (x *exchange) decide(request issuer.Request) (outcome, error) {
	grant, err := x.config.Issuer().Decide(request, x.Now())
	return outcome{subject: request.Principal, grant: &grant}, err
}

// issuerRequest translates what the caller asks for themselves.
func (x *exchange) issuerRequest() (issuer.Request, error) {
	key, err := x.keyRequest()
	rst := x.request
	return issuer.Request{
		Principal:            x.caller,
		AppliesTo:            rst.AppliesTo.Address,
		AppliesToCertificate: rst.AppliesTo.Certificate,
		TokenType:            rst.TokenType,
		Claims:               rst.Claims,
		Created:              rst.Lifetime.Created,
		Expires:              rst.Lifetime.Expires,
		Key:                  key,
		NoRenewal:            rst.NoRenewal,
		RenewAfterExpiry:     rst.RenewAfterExpiry,
		Pseudonym:            rst.Pseudonym,
	}, err
}

// delegate makes request one for the subject of a token, or of a name with its password.
func (x *exchange) delegate(ctx context.Context, request *issuer.Request, mode issuer.Mode, subject *etree.Element) (err error) {
	if request.Card != nil {
		return x.trustFault("InvalidRequest", "A card cannot be used for someone else.")
	}
	request.Delegation = &issuer.Delegation{Mode: mode, Caller: x.caller}
	if err := x.config.Issuer().CheckDelegation(*request.Delegation, request.AppliesTo); err != nil {
		return err
	}
	if ns.WSSE.Is(subject, "UsernameToken") {
		var r xmltree.Reader
		username := wssec.ReadUsername(&r, subject)
		if r.Err() != nil {
			return x.invalidRequest(r.Err())
		}
		request.Principal, err = x.signInByName(ctx, username)
		return err
	}
	token, err := x.bridge.Subject(ctx, standalone(subject), x.shownKeys())
	if err == nil {
		request.Principal, err = x.bridge.Principal(ctx, token)
	}
	return err
}

// standalone returns a token of the request as a document of its own.
func standalone(token *etree.Element) []byte {
	data, _ := xmltree.Marshal(xmltree.Extract(token)) // It was parsed, so it can be written.
	return data
}
