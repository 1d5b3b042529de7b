package issuer

import "fmt"

// A Code is the kind of a refusal, named after its WS-Trust or IMI fault.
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
)

// A Refusal is the decision not to issue a token.
type Refusal struct {
	Code Code
	// Message is worded for the caller, who may be shown it.
	Message string
	// Claims are the required ones that could not be given.
	Claims []string
}

func (r *Refusal) Error() string { return r.Message }

func refuse(code Code, format string, args ...any) *Refusal {
	return &Refusal{Code: code, Message: fmt.Sprintf(format, args...)}
}
