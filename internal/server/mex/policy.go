package mex

import (
	"github.com/beevik/etree"

	"example.com/cardbridge/internal/ns"
)

// addPolicy writes the port's WS-SecurityPolicy in the shape that AD FS has,
// which is the only one that MSAL and ADAL search for.
func (p port) addPolicy(root *etree.Element) {
	policy := ns.WSP.Add(root, "Policy")
	ns.WSU.SetAttr(policy, "Id", p.binding()+"_policy")
	all := ns.WSP.Add(ns.WSP.Add(policy, "ExactlyOne"), "All")
	p.addTransportBinding(all)
	switch p.credential {
	case byPassword:
		p.addToken(p.nested(all, p.pick("SignedSupportingTokens", "SignedEncryptedSupportingTokens")), "UsernameToken", "WssUsernameToken10")
	case bySignature:
		endorsing := p.nested(all, "EndorsingSupportingTokens")
		p.addToken(endorsing, "X509Token", "WssX509V3Token10")
		to := p.policy.Add(p.policy.Add(endorsing, "SignedParts"), "Header")
		to.CreateAttr("Name", "To")
		to.CreateAttr("Namespace", string(ns.WSA))
	}
	if p.credential != byTLS {
		p.nested(all, "Wss11")
		trust := p.nested(all, p.pick("Trust10", "Trust13"))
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
	if p.credential != byTLS {
		p.policy.Add(binding, "IncludeTimestamp")
	}
}

func (c contract) addToken(parent *etree.Element, kind, version string) {
	token := c.nested(parent, kind)
	c.policy.SetAttr(token.Parent(), "IncludeToken", string(c.policy)+"/IncludeToken/AlwaysToRecipient")
	c.policy.Add(token, version)
}

// nested adds a policy assertion, and returns the policy inside it.
func (c contract) nested(parent *etree.Element, assertion string) *etree.Element {
	return ns.WSP.Add(c.policy.Add(parent, assertion), "Policy")
}

// pick chooses between the names of SecurityPolicy 1.1 and 1.2.
func (c contract) pick(older, newer string) string {
	if c.policy == ns.SP11 {
		return older
	}
	return newer
}
