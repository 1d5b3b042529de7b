//go:build pkcs11

package hsm

import (
	"errors"
	"fmt"

	"github.com/ThalesGroup/crypto11"
)

func open(reference Reference) (*session, error) {
	device, err := crypto11.Configure(&crypto11.Config{Path: reference.Module, TokenLabel: reference.Token, Pin: reference.PIN})
	if err != nil {
		return nil, fmt.Errorf("opening the HSM's token %q: %w", reference.Token, err)
	}
	key, err := device.FindKeyPair(nil, []byte(reference.Label))
	if err != nil || key == nil {
		return nil, errors.Join(fmt.Errorf("the HSM has no key pair with the label %q and an ID", reference.Label), err, device.Close())
	}
	return &session{key, device}, nil
}
