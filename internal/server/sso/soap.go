package sso

import (
	"errors"
	"io"
	"net/http"

	"example.com/cardbridge/internal/base/algorithm"
	"example.com/cardbridge/internal/core/refusal"
	"example.com/cardbridge/internal/server/node"
	"example.com/cardbridge/internal/server/visit"
	"example.com/cardbridge/internal/service/audit"
	"example.com/cardbridge/internal/wire/samlp"
	"example.com/cardbridge/internal/wire/soap"
	"example.com/cardbridge/internal/xml/ns"
)

func soapHandler(n *node.Node) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		started, err := visit.Start(n, w, r)
		v := request{Visit: started}
		if err == nil {
			err = v.samlSOAP()
		}
		if err != nil {
			v.soapFault(v.Failure(err))
		}
	})
}

func (v request) samlSOAP() error {
	m, envelope, err := samlp.FromSOAP(io.LimitReader(v.R.Body, samlp.MaxBytes))
	if errors.Is(err, samlp.ErrVersion) { // X.1141 §8.3.1.3
		v.LogRefused(string(samlp.VersionMismatch), refusal.Wrap(refusal.BadMessage, err))
		return v.Sender(algorithm.Modern).ReplyToQuery(v.W, m, samlp.Status{Code: samlp.VersionMismatch}, nil)
	}
	if err != nil {
		return refusal.Wrap(refusal.BadMessage, err)
	}
	if fault := envelope.CheckUnderstood(ns.ECP, ns.PAOS); fault != nil {
		v.LogRefused(string(fault.Code), refusal.Wrap(refusal.BadMessage, fault))
		v.writeFault(http.StatusInternalServerError, fault)
		return nil
	}
	if m.IsQuery() {
		return v.query(m)
	}
	switch m.Kind {
	case "ManageNameIDRequest", "NameIDMappingRequest":
		return v.namesBySOAP(m)
	case "AuthnRequest":
		return v.enhancedClient(m)
	case "ArtifactResolve":
		return v.resolveArtifact(m)
	case "LogoutRequest":
		return v.logoutMessage(m)
	}
	return visit.BadMessagef("a %.80s is not supported here", m.Kind)
}

func (v request) soapFault(status int, text string) {
	fault := &soap.Fault{
		Code:    soap.Sender,
		Subcode: soap.Name{Namespace: ns.SOAP11, Local: "Client"},
		Reason:  text + " Request ID: " + audit.RequestID(v.R),
	}
	if status == http.StatusServiceUnavailable {
		fault.Code = soap.Receiver
		fault.Subcode.Local = "Server"
	}
	if status != http.StatusUnauthorized {
		status = http.StatusInternalServerError // X.1141 §10.2.2.3.3
	}
	v.writeFault(status, fault)
}

func (v request) writeFault(status int, fault *soap.Fault) {
	envelope := soap.New(ns.SOAP11)
	envelope.SetFault(fault)
	if samlp.Answer(v.W, status, envelope.ContentType(), envelope) != nil {
		http.Error(v.W, "The request was refused, and the reason could not be written.", status)
	}
}
