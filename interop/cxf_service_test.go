package interop

import (
	"testing"

	. "example.com/cardbridge/internal/testenv"
)

// A cxfService holds the settings of a service that answers with its caller's name.
type cxfService struct {
	WSDL       string               `json:"wsdl"`
	Address    string               `json:"address"`
	Properties properties           `json:"properties"`
	Clients    map[string]stsClient `json:"clients,omitempty"`
	// Validators are the properties whose value is an STSTokenValidator.
	Validators []string `json:"validators,omitempty"`
}

// A cxfCall holds the settings of a service's client.
type cxfCall struct {
	WSDL       string               `json:"wsdl"`
	Properties properties           `json:"properties"`
	Clients    map[string]stsClient `json:"clients,omitempty"`
}

func (c *cxf) newService(t *testing.T, p policy, audience string) cxfService {
	t.Helper()
	address := c.newAddress("service")
	return cxfService{
		WSDL: p.serviceWSDL(t, address), Address: address,
		Properties: keyProperties(c.serviceKeys, "rp", "useReqSigCert").with(properties{"security.audience-restrictions": audience}),
	}
}

// callWithToken calls a service with a token from an STS, and returns the name that the service saw.
func (c *cxf) callWithToken(t *testing.T, service cxfService, sts stsClient, appliesTo string) (name string, err error) {
	t.Helper()
	call := cxfCall{
		WSDL:       service.WSDL,
		Properties: keyProperties(c.clientKeys, "modern", "rp").with(properties{"security.sts.applies-to": appliesTo}),
		Clients:    map[string]stsClient{"security.sts.client": sts},
	}
	err = c.try(t, "call", call, &name)
	return name, err
}

func (c *cxf) testServices(t *testing.T) {
	const suite = "Basic256"
	how := protection{suite: suite}
	derived := protection{suite: suite, derivedKeys: true}
	for _, tokenType := range tokenTypes {
		token := func(keyType string, nested ...string) string { return issuedToken(tokenType.uri, keyType, nested...) }
		cases := []struct {
			name      string
			policy    policy
			encrypted bool
		}{
			{"transport,bearer", transportBinding(suite).with(sp("SignedSupportingTokens", token("Bearer"))), false},
			{"transport,public key", transportBinding(suite).with(endorsing(token("PublicKey"))), false},
			{"transport,symmetric key", transportBinding(suite).with(endorsing(token("SymmetricKey"))), false},
			{"symmetric", how.symmetricUnder(token("SymmetricKey")), false},
			{"symmetric,derived", derived.symmetricUnder(token("SymmetricKey", derived.derivation())), false},
			{"asymmetric", how.asymmetric(token("PublicKey")), false},
			{"transport,bearer,encrypted", transportBinding(suite).with(sp("SignedSupportingTokens", token("Bearer"))), true},
			{"symmetric,encrypted", how.symmetricUnder(token("SymmetricKey")), true},
		}
		for _, tc := range cases {
			audience := cxfRP
			if tc.encrypted {
				audience = encryptedCXFRP
			}
			service := c.newService(t, tc.policy, audience)
			c.do(t, "service", service, nil)
			c.againstBoth(t, tokenType.name+","+tc.name, func(t *testing.T, sts tokenService) {
				client := c.passwordClient(sts)
				if tc.encrypted && sts == c.control {
					client.WSDL = c.controlEndpoint(t, passwordOverTLS(), nil, true)
				}
				name, err := c.callWithToken(t, service, client, audience)
				OK(t, err)
				Equal(t, name, "alice")
				Equal(t, parse(t, c.messages[1]).FindElement("//RequestedSecurityToken/Assertion") == nil, tc.encrypted)
			})
		}
	}

	// These show that the service checks what the cases above rely on.
	symmetric := c.newService(t, how.symmetricUnder(issuedToken(saml20Type, "SymmetricKey")), cxfRP)
	c.do(t, "service", symmetric, nil)
	t.Run("another audience", func(t *testing.T) {
		_, err := c.callWithToken(t, symmetric, c.passwordClient(c.ours), encryptedCXFRP)
		Fails(t, err, "security error")
	})
	t.Run("a key that is wrapped with X509Data", func(t *testing.T) {
		c.s.in(t).sts("rp", "update", cxfRP, "--key-reference", "certificate")
		defer c.s.in(t).sts("rp", "update", cxfRP, "--key-reference", "thumbprint")
		_, err := c.callWithToken(t, symmetric, c.passwordClient(c.ours), cxfRP)
		Fails(t, err, "security error")
	})
	t.Run("a key that is wrapped with issuer and serial", func(t *testing.T) {
		const audience = plainRP + "issuer-serial"
		c.s.in(t).sts("rp", "add", audience, "--preset", "cxf", "--quirk", "issuer-serial", "--encryption-cert", c.s.rpCertificate)
		service := c.newService(t, how.symmetricUnder(issuedToken(saml20Type, "SymmetricKey")), audience)
		c.do(t, "service", service, nil)
		name, err := c.callWithToken(t, service, c.passwordClient(c.ours), audience)
		OK(t, err)
		Equal(t, name, "alice")
		Contains(t, c.messages[1], "X509IssuerSerial")
	})
}

// testServicesThatAskTheSTS has services that know no users, and send each credential to Validate.
func (c *cxf) testServicesThatAskTheSTS(t *testing.T) {
	asking := func(t *testing.T, sts tokenService, p policy, validator, user string) string {
		t.Helper()
		overTLS := transportBinding("Basic256Sha256").with(endorsing(x509Token("AlwaysToRecipient") + signedParts("To")))
		client := c.clientFor(t, sts, "/trust", signIn{overTLS, user, properties{signatureAlgorithm: rsaSHA256}})
		client.TokenType = ""
		client.KeyType = ""
		service := c.newService(t, p, cxfRP)
		service.Clients = map[string]stsClient{"security.sts.client": client}
		service.Validators = []string{validator}
		c.do(t, "service", service, nil)
		return service.WSDL
	}
	call := func(t *testing.T, wsdl string, with properties) (name string, err error) {
		t.Helper()
		err = c.try(t, "call", cxfCall{WSDL: wsdl, Properties: with}, &name)
		return name, err
	}
	alice := properties{"security.username": "alice", "security.password": awkwardPassword}

	c.againstBoth(t, "password", func(t *testing.T, sts tokenService) {
		wsdl := asking(t, sts, passwordOverTLS(), "ws-security.ut.validator", "modern")
		name, err := call(t, wsdl, alice)
		OK(t, err)
		Equal(t, name, "alice")
		_, err = call(t, wsdl, alice.with(properties{"security.password": "wrong"}))
		Fails(t, err, "Validation of security token failed")
		Contains(t, c.messages[2], "/status/invalid")
	})
	t.Run("password, without the right to ask", func(t *testing.T) {
		_, err := call(t, asking(t, c.ours, passwordOverTLS(), "ws-security.ut.validator", "compatible"), alice)
		Fails(t, err, "--allow-on-behalf-of")
	})
	c.againstBoth(t, "certificate", func(t *testing.T, sts tokenService) {
		p := transportBinding("Basic256").with(endorsing(x509Token("AlwaysToRecipient")))
		wsdl := asking(t, sts, p, "ws-security.bst.validator", "modern")
		name, err := call(t, wsdl, keyProperties(c.clientKeys, "legacy", "rp"))
		OK(t, err)
		Contains(t, name, "legacy")
		Contains(t, c.messages[2], "/status/valid")

		stranger := c.cryptoProperties(t, map[string]keyEntry{"stranger": ownKey(t, "stranger")})
		_, err = call(t, wsdl, keyProperties(stranger, "stranger", "rp"))
		Fails(t, err, "Validation of security token failed")
		Contains(t, c.messages[2], "/status/invalid")
	})
}
