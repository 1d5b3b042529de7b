package samlhttp

import (
	"cmp"
	"errors"
	"fmt"
	"log/slog"

	"example.com/cardbridge/internal/base/web"
	"example.com/cardbridge/internal/core/issuer"
	"example.com/cardbridge/internal/server/audit"
	"example.com/cardbridge/internal/service/authn"
	"example.com/cardbridge/internal/service/authority"
	"example.com/cardbridge/internal/wire/samlp"
)

// A BadRequest is a refusal that the visitor is told, and no relying party is.
type BadRequest struct{ error }

func (b BadRequest) Unwrap() error { return b.error }

// Refusef returns a BadRequest.
func Refusef(format string, args ...any) error { return BadRequest{fmt.Errorf(format, args...)} }

// Refused marks err, unless it is nil, as the fault of what arrived.
func Refused(err error) error {
	if err == nil {
		return nil
	}
	return BadRequest{err}
}

// Malformed marks err, unless it is nil, as one that an authenticated requester is told.
func Malformed(err error) error {
	if err == nil {
		return nil
	}
	return &samlp.Status{Code: samlp.Requester, Message: web.Sentence(err)}
}

// IsRefusal tells a decision from an outage.
func IsRefusal(err error) bool {
	_, bad := errors.AsType[BadRequest](err)
	_, status := errors.AsType[*samlp.Status](err)
	_, decided := errors.AsType[*issuer.Refusal](err)
	return bad || status || decided || errors.Is(err, authn.ErrReplay)
}

// Outage is the fault for what is not a refusal.
const Outage = "RequestFailed"

// LogRefused records why there is no answer.
func (v *Visit) LogRefused(fault string, err error) {
	v.Audit.For(v.R).Refused(audit.Refusal{User: v.User, Party: v.Party, Fault: fault, Reason: err.Error(), Err: err, Outage: fault == Outage}, slog.String("operation", v.R.URL.Path))
}

// StatusFor logs a refusal, and returns what the requester is told. Its error is an outage.
func (v *Visit) StatusFor(err error) (samlp.Status, error) {
	if err == nil {
		return samlp.Status{Code: samlp.Success}, nil
	} else if !IsRefusal(err) {
		return samlp.Status{}, err
	}
	status, told := errors.AsType[*samlp.Status](err)
	if !told {
		status = authority.ErrDenied
	}
	v.LogRefused(string(cmp.Or(status.Detail, status.Code)), err)
	return *status, nil
}
