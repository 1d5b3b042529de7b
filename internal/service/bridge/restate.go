package bridge

import (
	"context"
	"errors"
	"slices"
	"time"

	"example.com/cardbridge/internal/core/issuer"
	"example.com/cardbridge/internal/service/mint"
	"example.com/cardbridge/internal/wire/convert"
	"example.com/cardbridge/internal/xml/xmltree"
	"example.com/cardbridge/proofkeys"
	"example.com/cardbridge/relyingparty"
	"example.com/cardbridge/tokens"
)

// Restate writes a verified token in another format, under this service's
// name and signature. Subject, audience, claims and end stay as they are: no
// relying party's policy applies. lost names what the format could not carry.
func (b *Bridge) Restate(ctx context.Context, token *relyingparty.Token, version tokens.Version) (text []byte, lost []string, err error) {
	if err := b.CheckNotCancelled(ctx, Token{Token: token}); err != nil {
		return nil, nil, err
	}
	a := token.Assertion
	a.ID, a.Issuer, a.IssueInstant = xmltree.NewID(), b.Config.Settings.EntityID, b.Now()
	if slices.ContainsFunc(a.Subject.Confirmations, func(c tokens.Confirmation) bool { return c.Key.Type() == proofkeys.Symmetric }) {
		return nil, nil, errors.New("a symmetric proof key is encrypted for one relying party, and cannot be carried over")
	}
	audiences := a.Conditions.Audiences()
	if len(audiences) == 0 {
		audiences = []string{""}
	}
	for _, audience := range audiences {
		if a.Conditions.Proxy, err = issuer.CountDown(token.Conditions.Proxy, version, audience); err != nil {
			return nil, nil, err
		}
	}
	if a, lost, err = convert.To(a, version); err != nil {
		return nil, nil, err
	}
	text, err = mint.Restated(a, b.Config.SigningKeys.At(time.Now())) // b.Now may be the token's own time.
	return text, lost, err
}
