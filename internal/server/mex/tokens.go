package mex

import (
	"github.com/beevik/etree"

	"example.com/cardbridge/claims"
	"example.com/cardbridge/internal/core/settings"
	"example.com/cardbridge/internal/wire/trustmsg"
	"example.com/cardbridge/internal/xml/ns"
	"example.com/cardbridge/proofkeys"
	"example.com/cardbridge/tokens"
)

// microsoftPolicy is the namespace of the tokens that SecurityPolicy 1.1 lacks.
const microsoftPolicy = "http://schemas.microsoft.com/ws/2005/07/securitypolicy"

// An inclusion says which messages carry a token.
type inclusion string

const (
	inRequests inclusion = "AlwaysToRecipient"
	once       inclusion = "Once"
	never      inclusion = "Never"
)

// addProtectionToken names the source of the key that signs and encrypts in message mode.
func (p port) addProtectionToken(parent *etree.Element) {
	switch p.Credential {
	case settings.KerberosCredential:
		p.addKerberosToken(parent)
	case settings.SPNEGOCredential:
		p.addSPNEGOToken(parent)
	default:
		token := p.addToken(parent, "X509Token", never)
		p.addAll(token, "RequireDerivedKeys", "RequireThumbprintReference", "WssX509V3Token10")
	}
}

// addSupportingTokens asks for the credential, unless that is the protection token.
func (p port) addSupportingTokens(all *etree.Element) {
	if p.Credential == settings.PasswordCredential {
		supporting := p.byPolicyVersion("SignedSupportingTokens", "SignedEncryptedSupportingTokens")
		if p.card != "" {
			supporting = "SignedSupportingTokens" // In this form Python's MSAL and ADAL pass the port over.
		}
		p.sp.Add(p.addToken(p.nested(all, supporting), "UsernameToken", inRequests), "WssUsernameToken10")
	}
	endorsing := p.nested(all, "EndorsingSupportingTokens")
	p.addEndorsingCredential(endorsing)
	// Under the suite of an HMAC the key would sign with RSA-SHA1, and be refused.
	if p.card == "" && !p.signsOnlyWithHMAC() {
		p.addUseKeyToken(endorsing)
	}
	if len(endorsing.Child) == 0 {
		all.RemoveChild(endorsing.Parent())
		return
	}
	if p.Mode == settings.MixedMode {
		// Metro's requests of one second are otherwise signed alike, and so count as replays.
		// Only To is enforced: WCF signs no MessageID whatever the policy says.
		p.addHeaders(p.sp.Add(endorsing, "SignedParts"), "To", "MessageID")
	}
}

func (p port) addEndorsingCredential(endorsing *etree.Element) {
	switch p.Credential {
	case settings.CertificateCredential:
		token := p.addToken(endorsing, "X509Token", inRequests)
		if p.card == "" {
			p.sp.Add(token, "RequireThumbprintReference")
		}
		p.sp.Add(token, "WssX509V3Token10")
	case settings.SymmetricTokenCredential, settings.PublicKeyTokenCredential, settings.SelfIssuedCredential:
		p.addIssuedToken(endorsing)
	case settings.KerberosCredential:
		if p.Mode == settings.MixedMode {
			p.addKerberosToken(endorsing)
		}
	case settings.SPNEGOCredential:
		if p.Mode == settings.MixedMode {
			p.addSPNEGOToken(endorsing)
		}
	}
}

// addUseKeyToken lets a client that wants a public-key token prove that it holds the key.
func (c contract) addUseKeyToken(endorsing *etree.Element) {
	var token *etree.Element
	if c.sp == ns.SP11 {
		token = endorsing.CreateElement("mssp:RsaToken")
		token.CreateAttr("xmlns:mssp", microsoftPolicy)
	} else {
		token = c.sp.Add(endorsing, "KeyValueToken")
	}
	c.setInclusion(token, never)
	ns.WSP.SetAttr(token, "Optional", "true")
}

func (p port) addKerberosToken(parent *etree.Element) {
	token := p.addToken(parent, "KerberosToken", once)
	if p.Mode == settings.MessageMode {
		p.sp.Add(token, "RequireDerivedKeys")
	}
	p.sp.Add(token, "WssGssKerberosV5ApReqToken11")
}

func (p port) addSPNEGOToken(parent *etree.Element) {
	token := p.addToken(parent, "SpnegoContextToken", inRequests)
	if p.Mode == settings.MessageMode {
		p.sp.Add(token, "RequireDerivedKeys")
	}
	if p.sp == ns.SP12 {
		// As AD FS has it: the context serves one request, and then expires.
		p.addAll(token, "MustNotSendCancel", "MustNotSendAmend", "MustNotSendRenew")
	}
}

// addIssuedToken asks for a token with a proof key: for a card, a personal card's token with its PPID and nothing else.
func (p port) addIssuedToken(parent *etree.Element) {
	token := p.sp.Add(parent, "IssuedToken")
	p.setInclusion(token, inRequests)
	if p.card != "" {
		ns.WSA.AddText(p.sp.Add(token, "Issuer"), "Address", tokens.SelfIssuer)
	}
	t := p.dialect.Namespace()
	template := p.sp.Add(token, "RequestSecurityTokenTemplate")
	policy := ns.WSP.Add(token, "Policy")
	if p.Credential == settings.SymmetricTokenCredential {
		t.AddText(template, "KeyType", p.dialect.KeyTypeURI(proofkeys.Symmetric))
		t.AddText(template, "KeySize", "256")
		if p.Mode == settings.MessageMode {
			p.sp.Add(policy, "RequireDerivedKeys")
		}
	} else {
		t.AddText(template, "KeyType", p.dialect.KeyTypeURI(proofkeys.Asymmetric))
	}
	if p.card == "" {
		p.sp.Add(policy, "RequireInternalReference")
		return
	}
	t.AddText(template, "TokenType", string(tokens.TypeSAML11))
	wanted := t.Add(template, "Claims")
	wanted.CreateAttr("Dialect", string(ns.IC))
	wanted.AddChild(trustmsg.ClaimType(claims.Request{Type: claims.PPID}))
}

// addToken adds a token assertion, and returns the policy inside it.
func (c contract) addToken(parent *etree.Element, kind string, when inclusion) *etree.Element {
	policy := c.nested(parent, kind)
	c.setInclusion(policy.Parent(), when)
	return policy
}

func (c contract) setInclusion(token *etree.Element, when inclusion) {
	c.sp.SetAttr(token, "IncludeToken", string(c.sp)+"/IncludeToken/"+string(when))
}
