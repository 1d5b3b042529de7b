package kerberos

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/jcmturner/gokrb5/v8/iana/etypeID"
	"github.com/jcmturner/gokrb5/v8/keytab"
	"github.com/jcmturner/gokrb5/v8/messages"
	"github.com/jcmturner/gokrb5/v8/types"
)

var errNotAES = errors.New("the ticket is not encrypted with AES; enable AES for the service's account")

// isAES reports whether an encryption type is accepted. RC4 and DES are broken.
func isAES(encryptionType int32) bool {
	return slices.Contains([]int32{
		etypeID.AES128_CTS_HMAC_SHA1_96, etypeID.AES256_CTS_HMAC_SHA1_96,
		etypeID.AES128_CTS_HMAC_SHA256_128, etypeID.AES256_CTS_HMAC_SHA384_192,
	}, encryptionType)
}

// An Acceptor checks tickets with the service's keys.
type Acceptor struct{ keytab *keytab.Keytab }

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
		if isAES(entry.Key.KeyType) && !slices.Contains(names, name) {
			names = append(names, name)
		}
	}
	return names
}

// decrypt fills in the request's ticket and authenticator.
func (a *Acceptor) decrypt(r *messages.APReq) error {
	if !isAES(r.Ticket.EncPart.EType) || !isAES(r.EncryptedAuthenticator.EType) {
		return errNotAES
	}
	keys, err := a.keysFor(r.Ticket)
	if err != nil {
		return err
	}
	opens := func(key types.EncryptionKey) bool { return r.Ticket.Decrypt(key) == nil }
	if !slices.ContainsFunc(keys, opens) {
		return fmt.Errorf("the ticket was refused: the keytab's key for %.200q does not open it", serviceOf(r.Ticket))
	}
	sessionKey := r.Ticket.DecryptedEncPart.Key
	if !isAES(sessionKey.KeyType) { // The client wrote the type that was checked above.
		return errNotAES
	}
	if r.DecryptAuthenticator(sessionKey) != nil {
		return errors.New("the ticket's session key does not open the authenticator")
	}
	return nil
}

// keysFor returns the keys that have a ticket's name, version and type. Letter case does not count
// in the name: Active Directory registers HOST/NAME, and writes it into a ticket as the client spelt it.
func (a *Acceptor) keysFor(ticket messages.Ticket) (keys []types.EncryptionKey, err error) {
	service := serviceOf(ticket)
	version := ticket.EncPart.KVNO
	knowsService := false
	for _, entry := range a.keytab.Entries {
		if !strings.EqualFold(entry.Principal.String(), service) {
			continue
		}
		knowsService = true
		hasVersion := version == 0 || entry.KVNO == uint32(version) //nolint:gosec // Some KDCs write it signed.
		if hasVersion && entry.Key.KeyType == ticket.EncPart.EType {
			keys = append(keys, entry.Key)
		}
	}
	if !knowsService {
		return nil, fmt.Errorf("the ticket is for %.200q, and the keytab has only %s; "+
			"add that name to the keytab, and run `sts kerberos set`", service, strings.Join(a.Services(), ", "))
	}
	if len(keys) == 0 {
		return nil, fmt.Errorf("the keytab has no key of version %d and encryption type %d for %.200q; "+
			"export it again, and run `sts kerberos set`", version, ticket.EncPart.EType, service)
	}
	return keys, nil
}

func serviceOf(ticket messages.Ticket) string {
	return ticket.SName.PrincipalNameString() + "@" + ticket.Realm
}
