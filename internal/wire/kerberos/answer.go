package kerberos

import (
	"crypto/rand"
	"encoding/binary"
	"errors"
	"slices"

	"github.com/jcmturner/gofork/encoding/asn1"
	"github.com/jcmturner/gokrb5/v8/asn1tools"
	"github.com/jcmturner/gokrb5/v8/crypto"
	"github.com/jcmturner/gokrb5/v8/gssapi"
	"github.com/jcmturner/gokrb5/v8/iana"
	"github.com/jcmturner/gokrb5/v8/iana/asnAppTag"
	"github.com/jcmturner/gokrb5/v8/iana/flags"
	"github.com/jcmturner/gokrb5/v8/iana/keyusage"
	"github.com/jcmturner/gokrb5/v8/iana/msgtype"
	"github.com/jcmturner/gokrb5/v8/messages"
	"github.com/jcmturner/gokrb5/v8/spnego"
	"github.com/jcmturner/gokrb5/v8/types"
)

// An Answer is the service's side of the security context that a ticket opens. It is not safe for concurrent use.
type Answer struct {
	// Token completes the context, and has the form of the client's token. It holds an AP-REP only if the client
	// asked for mutual authentication, since others refuse one. Without that and without SPNEGO, it is nil.
	Token []byte

	key types.EncryptionKey
	// flags go into each message's header, and sequence is the next message's number (RFC 4121, 4.2).
	flags    byte
	sequence uint64
}

// Answer proves to the client that this service could open its ticket. Each call makes a new context.
func (t Ticket) Answer() (answer *Answer, err error) {
	defer recoverAsError(&err)
	r := t.request
	// Without an AP-REP, the service has the client's key and counts from the client's number.
	answer = &Answer{
		key:      r.sessionKey(),
		flags:    gssapi.MICTokenFlagSentByAcceptor,
		sequence: uint64(uint32(r.Authenticator.SeqNumber)), //nolint:gosec // Some clients write it signed.
	}
	if t.checksum.wantsMutual || r.APOptions.At(flags.APOptionMutualRequired) == 1 {
		if err := answer.addReply(r); err != nil {
			return nil, err
		}
	}
	if r.offer != nil {
		if err := answer.addNegotiation(r); err != nil {
			return nil, err
		}
	}
	return answer, nil
}

// addReply chooses a new key and sequence number, and tells the client of them in an AP-REP.
func (a *Answer) addReply(r request) error {
	ticketKey := r.Ticket.DecryptedEncPart.Key
	// gokrb5's own generator makes keys of the wrong length for aes256-cts-hmac-sha384-192.
	a.key = types.EncryptionKey{KeyType: ticketKey.KeyType, KeyValue: random(len(ticketKey.KeyValue))}
	a.flags |= gssapi.MICTokenFlagAcceptorSubkey
	// The number stays below 2^31, which some clients would read as negative, and is not 0, which would be left out.
	sequence := binary.BigEndian.Uint32(random(4))>>2 + 1
	a.sequence = uint64(sequence)

	part, err := asn1.Marshal(messages.EncAPRepPart{
		CTime:          r.Authenticator.CTime,
		Cusec:          r.Authenticator.Cusec,
		Subkey:         a.key,
		SequenceNumber: int64(sequence),
	})
	if err != nil {
		return err
	}
	part = asn1tools.AddASNAppTag(part, asnAppTag.EncAPRepPart)
	encrypted, err := crypto.GetEncryptedData(part, ticketKey, keyusage.AP_REP_ENCPART, 0)
	if err != nil {
		return err
	}
	reply, err := asn1.Marshal(messages.APRep{PVNO: iana.PVNO, MsgType: msgtype.KRB_AP_REP, EncPart: encrypted})
	if err != nil {
		return err
	}
	a.Token = asn1tools.AddASNAppTag(reply, asnAppTag.APREP)
	if r.mechanism == nil {
		return nil
	}
	mechanism, err := asn1.Marshal(r.mechanism)
	if err != nil {
		return err
	}
	a.Token = asn1tools.AddASNAppTag(slices.Concat(mechanism, []byte(apReplyID), a.Token), 0)
	return nil
}

// addNegotiation puts the token into SPNEGO's last message.
func (a *Answer) addNegotiation(r request) (err error) {
	response := spnego.NegTokenResp{
		NegState: asn1.Enumerated(spnego.NegStateAcceptCompleted),
		// Windows takes the other identifier of Kerberos for another mechanism, so its own is repeated.
		SupportedMech: r.offer.MechTypes[0],
		ResponseToken: a.Token,
	}
	if r.signsMechanismList() {
		response.MechListMIC, err = a.signMechanismList(r.offer.MechTypes)
		if err != nil {
			return err
		}
	}
	a.Token, err = response.Marshal()
	return err
}

func (a *Answer) signMechanismList(mechanisms []asn1.ObjectIdentifier) ([]byte, error) {
	list, err := asn1.Marshal(mechanisms)
	if err != nil {
		return nil, err
	}
	mic := gssapi.MICToken{Flags: a.flags, SndSeqNum: a.sequence, Payload: list}
	a.sequence++
	if err := mic.SetChecksum(a.key, keyusage.GSSAPI_ACCEPTOR_SIGN); err != nil {
		return nil, err
	}
	return mic.Marshal()
}

// Wrap encrypts a message for the client, as GSS_Wrap does with confidentiality (RFC 4121, 4.2.6.2).
func (a *Answer) Wrap(plaintext []byte) (token []byte, err error) {
	defer recoverAsError(&err)
	if !isAES(a.key.KeyType) {
		return nil, errors.New("the client's subkey is not for AES, and nothing is encrypted with RC4 or DES")
	}
	// The two counts are 0: AES needs no filler, and the token is not rotated.
	header := []byte{0x05, 0x04, a.flags | gssapi.MICTokenFlagSealed, 0xFF, 0, 0, 0, 0}
	header = binary.BigEndian.AppendUint64(header, a.sequence)
	a.sequence++
	encrypted, err := crypto.GetEncryptedData(slices.Concat(plaintext, header), a.key, keyusage.GSSAPI_ACCEPTOR_SEAL, 0)
	if err != nil {
		return nil, err
	}
	return slices.Concat(header, encrypted.Cipher), nil
}

func random(length int) []byte {
	data := make([]byte, length)
	rand.Read(data)
	return data
}
