package trust

import (
	"errors"
	"strings"

	"example.com/cardbridge/internal/authn"
	"example.com/cardbridge/internal/server/peer"
	"example.com/cardbridge/internal/xmltree"
)

// kerberosToken returns the AP-REQ in the security header or in HTTP Negotiate, or nil.
func (x *exchange) kerberosToken() ([]byte, error) {
	scheme, encoded, _ := strings.Cut(x.http.Header.Get("Authorization"), " ")
	if x.security.Kerberos != nil || !strings.EqualFold(scheme, "Negotiate") {
		return x.security.Kerberos, nil
	}
	token, err := xmltree.DecodeBase64(encoded)
	if err != nil || len(token) == 0 {
		return nil, securityFault("InvalidSecurity", errors.New("the Negotiate token is not base64"))
	}
	return token, nil
}

func (x *exchange) acceptTicket(token []byte) error {
	if x.config.Kerberos == nil {
		return securityFault("UnsupportedSecurityToken", errors.New("this service has no Kerberos keytab"))
	}
	ticket, err := x.config.Kerberos.Accept(token, peer.Address(x.http), x.config.Settings.ClockSkew)
	if err != nil {
		return &authn.Failure{Cause: err.Error()}
	}
	x.ticket = &ticket
	x.uses.Add("kerberos "+ticket.Fingerprint, ticket.UsableUntil)
	return nil
}
