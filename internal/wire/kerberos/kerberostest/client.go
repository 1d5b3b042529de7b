package kerberostest

import (
	"bytes"
	"encoding/base64"
	"encoding/binary"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/jcmturner/gokrb5/v8/crypto"
	"github.com/jcmturner/gokrb5/v8/gssapi"
	"github.com/jcmturner/gokrb5/v8/iana/flags"
	"github.com/jcmturner/gokrb5/v8/iana/keyusage"
	"github.com/jcmturner/gokrb5/v8/keytab"
	"github.com/jcmturner/gokrb5/v8/messages"
	"github.com/jcmturner/gokrb5/v8/spnego"
	"github.com/jcmturner/gokrb5/v8/types"
)

// A Client is the initiator of one security context. Its methods stop the test if the service is wrong.
type Client struct {
	// Token is what it sends, and Sent when by its clock.
	Token []byte
	Sent  time.Time
	// Key is the session key: the authenticator's subkey, or else the ticket's.
	Key []byte
	// AcceptorKey is the subkey in the AP-REP, once Finish has seen one.
	AcceptorKey []byte

	t         testing.TB
	form      Form
	mutual    bool
	offer     spnego.NegTokenInit
	ticketKey types.EncryptionKey
	// key, flags and sequence are those that the service's next message must have.
	key      types.EncryptionKey
	flags    byte
	sequence int64
}

func newClient(t testing.TB, ticketKey types.EncryptionKey, authenticator types.Authenticator) *Client {
	c := &Client{
		Sent:      authenticator.CTime.Add(time.Duration(authenticator.Cusec) * time.Microsecond),
		t:         t,
		ticketKey: ticketKey,
		key:       ticketKey,
		flags:     gssapi.MICTokenFlagSentByAcceptor,
		sequence:  authenticator.SeqNumber,
	}
	if len(authenticator.SubKey.KeyValue) > 0 {
		c.key = authenticator.SubKey
	}
	c.Key = c.key.KeyValue
	return c
}

// Captured returns the client that sent a SPNEGO token, which the keytab must open.
func Captured(t testing.TB, keytabFile, token []byte) *Client {
	t.Helper()
	keys := keytab.New()
	check(t, keys.Unmarshal(keytabFile))
	var negotiation spnego.SPNEGOToken
	check(t, negotiation.Unmarshal(token))
	var wrapped spnego.KRB5Token
	check(t, wrapped.Unmarshal(negotiation.NegTokenInit.MechTokenBytes))
	request := wrapped.APReq
	check(t, request.Ticket.DecryptEncPart(keys, nil))
	check(t, request.DecryptAuthenticator(request.Ticket.DecryptedEncPart.Key))

	c := newClient(t, request.Ticket.DecryptedEncPart.Key, request.Authenticator)
	c.Token = token
	c.offer = negotiation.NegTokenInit
	c.mutual = types.IsFlagSet(&request.APOptions, flags.APOptionMutualRequired)
	return c
}

// FinishHTTP is Finish for the token in a reply's WWW-Authenticate header.
func (c *Client) FinishHTTP(header http.Header) {
	c.t.Helper()
	encoded, found := strings.CutPrefix(header.Get("WWW-Authenticate"), "Negotiate ")
	c.expect(found, "the reply has no Negotiate token")
	token, err := base64.StdEncoding.DecodeString(encoded)
	check(c.t, err)
	c.Finish(token)
}

// Finish checks the service's token: its form, its AP-REP and its mechListMIC.
func (c *Client) Finish(token []byte) {
	c.t.Helper()
	var response spnego.NegTokenResp
	if c.form == SPNEGO {
		check(c.t, response.Unmarshal(token))
		c.expect(response.State() == spnego.NegStateAcceptCompleted, "the negotiation is not complete")
		c.expect(response.SupportedMech.Equal(c.offer.MechTypes[0]), "the mechanism is not the first that was offered")
		token = response.ResponseToken
	}
	c.expect((len(token) > 0) == c.mutual, "an AP-REP must come if it was asked for, and only then")
	if c.mutual {
		c.readReply(token)
	}
	if len(c.offer.MechListMIC) > 0 {
		mic := gssapi.MICToken{Payload: marshal(c.t, c.offer.MechTypes)}
		check(c.t, mic.Unmarshal(response.MechListMIC, true))
		_, err := mic.Verify(c.key, keyusage.GSSAPI_ACCEPTOR_SIGN)
		check(c.t, err)
		c.receive(mic.Flags, mic.SndSeqNum)
	}
}

func (c *Client) readReply(token []byte) {
	c.t.Helper()
	var wrapped spnego.KRB5Token
	if c.form == Bare {
		check(c.t, wrapped.APRep.Unmarshal(token))
	} else {
		check(c.t, wrapped.Unmarshal(token))
		c.expect(wrapped.IsAPRep(), "the token is not an AP-REP")
	}
	plain, err := crypto.DecryptEncPart(wrapped.APRep.EncPart, c.ticketKey, keyusage.AP_REP_ENCPART)
	check(c.t, err)
	var part messages.EncAPRepPart
	check(c.t, part.Unmarshal(plain))
	echoed := part.CTime.Add(time.Duration(part.Cusec) * time.Microsecond)
	c.expect(echoed.Equal(c.Sent), "the AP-REP does not repeat the authenticator's time")
	c.sequence = part.SequenceNumber
	if len(part.Subkey.KeyValue) > 0 {
		c.key = part.Subkey
		c.AcceptorKey = part.Subkey.KeyValue
		c.flags |= gssapi.MICTokenFlagAcceptorSubkey
	}
}

// Unwrap returns the content of the service's next encrypted message. Finish comes first.
func (c *Client) Unwrap(token []byte) []byte {
	c.t.Helper()
	c.expect(len(token) > 16 && token[0] == 5 && token[1] == 4, "this is not a wrap token")
	header := token[:16]
	c.expect(header[2]&gssapi.MICTokenFlagSealed != 0, "the message is not encrypted")
	c.receive(header[2]&^gssapi.MICTokenFlagSealed, binary.BigEndian.Uint64(header[8:]))
	plain, err := crypto.DecryptMessage(token[16:], c.key, keyusage.GSSAPI_ACCEPTOR_SEAL)
	check(c.t, err)
	content, found := bytes.CutSuffix(plain, header)
	c.expect(found, "the encrypted copy of the header differs")
	return content
}

func (c *Client) receive(flags byte, sequence uint64) {
	c.t.Helper()
	c.expect(flags == c.flags, "the message has the wrong flags")
	c.expect(sequence == uint64(c.sequence), "the message is out of sequence") //nolint:gosec // It is not negative.
	c.sequence++
}

func (c *Client) expect(holds bool, otherwise string) {
	c.t.Helper()
	if !holds {
		c.t.Fatal("Kerberos: " + otherwise)
	}
}
