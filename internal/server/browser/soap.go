package browser

import (
	"errors"
	"io"
	"net/http"

	"example.com/cardbridge/internal/base/algorithm"
	"example.com/cardbridge/internal/server/audit"
	"example.com/cardbridge/internal/server/queries"
	"example.com/cardbridge/internal/server/samlhttp"
	"example.com/cardbridge/internal/wire/samlp"
	"example.com/cardbridge/internal/wire/soap"
	"example.com/cardbridge/internal/xml/ns"
)

func (v *visit) samlSOAP() error {
	m, envelope, err := samlp.FromSOAP(io.LimitReader(v.R.Body, samlp.MaxBytes))
	if errors.Is(err, samlp.ErrVersion) { // X.1141 §8.3.1.3
		v.LogRefused(string(samlp.VersionMismatch), err)
		return v.Sender(algorithm.Modern).ReplyToQuery(v.W, m, samlp.Status{Code: samlp.VersionMismatch}, nil)
	} else if err != nil {
		return samlhttp.Refused(err)
	}
	if fault := envelope.CheckUnderstood(ns.ECP, ns.PAOS); fault != nil {
		v.LogRefused(string(fault.Code), fault)
		v.writeFault(http.StatusInternalServerError, fault)
		return nil
	}
	if queries.Takes(m) {
		return queries.Answer(v.Visit, m)
	}
	switch m.Kind {
	case "AuthnRequest":
		return v.enhancedClient(m)
	case "ArtifactResolve":
		return v.resolveArtifact(m)
	case "LogoutRequest":
		return v.logoutMessage(m)
	}
	return samlhttp.Refusef("a %.80s is not supported here", m.Kind)
}

func (v *visit) soapFault(status int, text string) {
	fault := &soap.Fault{Code: soap.Sender, Subcode: soap.Name{Namespace: ns.SOAP11, Local: "Client"}, Reason: text + " Request ID: " + audit.RequestID(v.R)}
	if status == http.StatusServiceUnavailable {
		fault.Code, fault.Subcode.Local = soap.Receiver, "Server"
	}
	if status != http.StatusUnauthorized {
		status = http.StatusInternalServerError // X.1141 §10.2.2.3.3
	}
	v.writeFault(status, fault)
}

func (v *visit) writeFault(status int, fault *soap.Fault) {
	envelope := soap.New(ns.SOAP11)
	envelope.SetFault(fault)
	if samlp.Answer(v.W, status, envelope.ContentType(), envelope) != nil {
		http.Error(v.W, "The request was refused, and the reason could not be written.", status)
	}
}
