package interop

import (
	"fmt"
	"strings"
	"testing"

	. "example.com/cardbridge/internal/testenv"
)

// A signIn is a policy, with what a client needs to meet it.
type signIn struct {
	policy policy
	// user is who signs in: alice, or one of the certificateUsers.
	user string
	// more are properties that the client and CXF's STS both need.
	more properties
}

// clientFor sets up an endpoint, and a client that asks it for a bearer token.
func (c *cxf) clientFor(t *testing.T, sts tokenService, path string, in signIn) stsClient {
	t.Helper()
	key := in.user
	if key == "alice" {
		key = "modern"
	}
	client := c.client(sts, c.endpoint(t, sts, path, in.policy, in.more), key).forBearer()
	client.Properties = client.Properties.with(in.more)
	// A policy with an IssuedToken sends the client here first.
	client.Clients = map[string]stsClient{"security.sts.client": c.client(c.control, c.identityProviders[in.policy.trust2005], key)}
	if in.policy.trust2005 {
		return client.inTrust2005()
	}
	return client
}

// checkProtected gets a token with message security. CXF holds the reply to the policy.
func (c *cxf) checkProtected(t *testing.T, sts tokenService, path string, how protection, in signIn) {
	t.Helper()
	token := c.token(t, "issue", c.open(t, c.clientFor(t, sts, path, in), plainRP))
	sts.checkSubject(t, token, in.user)
	for _, message := range c.messages[len(c.messages)-2:] {
		envelope := parse(t, message)
		Equal(t, envelope.FindElement("Body/EncryptedData") == nil, how.signOnly)
		Equal(t, envelope.FindElement("Header/Security/Signature") == nil, how.encryptSignature)
	}
}

// protections returns each combination of derived keys, order and encrypted signature.
func protections(suite string) []protection {
	var all []protection
	for _, derivedKeys := range []bool{false, true} {
		for _, encryptFirst := range []bool{false, true} {
			for _, encryptSignature := range []bool{false, true} {
				all = append(all, protection{suite: suite, derivedKeys: derivedKeys, encryptFirst: encryptFirst, encryptSignature: encryptSignature})
			}
		}
	}
	return all
}

func endorsing(token string) string { return sp("EndorsingSupportingTokens", token) }

func encryptedPassword() string { return sp("SignedEncryptedSupportingTokens", usernameToken()) }

func (c *cxf) testMessageSecurity(t *testing.T) {
	check := func(name, query string, how protection, in signIn) {
		c.againstBoth(t, name+","+how.String(), func(t *testing.T, sts tokenService) {
			c.checkProtected(t, sts, "/trust/message"+query, how, in)
		})
	}
	certificate := x509Token("AlwaysToRecipient", "<sp:RequireThumbprintReference/>")
	sha256 := properties{signatureAlgorithm: rsaSHA256}

	for _, how := range protections("Basic256") {
		check("symmetric,password", "", how, signIn{policy: how.symmetric().with(encryptedPassword()), user: "alice"})
	}
	for _, how := range protections("Basic256Sha256") {
		asymmetric := signIn{how.asymmetric(certificate), "modern", sha256}
		switch {
		case !how.derivedKeys:
			check("asymmetric,certificate", "", how, asymmetric)
		case how.encryptSignature && !how.encryptFirst:
			// CXF's client throws before it sends this one.
		default:
			// With derived keys there is no control: CXF's client cannot read its own STS's reply.
			t.Run("asymmetric,certificate,"+how.String(), func(t *testing.T) {
				c.checkProtected(t, c.ours, "/trust/message", how, asymmetric)
			})
		}

		how.confirmSignatures = true
		check("symmetric,certificate", "", how, signIn{policy: how.symmetric().with(endorsing(certificate)), user: "compatible"})
		if how.derivedKeys {
			how.suite = "Basic256" // CXF endorses with a derived key over SHA-1 digests, whatever the suite.
		}
		token := issuedToken(saml20Type, "SymmetricKey", how.derivation())
		check("symmetric,symmetric token", "", how, signIn{policy: how.symmetric().with(endorsing(token)), user: "alice"})
	}

	usual := protection{suite: "Basic256Sha256", derivedKeys: true, encryptSignature: true}
	confirmed := usual
	confirmed.confirmSignatures = true
	check("symmetric,password", "?signature-confirmation=true", confirmed,
		signIn{policy: confirmed.symmetric().with(encryptedPassword()), user: "alice"})
	check("symmetric,certificate", "?signature-confirmation=false", usual,
		signIn{policy: usual.symmetric().with(endorsing(certificate)), user: "compatible"})
	check("symmetric,signed certificate", "", confirmed,
		signIn{policy: confirmed.symmetric().with(sp("SignedEndorsingSupportingTokens", certificate)), user: "compatible"})
	for _, tokenType := range tokenTypes {
		bearer := sp("SignedEncryptedSupportingTokens", issuedToken(tokenType.uri, "Bearer"))
		check("symmetric,bearer "+tokenType.name, "", confirmed, signIn{policy: confirmed.symmetric().with(bearer), user: "alice"})
		underToken := usual.symmetricUnder(issuedToken(tokenType.uri, "SymmetricKey", usual.derivation()))
		check("symmetric,under "+tokenType.name, "", usual, signIn{policy: underToken, user: "alice"})
	}
	for _, suite := range []string{"Basic128", "Basic128Sha256"} {
		how := protection{suite: suite, derivedKeys: true, encryptSignature: true}
		check("symmetric,password", "", how, signIn{policy: how.symmetric().with(encryptedPassword()), user: "alice"})
	}

	signed := protection{suite: "Basic256Sha256", signOnly: true}
	check("asymmetric,certificate", "", signed, signIn{signed.asymmetric(certificate), "modern", sha256})
	plain := protection{suite: "Basic256Sha256"}
	check("asymmetric,RSA-SHA1", "", plain, signIn{policy: plain.asymmetric(certificate), user: "compatible"})
	check("asymmetric,public-key token", "", plain, signIn{plain.asymmetric(issuedToken(saml20Type, "PublicKey")), "alice", sha256})
	check("asymmetric,password", "", plain, signIn{plain.asymmetric(certificate).with(encryptedPassword()), "alice", sha256})
	plain.confirmSignatures = true
	check("asymmetric,certificate", "?signature-confirmation=true", plain, signIn{plain.asymmetric(certificate), "modern", sha256})
}

func (c *cxf) testPlainHTTP(t *testing.T) {
	client := func(p policy, more properties) step {
		settings := c.client(c.ours, p.stsWSDL(t, "http://"+c.plainAddress+"/trust/message"), "modern").forBearer()
		settings.Properties = settings.Properties.with(more)
		return c.open(t, settings, plainRP)
	}
	how := protection{suite: "Basic256Sha256"}
	symmetric := client(how.symmetric().with(encryptedPassword()), nil)
	Fails(t, c.try(t, "issue", symmetric, nil))

	c.s.in(t).sts("config", "set", "allow-plain-http", "true")
	defer c.s.in(t).sts("config", "set", "allow-plain-http", "false")
	c.ours.checkSubject(t, c.token(t, "issue", symmetric), "alice")
	Lacks(t, strings.Join(c.messages, ""), "alice")

	// Whoever saw this request could put their own signature on its password, unless the signature is encrypted.
	certificate := x509Token("AlwaysToRecipient")
	sha256 := properties{signatureAlgorithm: rsaSHA256}
	exposed := client(how.asymmetric(certificate).with(encryptedPassword()), sha256)
	Fails(t, c.try(t, "issue", exposed, nil), "could not be decrypted and verified")
	how.encryptSignature = true
	c.ours.checkSubject(t, c.token(t, "issue", client(how.asymmetric(certificate).with(encryptedPassword()), sha256)), "alice")
}

// testADFSMessagePaths uses the policies that AD FS has at these paths. Under the SHA-256 suite,
// CXF fails its own STS when it endorses with an issued public key or with a derived key.
func (c *cxf) testADFSMessagePaths(t *testing.T) {
	certificate := endorsing(x509Token("AlwaysToRecipient", "<sp:RequireThumbprintReference/>"))
	symmetricToken := endorsing(issuedToken(saml11Type, "SymmetricKey", "<sp:RequireDerivedKeys/>"))
	publicKeyToken := endorsing(issuedToken(saml11Type, "PublicKey"))
	endpoints := []struct{ name, suite, credential, user string }{
		{"username", "Basic256", encryptedPassword(), "alice"},
		{"certificate", "Basic256", certificate, "legacy"},
		{"issuedtokensymmetricbasic256", "Basic256", symmetricToken, "alice"},
		{"issuedtokensymmetricbasic256sha256", "Basic256Sha256", endorsing(issuedToken(saml11Type, "SymmetricKey")), "alice"},
		{"issuedtokenasymmetricbasic256", "Basic256", publicKeyToken, "alice"},
	}
	for _, version := range []string{"13", "2005"} {
		for _, e := range endpoints {
			how := protection{suite: e.suite, derivedKeys: true, encryptSignature: true, confirmSignatures: e.name != "username"}
			in := signIn{policy: how.symmetric().with(e.credential), user: e.user}
			in.policy.trust2005 = version == "2005"
			c.againstBoth(t, version+","+e.name, func(t *testing.T, sts tokenService) {
				if e.credential == publicKeyToken {
					// The token's key signs with RSA and SHA-1 digests.
					c.s.in(t).sts("user", "update", "alice", "--algorithms", "legacy")
					defer c.s.in(t).sts("user", "update", "alice", "--algorithms", "modern")
				}
				c.checkProtected(t, sts, fmt.Sprintf("/adfs/services/trust/%s/%s", version, e.name), how, in)
			})
		}
	}
}
