package issuer

import "fmt"

// A Code is the kind of a refusal, named after its WS-Trust, WS-Security or IMI fault.
type Code string

// The kinds of refusal.
const (
	InvalidRequest       Code = "InvalidRequest"
	InvalidScope         Code = "InvalidScope"
	InvalidTimeRange     Code = "InvalidTimeRange"
	MissingAppliesTo     Code = "MissingAppliesTo"
	InvalidProofKey      Code = "InvalidProofKey"
	FailedRequiredClaims Code = "FailedRequiredClaims"
	UnknownCard          Code = "UnknownInformationCardReference"
	StaleCard            Code = "InformationCardRefreshRequired"
	NotAllowed           Code = "RequestFailed"
	InvalidName          Code = "InvalidNameIDPolicy"
	UnableToRenew        Code = "UnableToRenew"

	// These are about a token that was presented.
	Untrusted Code = "FailedAuthentication"
	Unproved  Code = "FailedCheck"
	Expired   Code = "ExpiredData"
	Cancelled Code = "InvalidSecurityToken"
	Unusable  Code = "UnsupportedSecurityToken"
)

// A Refusal is the decision not to issue a token.
type Refusal struct {
	Code Code
	// Message is worded for the caller, who may be shown it.
	Message string
	// Cause, if not empty, tells the admin more than the caller may know.
	Cause string
	// Claims are the required ones that could not be given.
	Claims []string
}

func (r *Refusal) Error() string { return r.Message }

// Refuse returns a refusal with a message for the caller.
func Refuse(code Code, format string, args ...any) *Refusal {
	return &Refusal{Code: code, Message: fmt.Sprintf(format, args...)}
}
