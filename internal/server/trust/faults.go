package trust

import (
	"cmp"
	"errors"
	"net/http"
	"strconv"

	"example.com/cardbridge/claims"
	"example.com/cardbridge/internal/core/issuer"
	"example.com/cardbridge/internal/server/node"
	"example.com/cardbridge/internal/server/soaphttp"
	"example.com/cardbridge/internal/service/authn"
	"example.com/cardbridge/internal/wire/soap"
	"example.com/cardbridge/internal/wire/trustmsg"
	"example.com/cardbridge/internal/xml/ns"
)

// faultFor decides what the caller is told. Any error that was not made to be
// shown is an outage, and its text stays in the log.
func (x *exchange) faultFor(err error, header http.Header) *soap.Fault {
	if fault, ok := errors.AsType[*soap.Fault](err); ok {
		return fault
	}
	if refusal, ok := errors.AsType[*issuer.Refusal](err); ok {
		return x.refusalFault(refusal)
	}
	if errors.Is(err, authn.ErrReplay) {
		return securityFault("InvalidSecurity", err)
	}
	if failure, ok := errors.AsType[*authn.Failure](err); ok {
		if failure.RetryAfter > 0 {
			header.Set("Retry-After", strconv.Itoa(failure.RetrySeconds()))
		}
		return securityFault("FailedAuthentication", failure.ForCaller("the user name, password, certificate or token was not accepted"))
	}
	fault := x.trustFault("RequestFailed", node.TryLater)
	fault.Code = soap.Receiver
	header.Set("Retry-After", "5")
	return fault
}

func (x *exchange) refusalFault(refusal *issuer.Refusal) *soap.Fault {
	fault := x.trustFault(string(refusal.Code), refusal.Message)
	switch refusal.Code {
	case issuer.MissingAppliesTo, issuer.InvalidProofKey, issuer.FailedRequiredClaims:
		fault.Subcode.Namespace = ns.IC
	case issuer.UnknownCard, issuer.StaleCard:
		fault.Subcode.Namespace = ns.IC
		fault.Detail = append(fault.Detail, x.request.Card.Element())
	case issuer.Untrusted, issuer.Unproved, issuer.Unusable:
		fault.Subcode.Namespace = ns.WSSE
	default:
	}
	for _, claimType := range refusal.Claims {
		fault.Detail = append(fault.Detail, trustmsg.ClaimType(claims.Request{Type: claimType}))
	}
	return fault
}

func (x *exchange) trustName(local string) soap.Name {
	return soap.Name{Namespace: cmp.Or(x.request.Dialect, trustmsg.Trust13).Namespace(), Local: local}
}

func (x *exchange) trustFault(subcode, reason string) *soap.Fault {
	return &soap.Fault{Code: soap.Sender, Subcode: x.trustName(subcode), Reason: reason}
}

func (x *exchange) invalidRequest(err error) *soap.Fault {
	return soaphttp.AsFault(err, x.trustName("InvalidRequest"))
}

func securityFault(subcode string, err error) *soap.Fault {
	return soaphttp.AsFault(err, soap.Name{Namespace: ns.WSSE, Local: subcode})
}
