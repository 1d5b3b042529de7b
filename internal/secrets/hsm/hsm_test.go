package hsm

import (
	"crypto"
	"errors"
	"io"
	"testing"

	. "example.com/cardbridge/internal/testenv"
)

// A module, once reset, works again only after all who hold it have let go.
type module struct {
	crypto.Signer
	holders, logins int
	reset           bool
}

func (m *module) open(reference Reference) (*session, error) {
	m.logins++
	m.reset = m.reset && m.holders > 0
	if m.reset {
		return nil, errors.New("not initialised")
	} else if reference.PIN != "" {
		return nil, errPIN
	}
	m.holders++
	return &session{m, m}, nil
}

func (m *module) Close() error { m.holders--; return nil }

func (m *module) Sign(io.Reader, []byte, crypto.SignerOpts) ([]byte, error) {
	if m.reset {
		return nil, errors.New("not initialised")
	}
	return nil, nil
}

func sign(s *Signer) error {
	_, err := s.Sign(nil, nil, crypto.SHA256)
	return err
}

func TestAModuleComesBackThoughAnEarlierKeyUsedIt(t *testing.T) {
	m := &module{Signer: Pair(t, "ec").Key}
	keys := Keys{open: m.open}
	earlier := keys.Signer(Reference{Label: "1"}, m.Public())
	current := keys.Signer(Reference{Label: "2"}, m.Public())
	OK(t, errors.Join(sign(earlier), sign(current)))
	m.reset = true
	Fails(t, sign(current), "not initialised")
	OK(t, sign(current))
	Fails(t, sign(keys.Signer(current.Reference, Pair(t, "ec-other").Key.Public())), "not the one in the certificate")
}

func TestARefusedPINIsTriedOnce(t *testing.T) {
	m := &module{Signer: Pair(t, "ec").Key}
	keys := Keys{open: m.open}
	for range 3 {
		Fails(t, sign(keys.Signer(Reference{PIN: "wrong"}, m.Public())), "PIN was refused")
	}
	Equal(t, m.logins, 1)
}

func TestAKeyIsLookedUpWhileADeviceIsBusy(t *testing.T) {
	var keys Keys
	public := Pair(t, "ec").Key.Public()
	keys.open = func(Reference) (*session, error) {
		return nil, errors.New("found " + keys.Signer(Reference{Label: "other"}, public).Reference.Label)
	}
	Fails(t, sign(keys.Signer(Reference{}, public)), "found other")
}
