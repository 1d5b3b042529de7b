package browser

import (
	"errors"
	"io"
	"net/http"

	"github.com/beevik/etree"

	"example.com/cardbridge/internal/algorithm"
	"example.com/cardbridge/internal/authn"
	"example.com/cardbridge/internal/metadata"
	"example.com/cardbridge/internal/model"
	"example.com/cardbridge/internal/ns"
	"example.com/cardbridge/internal/samlp"
	"example.com/cardbridge/internal/server/audit"
	"example.com/cardbridge/internal/server/session"
	"example.com/cardbridge/internal/soap"
	"example.com/cardbridge/internal/store"
	"example.com/cardbridge/internal/web"
	"example.com/cardbridge/internal/xmltree"
)

func (v *visit) samlSOAP() error {
	m, envelope, err := samlp.FromSOAP(io.LimitReader(v.r.Body, samlp.MaxBytes))
	if errors.Is(err, samlp.ErrVersion) { // X.1141 §8.3.1.3
		v.logRefused(string(samlp.VersionMismatch), err)
		return v.sender(algorithm.Modern).ReplyToQuery(v.w, m, samlp.Status{Code: samlp.VersionMismatch}, nil)
	} else if err != nil {
		return refused(err)
	}
	if fault := envelope.CheckUnderstood(ns.ECP, ns.PAOS); fault != nil {
		v.logRefused(string(fault.Code), fault)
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
	return refusef("a %.80s is not supported here", m.Kind)
}

func (v *visit) soapFault(status int, text string) {
	fault := &soap.Fault{Code: soap.Sender, Subcode: soap.Name{Namespace: ns.SOAP11, Local: "Client"}, Reason: text + " Request ID: " + audit.RequestID(v.r)}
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
	if samlp.Answer(v.w, status, envelope.ContentType(), envelope) != nil {
		http.Error(v.w, "The request was refused, and the reason could not be written.", status)
	}
}

// authenticateSender checks that a message is the peer's, is for this address, and has not come before.
func (v *visit) authenticateSender(m *samlp.Message, peer samlp.Peer) error {
	if m.Binding == metadata.SOAP {
		m.VouchByTLS(v.r.TLS, peer.Keys)
	}
	if err := m.Verify(peer.Keys, peer.Profile); err != nil {
		return refusef("the %s's signature: %w", m.Kind, err)
	}
	if err := v.checkArrival(m); err != nil {
		return err
	}
	var uses authn.Uses
	uses.Add("message "+string(model.HashSecret(peer.EntityID+" "+m.ID)), m.StaleAt(v.config.Settings.ClockSkew))
	return uses.Record(v.ctx, v.Store)
}

// resolveArtifact answers anyone but the artifact's recipient, and that one a second time, with nothing (X.1141 §8.2.5.3).
func (v *visit) resolveArtifact(m *samlp.Message) error {
	artifact, err := m.Artifact()
	if err != nil {
		return refused(err)
	}
	var text []byte
	party, err := v.registered(m.Issuer)
	if err == nil {
		err = v.authenticateSender(m, party.Peer())
	}
	if err == nil {
		text, err = store.Take[[]byte](v.ctx, v.Store, artifactKey(party.EntityID, artifact), v.Now())
	}
	var content *etree.Element
	switch {
	case errors.Is(err, store.ErrNotFound):
		v.logRefused("UnknownArtifact", errors.New("the artifact has been used or has expired, or is another service's"))
	case isRefusal(err):
		v.logRefused(string(samlp.RequestDenied), err)
	case err != nil:
		return err
	default:
		if content, err = xmltree.Parse(text, xmltree.Options{MaxBytes: len(text)}); err != nil {
			return err
		}
	}
	sender := v.sender(party.Algorithms)
	return sender.Reply(v.w, sender.Response("ArtifactResponse", "", m.ID, samlp.Status{Code: samlp.Success}, content))
}

// enhancedClient signs in by HTTP Basic or a TLS client certificate, and keeps no session (X.1141 §11.4.2).
func (v *visit) enhancedClient(m *samlp.Message) error {
	f, party, err := v.acceptRequest(m, metadata.PAOS)
	if err != nil {
		return err
	}
	var login session.Login
	if name, password, basic := v.r.BasicAuth(); basic {
		login.Principal, err = v.byPassword(name, password)
	} else if certificate := v.clientCertificate(); certificate != nil {
		login.Principal, err = v.Authenticator.Certificate(v.ctx, certificate, model.ByTLS)
	} else {
		err = &authn.Failure{Cause: "the request has no credential"}
	}
	if failure, failed := errors.AsType[*authn.Failure](err); failed {
		v.logRefused("FailedAuthentication", err)
		v.w.Header().Set("WWW-Authenticate", `Basic realm="sign-in", charset="UTF-8"`)
		v.soapFault(http.StatusUnauthorized, web.Sentence(failure.ForCaller("the user name, password or certificate was not accepted")))
		return nil
	} else if err != nil {
		return err
	}
	v.user = login.Principal.Name
	_, token, err := v.issue(f, party, login)
	if err != nil {
		return v.decline(f, err)
	}
	return v.respond(f, party, samlp.Status{Code: samlp.Success}, token)
}
