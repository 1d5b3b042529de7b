package trust

import (
	"errors"

	"example.com/cardbridge/internal/server/peer"
	"example.com/cardbridge/internal/service/authn"
)

// kerberosToken returns the AP-REQ in the security header or in HTTP Negotiate, or nil.
func (x *exchange) kerberosToken() ([]byte, error) {
	if x.security.Kerberos != nil {
		return x.security.Kerberos, nil
	}
	token, err := peer.Negotiate(x.http)
	if err != nil {
		return nil, securityFault("InvalidSecurity", err)
	}
	return token, nil
}

func (x *exchange) acceptTicket(token []byte) error {
	if x.config.Kerberos == nil {
		return securityFault("UnsupportedSecurityToken", errors.New("this service has no Kerberos keytab"))
	}
	ticket, err := authn.AcceptTicket(x.config, token, peer.Address(x.http), &x.uses)
	x.ticket = &ticket
	return err
}
