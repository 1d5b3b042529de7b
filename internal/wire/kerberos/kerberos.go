// Package kerberos accepts and obtains Kerberos service tickets.
package kerberos

import (
	"bytes"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"time"

	"github.com/jcmturner/gokrb5/v8/iana/etypeID"
	"github.com/jcmturner/gokrb5/v8/keytab"
	"github.com/jcmturner/gokrb5/v8/messages"
	"github.com/jcmturner/gokrb5/v8/spnego"
	"github.com/jcmturner/gokrb5/v8/types"
)

// aesTypes are the encryption types accepted. RC4 and DES are broken.
var aesTypes = []int32{
	etypeID.AES128_CTS_HMAC_SHA1_96, etypeID.AES256_CTS_HMAC_SHA1_96,
	etypeID.AES128_CTS_HMAC_SHA256_128, etypeID.AES256_CTS_HMAC_SHA384_192,
}

// An Acceptor checks tickets with the service's keys.
type Acceptor struct{ keytab *keytab.Keytab }

// recoverAsError turns a panic into an error. gokrb5 slices malformed input without checking its length.
func recoverAsError(err *error) {
	if recover() != nil {
		*err = errors.New("the Kerberos data is malformed")
	}
}

// NewAcceptor reads a keytab file.
func NewAcceptor(data []byte) (a *Acceptor, err error) {
	defer recoverAsError(&err)
	a = &Acceptor{keytab.New()}
	if a.keytab.Unmarshal(data) != nil { // The error is left out, because it quotes the keys.
		return nil, errors.New("this is not a keytab file")
	}
	if len(a.Services()) == 0 {
		return nil, errors.New("the keytab has no AES key; export it with AES256")
	}
	return a, nil
}

// Services returns the principals that the keytab has usable keys for.
func (a *Acceptor) Services() (names []string) {
	for _, entry := range a.keytab.Entries {
		name := entry.Principal.String()
		if slices.Contains(aesTypes, entry.Key.KeyType) && !slices.Contains(names, name) {
			names = append(names, name)
		}
	}
	return names
}

// A Ticket is what a client proved.
type Ticket struct {
	// Name is the principal's components, such as "alice" or "host", "a.example".
	Name  []string
	Realm string
	// Key signs the client's message.
	Key []byte
	// Fingerprint identifies this use of the ticket, until UsableUntil.
	Fingerprint string
	UsableUntil time.Time
}

// Accept checks an AP-REQ that is bare, or wrapped for GSS-API or SPNEGO. The
// caller must refuse a second use of its Fingerprint.
func (a *Acceptor) Accept(token []byte, from netip.Addr, skew time.Duration) (ticket Ticket, err error) {
	defer recoverAsError(&err)
	skew = max(skew, 5*time.Second) // The skew must also cover the ticket's time in transit.
	request, err := unwrap(token)
	if err != nil {
		return ticket, err
	}
	if !slices.Contains(aesTypes, request.Ticket.EncPart.EType) ||
		!slices.Contains(aesTypes, request.EncryptedAuthenticator.EType) {
		return ticket, errors.New("the ticket is not encrypted with AES; enable AES for the service's account")
	}
	if valid, err := request.Verify(a.keytab, skew, types.HostAddressFromNetIP(from.AsSlice()), nil); !valid {
		return ticket, fmt.Errorf("the ticket was refused: %w", err)
	}
	// The name comes from the ticket: the client wrote the authenticator, whose realm gokrb5 does not compare.
	granted := request.Ticket.DecryptedEncPart
	authenticator := request.Authenticator
	sum := sha256.Sum256(request.EncryptedAuthenticator.Cipher)
	ticket = Ticket{
		Name:        granted.CName.NameString,
		Realm:       granted.CRealm,
		Key:         granted.Key.KeyValue,
		Fingerprint: hex.EncodeToString(sum[:]),
		UsableUntil: authenticator.CTime.Add(skew + time.Second),
	}
	if len(authenticator.SubKey.KeyValue) > 0 {
		ticket.Key = authenticator.SubKey.KeyValue
	}
	return ticket, nil
}

func unwrap(token []byte) (request messages.APReq, err error) {
	var negotiation spnego.SPNEGOToken
	if negotiation.Unmarshal(token) == nil && negotiation.Init {
		token = negotiation.NegTokenInit.MechTokenBytes
	}
	if bytes.HasPrefix(token, []byte("NTLMSSP")) {
		return request, errors.New("the client fell back to NTLM, which is not supported; " +
			"check the service principal name")
	}
	var wrapped spnego.KRB5Token
	if wrapped.Unmarshal(token) == nil && wrapped.IsAPReq() {
		return wrapped.APReq, nil
	}
	if request.Unmarshal(token) != nil {
		return request, errors.New("the token is not a Kerberos AP-REQ")
	}
	return request, nil
}
