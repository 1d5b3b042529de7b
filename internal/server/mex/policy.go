package mex

import (
	"strconv"
	"strings"

	"github.com/beevik/etree"

	"example.com/cardbridge/internal/core/settings"
	"example.com/cardbridge/internal/xml/ns"
)

// httpPolicy is the namespace of Microsoft's assertions about HTTP authentication.
const httpPolicy = "http://schemas.microsoft.com/ws/06/2004/policy/http"

func (p port) policyID() string { return p.ownName() + "_policy" }

func (c contract) partsPolicyID() string { return c.contractName + "_parts_policy" }

// newPolicy adds a policy with one alternative, and returns the element that holds its assertions.
func newPolicy(root *etree.Element, id string) *etree.Element {
	policy := ns.WSP.Add(root, "Policy")
	ns.WSU.SetAttr(policy, "Id", id)
	return ns.WSP.Add(ns.WSP.Add(policy, "ExactlyOne"), "All")
}

// addPolicy writes the port's WS-SecurityPolicy in the shape that AD FS has,
// which is the only one that MSAL and ADAL search for.
func (p port) addPolicy(root *etree.Element) {
	all := newPolicy(root, p.policyID())
	if p.card != "" {
		ns.IC.Add(all, "RequireFederatedIdentityProvisioning")
	}
	if p.Mode == settings.MessageMode {
		p.addSymmetricBinding(all)
	} else {
		p.addHTTPAuthentication(all)
		p.addTransportBinding(all)
	}
	if p.Mode != settings.TransportMode {
		// The other assertions share one declaration, to keep the document small. MSAL for Go needs the binding's own.
		p.sp.Declare(all)
		p.addSupportingTokens(all)
		p.addOptions(all)
	}
	ns.WSAW.Add(all, "UsingAddressing")
}

func (p port) addHTTPAuthentication(all *etree.Element) {
	if p.Mode != settings.TransportMode {
		return
	}
	switch p.Credential {
	case settings.PasswordCredential:
		all.CreateElement("http:BasicAuthentication").CreateAttr("xmlns:http", httpPolicy)
	case settings.SPNEGOCredential:
		all.CreateElement("http:NegotiateAuthentication").CreateAttr("xmlns:http", httpPolicy)
	}
}

func (p port) addTransportBinding(all *etree.Element) {
	binding := p.nested(all, "TransportBinding")
	https := p.sp.Add(p.nested(binding, "TransportToken"), "HttpsToken")
	clientCertificate := p.Mode == settings.TransportMode && p.Credential == settings.CertificateCredential
	switch {
	case p.sp == ns.SP11:
		https.CreateAttr("RequireClientCertificate", strconv.FormatBool(clientCertificate))
	case clientCertificate:
		p.sp.Add(ns.WSP.Add(https, "Policy"), "RequireClientCertificate")
	}
	p.addSuiteAndLayout(binding)
	if p.Mode == settings.MixedMode {
		p.sp.Add(binding, "IncludeTimestamp")
	}
}

func (p port) addSymmetricBinding(all *etree.Element) {
	binding := p.nested(all, "SymmetricBinding")
	p.addProtectionToken(p.nested(binding, "ProtectionToken"))
	p.addSuiteAndLayout(binding)
	p.addAll(binding, "IncludeTimestamp", "EncryptSignature", "OnlySignEntireHeadersAndBody")
}

func (p port) addSuiteAndLayout(binding *etree.Element) {
	suite := p.nested(binding, "AlgorithmSuite")
	switch {
	case p.Credential == settings.KerberosCredential:
		p.sp.Add(suite, "Basic128") // A ticket's key may have only 128 bits, which WCF refuses under Basic256.
	case p.Credential == settings.SymmetricTokenCredential && strings.HasSuffix(p.Path, "sha256"):
		p.sp.Add(suite, "Basic256Sha256")
	case p.signsOnlyWithHMAC():
		p.sp.Add(suite, "Basic256")
	default:
		// AD FS has Basic256 here. That means RSA with SHA-1 digests, which are refused by default.
		p.sp.Add(suite, "Basic256Sha256")
		// In the standard every suite signs with RSA-SHA1. WCF takes this one for RSA-SHA256, and Metro must be told.
		suite.Parent().CreateAttr("signatureAlgorithm", "SHA256withRSA")
	}
	p.sp.Add(p.nested(binding, "Layout"), "Strict")
}

// signsOnlyWithHMAC reports whether the credential has a message signed, but with no private key.
// Such a policy keeps the suite that AD FS has.
func (p port) signsOnlyWithHMAC() bool {
	switch p.Credential {
	case settings.SymmetricTokenCredential, settings.KerberosCredential:
		return true
	case settings.SPNEGOCredential:
		return p.Mode != settings.TransportMode
	case settings.PasswordCredential:
		return p.Mode == settings.MessageMode
	}
	return false
}

// addOptions says which references and which entropy a client may use.
func (p port) addOptions(all *etree.Element) {
	wss := p.nested(all, "Wss11")
	switch {
	case p.Mode == settings.MessageMode && !p.needsKeytab():
		p.addAll(wss, "MustSupportRefThumbprint", "MustSupportRefEncryptedKey")
		if p.Credential != settings.PasswordCredential {
			p.sp.Add(wss, "RequireSignatureConfirmation")
		}
	case p.Credential == settings.CertificateCredential && p.card == "":
		p.sp.Add(wss, "MustSupportRefThumbprint")
	}
	trust := p.nested(all, p.byPolicyVersion("Trust10", "Trust13"))
	p.addAll(trust, "MustSupportIssuedTokens", "RequireClientEntropy", "RequireServerEntropy")
}

// addPartsPolicy says what message security protects, in each request and each reply.
func (c contract) addPartsPolicy(root *etree.Element) {
	all := newPolicy(root, c.partsPolicyID())
	signed := c.sp.Add(all, "SignedParts")
	c.sp.Add(signed, "Body")
	c.addHeaders(signed, "To", "From", "FaultTo", "ReplyTo", "MessageID", "RelatesTo", "Action")
	c.sp.Add(c.sp.Add(all, "EncryptedParts"), "Body")
}

// addHeaders names headers of WS-Addressing as parts of a message.
func (c contract) addHeaders(parts *etree.Element, names ...string) {
	for _, name := range names {
		header := c.sp.Add(parts, "Header")
		header.CreateAttr("Name", name)
		header.CreateAttr("Namespace", string(ns.WSA))
	}
}

// addAll adds assertions that have no content.
func (c contract) addAll(parent *etree.Element, assertions ...string) {
	for _, assertion := range assertions {
		c.sp.Add(parent, assertion)
	}
}

// nested adds a policy assertion, and returns the policy inside it.
func (c contract) nested(parent *etree.Element, assertion string) *etree.Element {
	return ns.WSP.Add(c.sp.Add(parent, assertion), "Policy")
}

// byPolicyVersion chooses between the names of SecurityPolicy 1.1 and 1.2.
func (c contract) byPolicyVersion(older, newer string) string {
	if c.sp == ns.SP11 {
		return older
	}
	return newer
}
