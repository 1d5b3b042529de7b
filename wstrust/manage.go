package wstrust

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"example.com/cardbridge/internal/wire/jwt"
	"example.com/cardbridge/internal/wire/saml"
	"example.com/cardbridge/internal/wire/trustmsg"
	"example.com/cardbridge/internal/wire/wssec"
	"example.com/cardbridge/tokens"
)

// A Status is the service's verdict on a token.
type Status struct {
	Valid  bool
	Reason string
}

// An InvalidError is a service's answer that the token to convert is not valid.
// Some services say so by a [*Fault] instead.
type InvalidError struct{ Reason string }

func (e *InvalidError) Error() string { return "the service found the token invalid: " + e.Reason }

// Validate asks whether token is valid and, unless appliesTo is empty, meant for that relying party.
func (c *Client) Validate(ctx context.Context, token *Token, appliesTo string) (Status, error) {
	request := Request{AppliesTo: appliesTo, TokenType: c.dialect().StatusType()}
	rst, err := c.requestAbout(token, trustmsg.Validate, request)
	if err != nil {
		return Status{}, prefixed(err)
	}
	responses, err := c.exchange(ctx, call{rst: rst})
	if err != nil {
		return Status{}, prefixed(err)
	}
	if responses[0].Status == nil {
		return Status{}, errors.New("wstrust: the service's answer has no <Status>")
	}
	return Status(*responses[0].Status), nil
}

// Convert exchanges token for one of request's TokenType, by Validate. Without
// a KeyType, the new token is bound as the old one is.
func (c *Client) Convert(ctx context.Context, token *Token, request Request) (*Token, error) {
	if request.TokenType == "" {
		return nil, errors.New("wstrust: Convert needs a TokenType")
	}
	converted, err := c.replace(ctx, token, trustmsg.Validate, request)
	return converted, prefixed(err)
}

// Renew returns a token like the given one, valid for lifetime or, if that is
// zero, for as long as the service chooses. The token's private key, if any, signs the request.
func (c *Client) Renew(ctx context.Context, token *Token, lifetime time.Duration) (*Token, error) {
	renewed, err := c.replace(ctx, token, trustmsg.Renew, Request{Lifetime: lifetime})
	return renewed, prefixed(err)
}

// replace sends a request that answers an old token with a new one: Renew, or Validate with a token type.
func (c *Client) replace(
	ctx context.Context, old *Token, requestType trustmsg.RequestType, request Request,
) (*Token, error) {
	rst, err := c.requestAbout(old, requestType, request)
	if err != nil {
		return nil, err
	}
	token := &Token{KeyType: request.KeyType}
	if request.KeyType != "" {
		request.ProofKey = cmp.Or(request.ProofKey, old.PrivateKey)
		if err := token.offerKey(request, &rst); err != nil {
			return nil, err
		}
	}
	responses, err := c.exchange(ctx, call{rst: rst, key: token.PrivateKey, targetKey: old.PrivateKey})
	if err != nil {
		return nil, err
	}
	rstr := responses[0]
	if rstr.Status != nil && !rstr.Status.Valid {
		return nil, &InvalidError{rstr.Status.Reason}
	}
	if request.KeyType == "" {
		token.KeyType = cmp.Or(trustmsg.KeyTypeOf(rstr.KeyType), old.KeyType)
		token.PrivateKey = old.PrivateKey
	}
	return token, token.accept(rst, rstr)
}

// Cancel ends tokens for good, in one message. A token that is encrypted, or
// has only its ID set, is named by that ID.
func (c *Client) Cancel(ctx context.Context, cancelled ...*Token) error {
	var calls []call
	for _, token := range cancelled {
		rst, err := c.requestAbout(token, trustmsg.Cancel, Request{})
		hasID := token != nil && token.ID != ""
		if hasID && !saml.IsAssertion(rst.Target) && (token.JWT == "" || jwt.IsEncrypted(token.JWT)) {
			rst.Target = wssec.TokenReference(cmp.Or(token.Type.Version(), tokens.SAML20), token.ID)
		} else if err != nil {
			return prefixed(err)
		}
		calls = append(calls, call{rst: rst, targetKey: token.PrivateKey})
	}
	responses, err := c.exchange(ctx, calls...)
	if err == nil && slices.ContainsFunc(responses, func(rstr trustmsg.Response) bool { return !rstr.Cancelled }) {
		err = errors.New("the service's answer has no <RequestedTokenCancelled>")
	}
	return prefixed(err)
}

// requestAbout returns a request whose target is token.
func (c *Client) requestAbout(
	token *Token, requestType trustmsg.RequestType, request Request,
) (trustmsg.Request, error) {
	if token == nil {
		return trustmsg.Request{}, errors.New("the token is nil")
	}
	rst, err := c.newRequest(requestType, request)
	if err == nil {
		rst.Target, err = token.element()
	}
	return rst, err
}
