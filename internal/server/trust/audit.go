package trust

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"

	"example.com/cardbridge/internal/authn"
	"example.com/cardbridge/internal/server/peer"
	"example.com/cardbridge/internal/soap"
)

// Each request gets one of these two lines. Neither holds a credential, a key
// or a claim's value.

func (x *exchange) logIssued(ctx context.Context) {
	a := x.grant.Assertion
	x.Log.LogAttrs(ctx, slog.LevelInfo, "token issued",
		slog.String("address", peer.Address(x.http).String()),
		slog.String("user", x.principal.Name),
		slog.String("sign_in", string(x.principal.SignIn)),
		slog.String("rp", cmp.Or(x.grant.Party.EntityID, x.request.AppliesTo.Address)),
		slog.String("card", x.request.Card.ID),
		slog.String("token_id", a.ID),
		slog.String("version", string(a.Version)),
		slog.String("key_type", string(x.grant.Key.Type())),
		slog.Bool("encrypted", x.grant.Encrypted()),
		slog.Any("claims", a.Claims.Types()),
		slog.Time("expires", a.Conditions.NotOnOrAfter),
	)
}

func (x *exchange) logRefused(ctx context.Context, fault *soap.Fault, err error) {
	level, user, cause := slog.LevelWarn, x.principal.Name, fault.Reason
	if failure, ok := errors.AsType[*authn.Failure](err); ok {
		user, cause = failure.User, failure.Cause
	} else if fault.Code == soap.Receiver {
		level, cause = slog.LevelError, err.Error()
	}
	x.Log.LogAttrs(ctx, level, "request refused",
		slog.String("address", peer.Address(x.http).String()),
		slog.String("user", user),
		slog.String("rp", fmt.Sprintf("%.200s", x.request.AppliesTo.Address)),
		slog.String("card", fmt.Sprintf("%.200s", x.request.Card.ID)),
		slog.String("fault", fault.Subcode.Local),
		slog.String("cause", fmt.Sprintf("%.1200s", cause)),
	)
}
