package trust

import (
	"example.com/cardbridge/internal/core/refusal"
	"example.com/cardbridge/internal/server/peer"
)

// kerberosToken returns the AP-REQ in the security header or in HTTP Negotiate, or nil.
func (x *exchange) kerberosToken() ([]byte, error) {
	if x.security.Kerberos != nil {
		return x.security.Kerberos, nil
	}
	token, err := peer.Negotiate(x.http)
	if err != nil {
		return nil, refusal.Wrap(refusal.BadSecurityHeader, err)
	}
	return token, nil
}
