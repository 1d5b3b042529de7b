package kerberos

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/jcmturner/gokrb5/v8/iana/etypeID"
	"github.com/jcmturner/gokrb5/v8/keytab"
	"github.com/jcmturner/gokrb5/v8/messages"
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
	if err := a.decryptTicket(&r.Ticket); err != nil {
		return err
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

// decryptTicket tries each key of the ticket's type, whatever its name and version, as MIT does. Those two travel in
// the clear, so they prove nothing, and Active Directory gives all the names of an account the same key.
func (a *Acceptor) decryptTicket(ticket *messages.Ticket) error {
	for _, entry := range a.keytab.Entries {
		if entry.Key.KeyType == ticket.EncPart.EType && ticket.Decrypt(entry.Key) == nil {
			return nil
		}
	}
	service := ticket.SName.PrincipalNameString() + "@" + ticket.Realm
	isService := func(name string) bool { return strings.EqualFold(name, service) }
	if !slices.ContainsFunc(a.Services(), isService) {
		return fmt.Errorf("the ticket is for %.200q, and the keytab has only %s; "+
			"add that name to the keytab, and run `sts kerberos set`", service, strings.Join(a.Services(), ", "))
	}
	return fmt.Errorf("the ticket was refused: no key for %.200q opens it (version %d, encryption type %d); "+
		"export the keytab again, and run `sts kerberos set`", service, ticket.EncPart.KVNO, ticket.EncPart.EType)
}
