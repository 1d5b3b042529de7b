package directory

import (
	"fmt"
	"sync"
	"time"

	"github.com/go-ldap/ldap/v3"
)

// Active Directory counts wrong passwords until none has come for a while, 30 minutes by default.
// The first pause is short, for a password that had not yet reached this server.
const (
	firstPause = time.Minute
	laterPause = 31 * time.Minute
)

// A serviceAccount binds the connections that search. Once its password is refused it
// pauses, or anybody's attempts to sign in would lock it for all that use it.
type serviceAccount struct {
	dn, password string
	now          func() time.Time

	// mutex lets one bind run at a time, so that a burst of sign-ins costs one wrong password.
	mutex   sync.Mutex
	refusal error
	nextTry time.Time
}

func (a *serviceAccount) bind(connection *ldap.Conn) error {
	if a.dn == "" {
		return nil
	}
	a.mutex.Lock()
	defer a.mutex.Unlock()
	if a.now().Before(a.nextTry) {
		return a.refusal
	}
	err := connection.Bind(a.dn, a.password)
	switch {
	case err == nil:
		a.refusal = nil
		return nil
	case !ldap.IsErrorWithCode(err, ldap.LDAPResultInvalidCredentials):
		return fmt.Errorf("binding as the service account: %w", err)
	case a.refusal == nil:
		a.nextTry = a.now().Add(firstPause)
	default:
		a.nextTry = a.now().Add(laterPause)
	}
	a.refusal = fmt.Errorf("binding as the service account: %s: %w; so as not to lock it, "+
		"it is not tried again until %s, or until the directory's settings here change",
		verdictOf(err), err, a.nextTry.UTC().Format(time.RFC3339))
	return a.refusal
}
