package samlp

import (
	"errors"
	"fmt"

	"example.com/cardbridge/tokens"
)

// CheckSignOn applies what the Web SSO profile asks of a verified assertion
// beyond any other (X.1141 §11.4.1.4.2). requestID is "" for an unsolicited one.
func CheckSignOn(a tokens.Assertion, met tokens.Confirmation, requestID string) error {
	switch {
	case a.Version != tokens.SAML20 || len(a.Authentications) == 0:
		return errors.New("the response has no SAML 2.0 assertion with an AuthnStatement")
	case met.Method != tokens.Bearer || met.Recipient == "" || met.NotOnOrAfter.IsZero():
		return errors.New("the assertion needs a bearer confirmation with a Recipient and an end")
	case met.InResponseTo != requestID:
		return errors.New("the assertion answers another request than its response does")
	}
	return nil
}

// CheckSuccess returns a response's status as an error, unless it reports success.
func (m *Message) CheckSuccess(kind string) error {
	status, err := m.Status()
	switch {
	case m.Kind != kind:
		return fmt.Errorf("the message is a %.80s, expected a %s", m.Kind, kind)
	case err == nil && status.Code != Success:
		return &status
	}
	return err
}
