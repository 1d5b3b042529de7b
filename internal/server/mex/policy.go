package mex

import (
	"github.com/beevik/etree"

	"example.com/cardbridge/claims"
	"example.com/cardbridge/internal/wire/trustmsg"
	"example.com/cardbridge/proofkeys"
	"example.com/cardbridge/tokens"

	"example.com/cardbridge/internal/xml/ns"
)

// addPolicy writes the port's WS-SecurityPolicy in the shape that AD FS has,
// which is the only one that MSAL and ADAL search for.
func (p port) addPolicy(root *etree.Element) {
	policy := ns.WSP.Add(root, "Policy")
	ns.WSU.SetAttr(policy, "Id", p.binding()+"_policy")
	all := ns.WSP.Add(ns.WSP.Add(policy, "ExactlyOne"), "All")
	if p.card != "" {
		ns.IC.Add(all, "RequireFederatedIdentityProvisioning")
	}
	if p.credential == byNegotiate {
		negotiate := all.CreateElement("http:NegotiateAuthentication")
		negotiate.CreateAttr("xmlns:http", "http://schemas.microsoft.com/ws/06/2004/policy/http")
	}
	p.addTransportBinding(all)
	switch p.credential {
	case byPassword:
		supporting := p.byPolicyVersion("SignedSupportingTokens", "SignedEncryptedSupportingTokens")
		if p.card != "" {
			supporting = "SignedSupportingTokens" // In this form MSAL and ADAL pass the port over.
		}
		p.policy.Add(p.addToken(p.nested(all, supporting), "UsernameToken"), "WssUsernameToken10")
	case byKerberos:
		token := p.addToken(p.nested(all, "EndorsingSupportingTokens"), "KerberosToken")
		p.policy.Add(token, "WssGssKerberosV5ApReqToken11")
	case bySignature, byToken:
		p.addEndorsingToken(p.nested(all, "EndorsingSupportingTokens"))
	}
	if !p.inTransport() {
		p.nested(all, "Wss11")
		trust := p.nested(all, p.byPolicyVersion("Trust10", "Trust13"))
		for _, assertion := range []string{"MustSupportIssuedTokens", "RequireClientEntropy", "RequireServerEntropy"} {
			p.policy.Add(trust, assertion)
		}
	}
	ns.WSAW.Add(all, "UsingAddressing")
}

func (p port) addTransportBinding(all *etree.Element) {
	binding := p.nested(all, "TransportBinding")
	https := p.policy.Add(p.nested(binding, "TransportToken"), "HttpsToken")
	switch {
	case p.policy == ns.SP11 && p.credential == byTLS:
		https.CreateAttr("RequireClientCertificate", "true")
	case p.policy == ns.SP11:
		https.CreateAttr("RequireClientCertificate", "false")
	case p.credential == byTLS:
		p.policy.Add(ns.WSP.Add(https, "Policy"), "RequireClientCertificate")
	}
	p.policy.Add(p.nested(binding, "AlgorithmSuite"), "Basic256Sha256")
	p.policy.Add(p.nested(binding, "Layout"), "Strict")
	if !p.inTransport() {
		p.policy.Add(binding, "IncludeTimestamp")
	}
}

func (p port) addEndorsingToken(endorsing *etree.Element) {
	if p.credential == bySignature {
		p.policy.Add(p.addToken(endorsing, "X509Token"), "WssX509V3Token10")
	} else {
		p.describeIssuedToken(p.addToken(endorsing, "IssuedToken"))
	}
	to := p.policy.Add(p.policy.Add(endorsing, "SignedParts"), "Header")
	to.CreateAttr("Name", "To")
	to.CreateAttr("Namespace", string(ns.WSA))
}

// describeIssuedToken asks for a token with a public key: for a card, a personal
// card's token with its PPID and nothing else.
func (p port) describeIssuedToken(policy *etree.Element) {
	token := policy.Parent()
	t := p.dialect.Namespace()
	if p.card != "" {
		ns.WSA.AddText(p.policy.Add(token, "Issuer"), "Address", tokens.SelfIssuer)
	}
	template := p.policy.Add(token, "RequestSecurityTokenTemplate")
	t.AddText(template, "KeyType", p.dialect.KeyTypeURI(proofkeys.Asymmetric))
	if p.card != "" {
		t.AddText(template, "TokenType", string(tokens.TypeSAML11))
		wanted := t.Add(template, "Claims")
		wanted.CreateAttr("Dialect", string(ns.IC))
		wanted.AddChild(trustmsg.ClaimType(claims.Request{Type: claims.PPID}))
	}
	token.AddChild(policy) // The schema wants it last.
}

// addToken adds a token assertion, and returns the policy inside it.
func (c contract) addToken(parent *etree.Element, kind string) *etree.Element {
	policy := c.nested(parent, kind)
	c.policy.SetAttr(policy.Parent(), "IncludeToken", string(c.policy)+"/IncludeToken/AlwaysToRecipient")
	return policy
}

// nested adds a policy assertion, and returns the policy inside it.
func (c contract) nested(parent *etree.Element, assertion string) *etree.Element {
	return ns.WSP.Add(c.policy.Add(parent, assertion), "Policy")
}

// byPolicyVersion chooses between the names of SecurityPolicy 1.1 and 1.2.
func (c contract) byPolicyVersion(older, newer string) string {
	if c.policy == ns.SP11 {
		return older
	}
	return newer
}
