//go:build pkcs11

package hsm

import (
	"errors"
	"fmt"
	"time"

	"github.com/ThalesGroup/crypto11"
	"github.com/miekg/pkcs11"
)

func open(reference Reference) (*session, error) {
	// By default the library opens 1,024 sessions, and waits for one without end.
	device, err := crypto11.Configure(&crypto11.Config{
		Path:            reference.Module,
		TokenLabel:      reference.Token,
		Pin:             reference.PIN,
		MaxSessions:     16,
		PoolWaitTimeout: 10 * time.Second,
	})
	if code, _ := errors.AsType[pkcs11.Error](err); code == pkcs11.CKR_PIN_INCORRECT || code == pkcs11.CKR_PIN_LOCKED {
		err = fmt.Errorf("%w: %w", errPIN, err)
	}
	if err != nil {
		return nil, fmt.Errorf("opening the HSM's token %q: %w", reference.Token, err)
	}
	key, err := device.FindKeyPair(nil, []byte(reference.Label))
	if err != nil || key == nil {
		missing := fmt.Errorf("the HSM has no key pair with the label %q and an ID", reference.Label)
		return nil, errors.Join(missing, err, device.Close())
	}
	return &session{key, device}, nil
}
