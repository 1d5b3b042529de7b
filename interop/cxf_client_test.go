package interop

import (
	"fmt"
	"strings"
	"testing"

	"example.com/cardbridge/claims"
	. "example.com/cardbridge/internal/testenv"
	"example.com/cardbridge/internal/xml/ns"
)

const (
	mexNamespace = "{http://schemas.microsoft.com/ws/2008/06/identity/securitytokenservice}"
	passwordPort = "usernamemixed_IWSTrust13Async"
	// certificatePort asks for Basic256Sha256, which CXF takes to mean RSA-SHA1 over SHA-256 digests.
	certificatePort = "certificatemixed_IWSTrust13Async"
)

var tokenTypes = []struct{ name, uri, namespace string }{
	{"SAML 1.1", saml11Type, "urn:oasis:names:tc:SAML:1.0:assertion"},
	{"SAML 2.0", saml20Type, "urn:oasis:names:tc:SAML:2.0:assertion"},
}

// mexClient is set up from the WSDL that we publish at a path.
func (c *cxf) mexClient(path, port, certificateUser string) stsClient {
	client := c.client(c.ours, c.s.url+path, certificateUser)
	client.Service = mexNamespace + "SecurityTokenService"
	client.Port = mexNamespace + port
	return client
}

// passwordClient is alice's client, set up from the token service's own description.
func (c *cxf) passwordClient(sts tokenService) stsClient {
	if sts == c.ours {
		return c.mexClient("/mex", passwordPort, "modern")
	}
	return c.client(sts, c.identityProviders[false], "modern")
}

func (c *cxf) testTokens(t *testing.T) {
	proofs := map[string]string{"Bearer": ":cm:bearer", "PublicKey": ":cm:holder-of-key", "SymmetricKey": "EncryptedKey"}
	for _, tokenType := range tokenTypes {
		for keyType, proof := range proofs {
			c.againstBoth(t, tokenType.name+","+keyType, func(t *testing.T, sts tokenService) {
				client := c.passwordClient(sts)
				client.TokenType = tokenType.uri
				client.KeyType = trust13 + "/" + keyType
				token := c.token(t, "issue", c.open(t, client, cxfRP))
				sts.checkSubject(t, token, "alice")
				Contains(t, token, tokenType.namespace, proof)
			})
		}
	}

	c.againstBoth(t, "validate, renew and cancel", func(t *testing.T, sts tokenService) {
		client := c.open(t, c.passwordClient(sts).forBearer(), cxfRP)
		first := c.token(t, "issue", client)
		c.do(t, "validate", client, nil)
		renewed := c.token(t, "renew", client)
		sts.checkSubject(t, renewed, "alice")
		Lacks(t, renewed, parse(t, first).SelectAttrValue("ID", ""))
		if sts == c.control {
			return // It cannot cancel SAML tokens.
		}
		var cancelled bool
		c.do(t, "cancel", client, &cancelled)
		Equal(t, cancelled, true)
		Fails(t, c.try(t, "validate", client, nil), "TrustException")
		Contains(t, c.messages[1], "/status/invalid")
	})

	c.againstBoth(t, "a wrong password", func(t *testing.T, sts tokenService) {
		client := c.passwordClient(sts).forBearer()
		client.Properties["security.password"] = "wrong"
		Fails(t, c.try(t, "issue", c.open(t, client, cxfRP), nil), "SoapFault")
		Lacks(t, c.messages[1], "Assertion")
	})

	t.Run("claims", func(t *testing.T) {
		client := c.passwordClient(c.ours).forBearer()
		client.Claims = fmt.Sprintf(`<Claims xmlns=%q Dialect=%q><ClaimType xmlns=%[2]q Uri=%q/></Claims>`,
			trust13, "http://schemas.xmlsoap.org/ws/2005/05/identity", claims.Surname)
		token := c.token(t, "issue", c.open(t, client, cxfRP))
		Contains(t, token, "Exämple")
		Lacks(t, token, "Alice")
	})

	t.Run("another issuer's bearer token, which the client keeps", func(t *testing.T) {
		bearer := transportBinding("Basic256").with(sp("SignedSupportingTokens", issuedToken(saml20Type, "Bearer")))
		client := c.open(t, c.clientFor(t, c.ours, "/trust", signIn{policy: bearer, user: "alice"}), plainRP)
		c.ours.checkSubject(t, c.token(t, "issue", client), "alice")
		Fails(t, c.try(t, "issue", client, nil), "SoapFault")

		c.s.in(t).sts("issuer", "update", controlIssuer, "--reusable-bearer")
		defer c.s.in(t).sts("issuer", "update", controlIssuer, "--reusable-bearer=false")
		for range 2 {
			c.ours.checkSubject(t, c.token(t, "issue", client), "alice")
			Equal(t, len(c.messages), 2)
		}
	})

	t.Run("delegation", func(t *testing.T) {
		alices := c.token(t, "issue", c.open(t, c.passwordClient(c.ours).forBearer(), plainRP))
		delegate := c.mexClient("/mex", certificatePort, "modern").forBearer()
		delegate.Properties[signatureAlgorithm] = rsaSHA256

		actAs := delegate
		actAs.ActAs = alices
		token := c.token(t, "issue", c.open(t, actAs, cxfRP))
		c.ours.checkSubject(t, token, "alice")
		Contains(t, token, ">modern<")

		onBehalfOf := delegate
		onBehalfOf.OnBehalfOf = alices
		token = c.token(t, "issue", c.open(t, onBehalfOf, cxfRP))
		c.ours.checkSubject(t, token, "alice")
		Lacks(t, token, ">modern<")
	})
}

// testDescriptions sets clients up from our WSDL alone, by each of its addresses and names.
func (c *cxf) testDescriptions(t *testing.T) {
	const adfs = "/adfs/services/trust/"
	cases := []struct{ path, port, user string }{
		{"/trust?wsdl", passwordPort, "alice"},
		{"/trust/mex", passwordPort, "alice"},
		{adfs + "13/usernamemixed?wsdl", passwordPort, "alice"},
		{adfs + "mex", "UserNameWSTrustBinding_IWSTrust13Async", "alice"},
		{adfs + "mex", "UserNameWSTrustBinding_IWSTrustFeb2005Async", "alice"},
		{adfs + "mex", "CertificateWSTrustBinding_IWSTrust13Async", "compatible"},
		{adfs + "mex", "CertificateWSTrustBinding_IWSTrustFeb2005Async", "compatible"},
		{"/mex", "issuedtokenmixedsymmetricbasic256_IWSTrust13Async", "alice"},
		{"/mex", "issuedtokenmixedsymmetricbasic256sha256_IWSTrust13Async", "alice"},
		{"/mex", "issuedtokenmixedasymmetricbasic256sha256_IWSTrust13Async", "alice"},
		{"/mex", "message_IWSTrust13Async", "alice"},
		{"/mex", "username_IWSTrustFeb2005Async", "alice"},
		{"/mex", "certificate_IWSTrust13Async", "compatible"},
		{"/mex", "issuedtokensymmetricbasic256_IWSTrust13Async", "alice"},
	}
	for _, tc := range cases {
		t.Run(tc.port, func(t *testing.T) {
			client := c.mexClient(tc.path, tc.port, "compatible").forBearer()
			identityProvider := c.passwordClient(c.control)
			identityProvider.TokenType = saml20Type
			client.Clients = map[string]stsClient{"security.sts.client": identityProvider}
			if strings.Contains(tc.port, "asymmetric") {
				client.Properties[signatureAlgorithm] = rsaSHA256
			}
			if strings.Contains(tc.port, "2005") {
				client = client.inTrust2005()
			}
			c.ours.checkSubject(t, c.token(t, "issue", c.open(t, client, cxfRP)), tc.user)
		})
	}
}

func (c *cxf) testCertificates(t *testing.T) {
	sha256 := properties{signatureAlgorithm: rsaSHA256}
	overTLS := func(assertions ...string) policy {
		return transportBinding("Basic256Sha256").with(sp("EndorsingSupportingTokens", assertions...))
	}
	signed := protection{suite: "Basic256Sha256", signOnly: true}
	forms := []struct{ name, token, keyIdentifier, sent string }{
		{"whole", x509Token("AlwaysToRecipient"), "DirectReference", "#X509v3"},
		{"as a path", spToken("X509Token", "AlwaysToRecipient", "<sp:WssX509PkiPathV1Token10/>"), "DirectReference", "#X509PKIPathv1"},
		{"by thumbprint", x509Token("Never", "<sp:RequireThumbprintReference/>"), "Thumbprint", "#ThumbprintSHA1"},
		{"by key identifier", x509Token("Never", "<sp:RequireKeyIdentifierReference/>"), "SKIKeyIdentifier", "#X509SubjectKeyIdentifier"},
		{"by issuer and serial", x509Token("Never", "<sp:RequireIssuerSerialReference/>"), "IssuerSerial", "1.2.840.113549.1.9.1=#16"},
	}
	for _, form := range forms {
		c.againstBoth(t, form.name, func(t *testing.T, sts tokenService) {
			c.checkProtected(t, sts, "/trust/message", signed, signIn{signed.asymmetric(form.token), "modern", sha256})
			Contains(t, c.messages[0], form.sent)
		})
		// Over TLS a policy cannot make CXF sign with a certificate that it leaves out. WSS4J's handler can, as in Spring-WS.
		t.Run(form.name+",by WSS4J's handler", func(t *testing.T) {
			client := c.clientFor(t, c.ours, "/trust", signIn{user: "modern"})
			client.Handler = properties{
				"action":                   "Signature Timestamp",
				"user":                     "modern",
				"signaturePropFile":        c.clientKeys,
				"signatureKeyIdentifier":   form.keyIdentifier,
				"useSingleCertificate":     fmt.Sprint(form.name != "as a path"),
				"signatureAlgorithm":       rsaSHA256,
				"signatureDigestAlgorithm": "http://www.w3.org/2001/04/xmlenc#sha256",
				"signatureParts":           "Body;{}{" + string(ns.WSU) + "}Timestamp",
			}
			c.ours.checkSubject(t, c.token(t, "issue", c.open(t, client, plainRP)), "modern")
			Contains(t, c.messages[0], form.sent)
		})
	}

	c.againstBoth(t, "a signature over the timestamp alone", func(t *testing.T, sts tokenService) {
		client := c.clientFor(t, sts, "/trust", signIn{overTLS(x509Token("AlwaysToRecipient")), "modern", sha256})
		err := c.try(t, "issue", c.open(t, client, plainRP), nil)
		if sts == c.control {
			OK(t, err)
		} else {
			Fails(t, err, "SignedParts", "To")
		}
	})

	t.Run("RSA-SHA1", func(t *testing.T) {
		issue := func(client stsClient) error { return c.try(t, "issue", c.open(t, client.forBearer(), plainRP), nil) }
		// CXF keeps a WSDL by its address, and with it the algorithm that an earlier case has set.
		const wsdl = "/adfs/services/trust/13/certificatemixed?wsdl"
		Fails(t, issue(c.mexClient(wsdl, certificatePort, "modern")), signatureAlgorithm, "--algorithms compatible")
		OK(t, issue(c.mexClient(wsdl, certificatePort, "compatible")))
		Contains(t, c.messages[0], "#rsa-sha1")

		sha1Digests := transportBinding("Basic256").with(endorsing(x509Token("AlwaysToRecipient") + signedParts("To")))
		Fails(t, issue(c.clientFor(t, c.ours, "/trust", signIn{policy: sha1Digests, user: "compatible"})), "SHA-1")
		OK(t, issue(c.clientFor(t, c.ours, "/trust", signIn{policy: sha1Digests, user: "legacy"})))
	})

	c.againstBoth(t, "STR-Transform", func(t *testing.T, sts tokenService) {
		how := protection{suite: "Basic256Sha256", confirmSignatures: true}
		bearer := sp("SignedSupportingTokens", issuedToken(saml20Type, "Bearer"))
		c.checkProtected(t, sts, "/trust/message", how, signIn{policy: how.symmetric().with(bearer), user: "alice"})
		Contains(t, c.messages[2], "#STR-Transform")
	})
}
