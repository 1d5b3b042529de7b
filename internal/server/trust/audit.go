package trust

import (
	"log/slog"

	"example.com/cardbridge/internal/core/issuer"
	"example.com/cardbridge/internal/server/audit"
	"example.com/cardbridge/internal/wire/soap"
	"example.com/cardbridge/internal/wire/trustmsg"
)

func (x *exchange) logOutcomes() {
	trail, caller := x.Audit.For(x.http), audit.Clipped("caller", x.caller.Name)
	for _, o := range x.outcomes {
		switch {
		case o.grant != nil:
			trail.Issued(o.subject, *o.grant, slog.String("operation", operationOf(o.request)), caller, audit.Clipped("card", o.request.Card.ID))
		case o.cancellation != nil:
			trail.Line(slog.LevelInfo, "token cancelled", caller, audit.Clipped("token_id", o.cancellation.ID()))
		default:
			trail.Line(slog.LevelInfo, "token validated", caller,
				audit.Clipped("user", o.subject.Name), slog.Bool("valid", o.status.Valid), audit.Clipped("cause", o.status.Reason))
		}
	}
}

func (x *exchange) logRefused(fault *soap.Fault, err error) {
	x.Audit.For(x.http).Refused(audit.Refusal{
		User:   x.caller.Name,
		Party:  x.request.AppliesTo.Address,
		Fault:  fault.Subcode.Local,
		Reason: fault.Reason,
		Err:    err,
		Outage: fault.Code == soap.Receiver,
	}, slog.String("operation", operationOf(x.request)), audit.Clipped("card", x.request.Card.ID))
}

func operationOf(rst trustmsg.Request) string {
	switch {
	case rst.ActAs != nil:
		return string(issuer.ActAs)
	case rst.OnBehalfOf != nil:
		return string(issuer.OnBehalfOf)
	case operations[rst.Type] == nil:
		return ""
	}
	return string(rst.Type)
}
