package kerberos

import (
	"bytes"
	"errors"
	"fmt"

	"github.com/jcmturner/gofork/encoding/asn1"
	"github.com/jcmturner/gokrb5/v8/gssapi"
	"github.com/jcmturner/gokrb5/v8/iana/keyusage"
	"github.com/jcmturner/gokrb5/v8/messages"
	"github.com/jcmturner/gokrb5/v8/spnego"
	"github.com/jcmturner/gokrb5/v8/types"
)

// The TOK_ID of a context token (RFC 4121, 4.1).
const (
	apRequestID = "\x01\x00"
	apReplyID   = "\x02\x00"
)

var (
	ntlmMechanism   = asn1.ObjectIdentifier{1, 3, 6, 1, 4, 1, 311, 2, 2, 10}
	negoExMechanism = asn1.ObjectIdentifier{1, 3, 6, 1, 4, 1, 311, 2, 2, 30}

	errNoRequest = errors.New("the token is not a Kerberos AP-REQ")
	errNTLM      = errors.New("the client fell back to NTLM, which is not supported; check the service principal name")
)

// A request is an AP-REQ, with the wrappers that the answer must match.
type request struct {
	messages.APReq
	// mechanism is that of the GSS-API wrapper, or nil if the AP-REQ came bare.
	mechanism asn1.ObjectIdentifier
	// offer is the SPNEGO wrapper, or nil.
	offer *spnego.NegTokenInit
}

func readRequest(token []byte) (r request, err error) {
	if bytes.HasPrefix(token, []byte("NTLMSSP")) {
		return r, errNTLM
	}
	var negotiation spnego.SPNEGOToken
	if negotiation.Unmarshal(token) == nil && negotiation.Init {
		r.offer = &negotiation.NegTokenInit
		if err := checkOffer(r.offer); err != nil {
			return r, err
		}
		token = r.offer.MechTokenBytes
	}
	var mechanism asn1.ObjectIdentifier
	if inner, err := asn1.UnmarshalWithParams(token, &mechanism, "application,explicit,tag:0"); err == nil {
		var isRequest bool
		token, isRequest = bytes.CutPrefix(inner, []byte(apRequestID))
		if !isKerberos(mechanism) || !isRequest {
			return r, errNoRequest
		}
		r.mechanism = mechanism
	}
	if r.Unmarshal(token) != nil {
		return r, errNoRequest
	}
	return r, nil
}

// isKerberos also knows the mistaken identifier that Windows offers first.
func isKerberos(mechanism asn1.ObjectIdentifier) bool {
	return mechanism.Equal(gssapi.OIDKRB5.OID()) || mechanism.Equal(gssapi.OIDMSLegacyKRB5.OID())
}

// checkOffer refuses a negotiation that would need a second leg, for which a stranger's state would have to be kept.
func checkOffer(offer *spnego.NegTokenInit) error {
	if len(offer.MechTypes) == 0 {
		return errors.New("the client's SPNEGO token offers no mechanism")
	}
	first := offer.MechTypes[0]
	switch {
	case first.Equal(ntlmMechanism):
		return errNTLM
	case first.Equal(negoExMechanism):
		return errors.New("the client offers NegoEx first, and only Kerberos is supported; " +
			"check the service principal name, and that the client can reach a KDC")
	case !isKerberos(first):
		return fmt.Errorf("the client offers the mechanism %.100s first, and only Kerberos is supported", first)
	case len(offer.MechTokenBytes) == 0:
		return errors.New("the client offers Kerberos, but its first SPNEGO token has no ticket")
	}
	return nil
}

// sessionKey returns the authenticator's subkey, or else the ticket's key.
func (r request) sessionKey() types.EncryptionKey {
	if len(r.Authenticator.SubKey.KeyValue) > 0 {
		return r.Authenticator.SubKey
	}
	return r.Ticket.DecryptedEncPart.Key
}

// signsMechanismList reports whether the client sent a mechListMIC. It is optional when the client's
// first mechanism is taken, but one that is sent must be checked and answered (RFC 4178, 5).
func (r request) signsMechanismList() bool {
	return r.offer != nil && len(r.offer.MechListMIC) > 0
}

func (r request) checkMechanismList() error {
	if !r.signsMechanismList() {
		return nil
	}
	list, err := asn1.Marshal(r.offer.MechTypes)
	if err != nil {
		return err
	}
	mic := gssapi.MICToken{Payload: list}
	if mic.Unmarshal(r.offer.MechListMIC, false) == nil {
		// The error is left out, because it quotes the right checksum.
		if valid, _ := mic.Verify(r.sessionKey(), keyusage.GSSAPI_INITIATOR_SIGN); valid {
			return nil
		}
	}
	return errors.New("the SPNEGO token's mechListMIC does not match its list of mechanisms")
}
