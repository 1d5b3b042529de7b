package interop

import (
	"fmt"
	"strings"
	"testing"

	. "example.com/cardbridge/internal/testenv"
)

// This file writes the WS-SecurityPolicy and the WSDL that set up CXF and Metro.

const (
	securityPolicy12   = "http://docs.oasis-open.org/ws-sx/ws-securitypolicy/200702"
	securityPolicy2005 = "http://schemas.xmlsoap.org/ws/2005/07/securitypolicy"
	trust13            = "http://docs.oasis-open.org/ws-sx/ws-trust/200512"
	trust2005          = "http://schemas.xmlsoap.org/ws/2005/02/trust"
	peerNamespace      = "urn:example:peer"
	saml11Type         = "http://docs.oasis-open.org/wss/oasis-wss-saml-token-profile-1.1#SAMLV1.1"
	saml20Type         = "http://docs.oasis-open.org/wss/oasis-wss-saml-token-profile-1.1#SAMLV2.0"
)

// sp writes an assertion with a nested policy.
func sp(name string, nested ...string) string {
	return fmt.Sprintf("<sp:%s><wsp:Policy>%s</wsp:Policy></sp:%[1]s>", name, strings.Join(nested, ""))
}

// spIf writes an empty assertion, if it is wanted.
func spIf(wanted bool, name string) string {
	if !wanted {
		return ""
	}
	return "<sp:" + name + "/>"
}

// spToken writes a token assertion. The inclusion is Never, Once or AlwaysToRecipient.
func spToken(name, inclusion string, nested ...string) string {
	return fmt.Sprintf(`<sp:%s sp:IncludeToken="%s/IncludeToken/%s"><wsp:Policy>%s</wsp:Policy></sp:%[1]s>`,
		name, securityPolicy12, inclusion, strings.Join(nested, ""))
}

func usernameToken() string {
	return spToken("UsernameToken", "AlwaysToRecipient", "<sp:WssUsernameToken10/>")
}

func x509Token(inclusion string, nested ...string) string {
	return spToken("X509Token", inclusion, strings.Join(nested, ""), "<sp:WssX509V3Token10/>")
}

// issuedToken asks for a token whose key type is Bearer, SymmetricKey or PublicKey.
func issuedToken(tokenType, keyType string, nested ...string) string {
	template := fmt.Sprintf(`<sp:RequestSecurityTokenTemplate xmlns:t=%q><t:TokenType>%s</t:TokenType>`+
		`<t:KeyType>%[1]s/%[3]s</t:KeyType></sp:RequestSecurityTokenTemplate>`, trust13, tokenType, keyType)
	token := spToken("IssuedToken", "AlwaysToRecipient", strings.Join(nested, ""), "<sp:RequireInternalReference/>")
	return strings.Replace(token, "<wsp:Policy>", template+"<wsp:Policy>", 1)
}

// signedParts names WS-Addressing headers, and the body too if one of the names is Body.
func signedParts(names ...string) string {
	var parts strings.Builder
	for _, name := range names {
		if name == "Body" {
			parts.WriteString("<sp:Body/>")
		} else {
			fmt.Fprintf(&parts, `<sp:Header Name=%q Namespace="http://www.w3.org/2005/08/addressing"/>`, name)
		}
	}
	return "<sp:SignedParts>" + parts.String() + "</sp:SignedParts>"
}

// A policy is what an endpoint asks for: of the endpoint as a whole, and of each message.
type policy struct {
	endpoint, message string
	// trust2005 chooses the 2005 versions of WS-Trust, WS-SecureConversation and WS-SecurityPolicy.
	trust2005 bool
}

// with adds assertions, such as supporting tokens.
func (p policy) with(assertions ...string) policy {
	p.endpoint += strings.Join(assertions, "")
	return p
}

// bootstrap returns the policy as a SecureConversationToken holds it.
func (p policy) bootstrap() string { return sp("BootstrapPolicy", p.message, p.endpoint) }

func commonAssertions(suite string) string {
	return sp("AlgorithmSuite", "<sp:"+suite+"/>") + sp("Layout", "<sp:Lax/>") + "<sp:IncludeTimestamp/>"
}

func wssAndTrust(confirmSignatures bool) string {
	references := "<sp:MustSupportRefKeyIdentifier/><sp:MustSupportRefIssuerSerial/>" +
		"<sp:MustSupportRefThumbprint/><sp:MustSupportRefEncryptedKey/>"
	return sp("Wss11", references, spIf(confirmSignatures, "RequireSignatureConfirmation")) +
		sp("Trust13", "<sp:MustSupportIssuedTokens/><sp:RequireClientEntropy/><sp:RequireServerEntropy/>")
}

// transportBinding leaves the message's protection to TLS.
func transportBinding(suite string) policy {
	binding := sp("TransportBinding", sp("TransportToken", sp("HttpsToken")), commonAssertions(suite))
	return policy{endpoint: binding + wssAndTrust(false)}
}

// A protection holds the choices of a binding with message security.
type protection struct {
	suite             string
	derivedKeys       bool
	encryptFirst      bool
	encryptSignature  bool
	confirmSignatures bool
	signOnly          bool
}

func (p protection) String() string {
	name := p.suite + spIf(p.derivedKeys, "derived") + spIf(p.encryptFirst, "encrypt-first") +
		spIf(p.encryptSignature, "encrypted-signature") + spIf(p.confirmSignatures, "confirmed") + spIf(p.signOnly, "sign-only")
	return strings.NewReplacer("<sp:", ",", "/>", "").Replace(name)
}

func (p protection) derivation() string { return spIf(p.derivedKeys, "RequireDerivedKeys") }

func (p protection) binding(name, tokens string) policy {
	binding := sp(name, tokens, commonAssertions(p.suite), spIf(p.encryptFirst, "EncryptBeforeSigning"),
		spIf(p.encryptSignature, "EncryptSignature"), "<sp:OnlySignEntireHeadersAndBody/>")
	message := signedParts("Body", "To", "From", "FaultTo", "ReplyTo", "MessageID", "RelatesTo", "Action")
	if !p.signOnly {
		message += "<sp:EncryptedParts><sp:Body/></sp:EncryptedParts>"
	}
	return policy{endpoint: binding + wssAndTrust(p.confirmSignatures), message: message}
}

// symmetricUnder protects messages with the key of a token.
func (p protection) symmetricUnder(token string) policy {
	return p.binding("SymmetricBinding", sp("ProtectionToken", token))
}

// symmetric protects messages with a key that the client wraps for the server.
func (p protection) symmetric() policy {
	return p.symmetricUnder(x509Token("Never", p.derivation(), "<sp:RequireThumbprintReference/>"))
}

// asymmetric has each side sign with its own key and encrypt to the other's.
func (p protection) asymmetric(initiator string) policy {
	recipient := x509Token("Never", p.derivation(), "<sp:RequireIssuerSerialReference/>")
	return p.binding("AsymmetricBinding", sp("InitiatorToken", initiator)+sp("RecipientToken", recipient))
}

// An operation is one of a WSDL's, with its elements and its actions.
type operation struct{ name, input, output, action, replyAction string }

// stsWSDL writes the description of an STS at an address, and returns its URL.
func (p policy) stsWSDL(t *testing.T, address string) string {
	t.Helper()
	const request, response = "RequestSecurityToken", "RequestSecurityTokenResponse"
	trust := trust13
	issue := operation{"Issue", request, response + "Collection", trust + "/RST/Issue", trust + "/RSTRC/IssueFinal"}
	if p.trust2005 {
		trust = trust2005
		issue = operation{"Issue", request, response, trust + "/RST/Issue", trust + "/RSTR/Issue"}
	}
	operations := []operation{issue}
	for _, name := range []string{"Validate", "Renew", "Cancel"} {
		operations = append(operations, operation{name, request, response, trust + "/RST/" + name, trust + "/RSTR/" + name + "Final"})
	}
	return p.wsdl(t, address, trust, operations)
}

// serviceWSDL writes the description of a service that tells callers who they are, and returns its URL.
func (p policy) serviceWSDL(t *testing.T, address string) string {
	t.Helper()
	return p.wsdl(t, address, peerNamespace, []operation{{"Who", "Who", "You", peerNamespace + ":Who", peerNamespace + ":You"}})
}

func (p policy) wsdl(t *testing.T, address, elementNamespace string, operations []operation) string {
	t.Helper()
	var elements, messages, abstract, bound strings.Builder
	for _, o := range operations {
		for _, element := range []string{o.input, o.output} {
			if !strings.Contains(elements.String(), `"`+element+`"`) {
				fmt.Fprintf(&elements, `<xs:element name=%q/>`, element)
				fmt.Fprintf(&messages, `<message name=%q><part name="body" element="e:%[1]s"/></message>`, element)
			}
		}
		fmt.Fprintf(&abstract, `<operation name=%q><input message="tns:%s" wsam:Action=%q/><output message="tns:%s" wsam:Action=%q/></operation>`,
			o.name, o.input, o.action, o.output, o.replyAction)
		const body = `<wsp:PolicyReference URI="#message"/><soap:body use="literal"/>`
		fmt.Fprintf(&bound, `<operation name=%q><soap:operation soapAction=%q/><input>%s</input><output>%[3]s</output></operation>`,
			o.name, o.action, body)
	}
	document := strings.NewReplacer(
		"$ELEMENT_NAMESPACE", elementNamespace, "$ELEMENTS", elements.String(), "$MESSAGES", messages.String(),
		"$ABSTRACT_OPERATIONS", abstract.String(), "$BOUND_OPERATIONS", bound.String(),
		"$ENDPOINT_POLICY", p.endpoint, "$MESSAGE_POLICY", p.message, "$ADDRESS", address,
	).Replace(string(Read(t, "testdata/java/template.wsdl")))
	if p.trust2005 {
		document = strings.NewReplacer(securityPolicy12, securityPolicy2005, trust13, trust2005, "sp:Trust13", "sp:Trust10",
			"SignedEncryptedSupportingTokens", "SignedSupportingTokens",
			sp("HttpsToken"), `<sp:HttpsToken RequireClientCertificate="false"/>`).Replace(document)
	}
	return fileURL(Write(t, "peer.wsdl", []byte(document)))
}
