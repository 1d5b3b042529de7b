package mex_test

import (
	"crypto"
	"crypto/rand"
	"crypto/tls"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/beevik/etree"

	"example.com/cardbridge/cards"
	"example.com/cardbridge/claims"
	"example.com/cardbridge/internal/base/certname"
	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/core/settings"
	"example.com/cardbridge/internal/ststest"
	"example.com/cardbridge/internal/ststest/wsclient"
	. "example.com/cardbridge/internal/testenv"
	"example.com/cardbridge/internal/wire/kerberos/kerberostest"
	"example.com/cardbridge/internal/wire/saml"
	"example.com/cardbridge/internal/wire/soap"
	"example.com/cardbridge/internal/wire/trustmsg"
	"example.com/cardbridge/internal/wire/wssec"
	"example.com/cardbridge/internal/xml/keyinfo"
	"example.com/cardbridge/internal/xml/ns"
	"example.com/cardbridge/internal/xml/xmlenc"
	"example.com/cardbridge/internal/xml/xmltree"
	"example.com/cardbridge/proofkeys"
	"example.com/cardbridge/tokens"
)

const ppid = "AAAA"

// A reading settles what a policy leaves open, or what stacks read differently.
type reading struct {
	// literal signs each header that the policy names, and keeps HMAC-SHA1 under every suite, as CXF does.
	// WCF signs only To, and takes Basic256Sha256 for HMAC-SHA256.
	literal bool
	// optional sends the optional tokens too.
	optional bool
}

// alice has every kind of credential, and nothing but the default algorithms.
type alice struct {
	*ststest.Service
	keytab []byte
	cardID string
}

func newAlice(t *testing.T) alice {
	t.Helper()
	a := alice{Service: ststest.Start(t)}
	a.Set("publish-message-security", "true")
	a.keytab = a.UseKerberos("HTTP/127.0.0.1")
	a.Trust(nil)
	a.EditUser("alice", func(u *model.User) {
		u.Certificates = []model.Certificate{{Certificate: Pair(t, "client").Certificate}}
		u.Links = []model.Link{{Authority: ststest.Partner, Subject: "alice"}}
	})
	personal, err := model.NewPersonalCard(ppid, Pair(t, "personal").Key.Public())
	OK(t, err)
	credential := model.CardCredential{Kind: cards.SelfIssued, PPID: ppid, PersonalCard: personal}
	a.cardID = a.IssueCard("alice", model.Card{Credential: credential}).ID
	return a
}

func TestEveryPolicyThatIsPublishedIsAccepted(t *testing.T) {
	a := newAlice(t)
	ports := readPorts(t, fetch(t, a.Service, "/mex"))
	Equal(t, len(ports), len(settings.Endpoints()))
	for name, p := range ports {
		for readingName, r := range map[string]reading{
			"as WCF": {}, "to the letter": {literal: true}, "with optional tokens": {optional: true},
		} {
			if r.optional && p.policy.FindElement(".//*[@Optional='true']") == nil {
				continue
			}
			t.Run(name+" "+readingName, func(t *testing.T) {
				a.Clock.Advance(time.Second)
				f := &follower{alice: a, port: p, reading: r, t: t, header: http.Header{}}
				f.follow()
				token := a.Check(t, []byte(marshal(t, xmltree.Extract(f.send().Token))))
				Equal(t, token.Claims.First(claims.GivenName), "Alice")
				Equal(t, token.Confirmation.Key.Public() != nil, r.optional)
			})
		}
	}
}

// A follower is a client that knows of an endpoint only what the WSDL says.
// It stops the test at an assertion that it does not know.
type follower struct {
	alice
	port
	reading
	t *testing.T

	rst          trustmsg.Request
	request      wsclient.Request
	header       http.Header
	certificates []tls.Certificate
	hasTimestamp bool
	// suite is the sp:AlgorithmSuite.
	suite *etree.Element
}

// assertions returns what is in an assertion's nested policy.
func assertions(e *etree.Element) []*etree.Element { return e.FindElements("Policy/*") }

func (f *follower) follow() {
	issue := f.binding.SelectElement("operation")
	f.request.Action = xmltree.Attr(only(f.t, issue, "operation"), "soapAction")
	f.request.To = only(f.t, f.reference, "Address").Text()
	f.request.Now = f.Clock.Now()
	dialect := trustmsg.Dialect(strings.TrimSuffix(f.request.Action, "/RST/Issue"))
	f.request.Conversation = dialect.Conversation()
	f.rst = trustmsg.Request{
		Dialect: dialect, Type: trustmsg.Issue,
		AppliesTo: trustmsg.Scope{Address: ststest.PlainRP}, KeyType: dialect.KeyTypeURI(proofkeys.Bearer),
	}
	for _, assertion := range f.policy.ChildElements() {
		switch assertion.Tag {
		case "TransportBinding":
			f.request.Mixed = true
			f.followBinding(assertion)
		case "SymmetricBinding":
			f.followBinding(assertion)
			f.followParts(referenced(f.t, f.binding.Parent(), only(f.t, issue, "input")))
		case "SignedSupportingTokens", "SignedEncryptedSupportingTokens":
			only(f.t, assertion, "Policy/UsernameToken")
			f.request.Username = "alice"
			f.request.Password = ststest.Password
			if f.literal && assertion.Tag == "SignedSupportingTokens" {
				f.request.Clear = append(f.request.Clear, "UsernameToken")
			}
		case "EndorsingSupportingTokens":
			f.followEndorsing(assertion)
		case "BasicAuthentication":
			f.header.Set("Authorization", "Basic "+xmltree.EncodeBase64([]byte("alice:"+ststest.Password)))
		case "NegotiateAuthentication":
			f.header.Set("Authorization", f.ticket(kerberostest.SPNEGO).Authorization())
		case "Wss11", "Trust10", "Trust13", "UsingAddressing", "RequireFederatedIdentityProvisioning":
		default:
			f.t.Fatalf("the assertion %s is not known", assertion.Tag)
		}
	}
	f.request.Body = f.rst.Element()
	f.followSuite()
}

func (f *follower) followBinding(binding *etree.Element) {
	for _, assertion := range assertions(binding) {
		switch assertion.Tag {
		case "TransportToken":
			https := only(f.t, assertion, "Policy/HttpsToken")
			if xmltree.Attr(https, "RequireClientCertificate") == "true" || f.has("RequireClientCertificate") {
				f.certificates = append(f.certificates, Pair(f.t, "client").TLS())
			}
		case "ProtectionToken":
			token := only(f.t, assertion, "Policy/*")
			f.request.Derived = token.FindElement("Policy/RequireDerivedKeys") != nil
			if token.Tag != "X509Token" {
				f.request.Signer = f.key(token)
				continue
			}
			var r xmltree.Reader
			f.request.Service = trustmsg.ReadIdentity(&r, f.reference)
			OK(f.t, r.Err())
		case "AlgorithmSuite":
			f.suite = assertion
		case "IncludeTimestamp":
			f.hasTimestamp = true
		case "EncryptSignature":
			f.request.EncryptSignature = true
		case "Layout", "OnlySignEntireHeadersAndBody": // The client knows no other way.
		default:
			f.t.Fatalf("the assertion %s is not known", assertion.Tag)
		}
	}
}

// followParts protects no more than the policy of the message asks for.
func (f *follower) followParts(policy *etree.Element) {
	f.request.SignOnly = policy.FindElement("EncryptedParts/Body") == nil
	if policy.FindElement("SignedParts/Body") == nil {
		f.request.Unsigned = append(f.request.Unsigned, "Body")
	}
	for _, name := range []string{"To", "Action", "MessageID"} {
		if policy.FindElement("SignedParts/Header[@Name='"+name+"']") == nil {
			f.request.Unsigned = append(f.request.Unsigned, name)
		}
	}
}

func (f *follower) followEndorsing(supporting *etree.Element) {
	if f.request.Mixed && supporting.FindElement("Policy/SignedParts/Header[@Name='To']") == nil {
		f.request.Unsigned = append(f.request.Unsigned, "To")
	}
	for _, assertion := range assertions(supporting) {
		switch {
		case assertion.Tag == "SignedParts" && f.literal:
			for _, header := range assertion.ChildElements() {
				f.request.Endorsed = append(f.request.Endorsed, xmltree.Attr(header, "Name"))
			}
		case assertion.Tag == "SignedParts":
		case ns.WSP.Attr(assertion, "Optional") != "true" || f.optional:
			f.request.Endorsing = append(f.request.Endorsing, f.key(assertion))
		}
	}
}

// followSuite takes each algorithm from WS-SecurityPolicy 1.2 §6.1, where no stack is known to do otherwise.
func (f *follower) followSuite() {
	suite := only(f.t, f.suite, "Policy/*").Tag
	Contains(f.t, " Basic128 Basic256 Basic256Sha256 ", " "+suite+" ")
	f.request.Basic128 = suite == "Basic128"
	f.request.Digest = crypto.SHA1
	if suite == "Basic256Sha256" {
		f.request.Digest = crypto.SHA256
	}
	f.request.Hash = f.request.Digest
	signsWithRSA := slices.ContainsFunc(f.request.Endorsing, func(key *wsclient.Key) bool { return key.Private != nil })
	switch {
	case !f.literal:
	case signsWithRSA && xmltree.Attr(f.suite, "signatureAlgorithm") == "SHA256withRSA":
		f.request.Hash = 0 // SHA-256 for RSA, and SHA-1 for an HMAC.
	default:
		f.request.Hash = crypto.SHA1
	}
}

// key gets the token that an assertion asks for.
func (f *follower) key(token *etree.Element) *wsclient.Key {
	switch token.Tag {
	case "X509Token":
		pair := Pair(f.t, "client")
		key := wsclient.Certificate(pair)
		if token.FindElement("Policy/RequireThumbprintReference") != nil && f.literal {
			key.Reference = ns.WSSE.New("SecurityTokenReference")
			thumbprint := xmltree.EncodeBase64(certname.Thumbprint(pair.Certificate))
			ns.WSSE.AddText(key.Reference, "KeyIdentifier", thumbprint).CreateAttr("ValueType", xmlenc.ThumbprintSHA1)
		}
		return key
	case "KerberosToken":
		only(f.t, token, "Policy/WssGssKerberosV5ApReqToken11")
		client := f.ticket(kerberostest.GSS)
		return wsclient.Ticket(client.Token, client.Key)
	case "SpnegoContextToken":
		return f.negotiate()
	case "IssuedToken":
		return f.issued(token)
	case "KeyValueToken", "RsaToken":
		private := Pair(f.t, "wanted").Key
		keyInfo, err := keyinfo.Write(proofkeys.FromPublicKey(private.Public()), nil)
		OK(f.t, err)
		f.rst.KeyType = f.rst.Dialect.KeyTypeURI(proofkeys.Asymmetric)
		f.rst.UseKey = keyInfo
		return &wsclient.Key{Reference: keyInfo.ChildElements()[0].Copy(), Private: private}
	}
	f.t.Fatalf("the token %s is not known", token.Tag)
	return nil
}

// ticket is for the service principal in the port's identity. A card's port has none.
func (f *follower) ticket(form kerberostest.Form) *kerberostest.Client {
	return kerberostest.New(f.t, kerberostest.Request{
		Keytab: f.keytab, At: f.Clock.Now(), Form: form, Service: xmltree.Text(f.reference.FindElement("Identity/Spn")),
	})
}

func (f *follower) negotiate() *wsclient.Key {
	client := f.ticket(kerberostest.SPNEGO)
	dialect := f.rst.Dialect
	contextType := tokens.Type(dialect.Conversation() + "/sct")
	rst := trustmsg.Request{Dialect: dialect, Type: trustmsg.Issue, TokenType: contextType, KeySize: 256}.Element()
	exchange := dialect.Namespace().AddText(rst, "BinaryExchange", xmltree.EncodeBase64(client.Token))
	exchange.CreateAttr("ValueType", string(ns.Trust12)+"/spnego")
	reply := f.post(f.unsecured(rst))

	var r xmltree.Reader
	client.Finish(r.Base64(only(f.t, reply.Body, ".//BinaryExchange")))
	secret := client.Unwrap(r.Base64(only(f.t, reply.Body, ".//CipherValue")))
	id := new(wssec.Header).ContextIn(&r, only(f.t, reply.Body, ".//RequestedSecurityToken/*"))
	OK(f.t, r.Err())
	return wsclient.Context(id, secret)
}

// issued returns a token that fits the assertion's template: from a partner, unless it names the issuer.
func (f *follower) issued(assertion *etree.Element) *wsclient.Key {
	template := only(f.t, assertion, "RequestSecurityTokenTemplate")
	private := Pair(f.t, "proof").Key
	proof := proofkeys.FromPublicKey(private.Public())
	if trustmsg.KeyTypeOf(only(f.t, template, "KeyType").Text()) == proofkeys.Symmetric {
		bits, err := strconv.Atoi(only(f.t, template, "KeySize").Text())
		OK(f.t, err)
		secret := make([]byte, bits/8)
		rand.Read(secret)
		private = nil
		proof = proofkeys.FromSecret(secret)
	}
	bind := func(a *tokens.Assertion) {
		a.Subject.Confirmations[0] = tokens.Confirmation{Method: tokens.HolderOfKey, Key: proof}
	}
	issuer := assertion.FindElement("Issuer/Address")
	if issuer == nil {
		return wsclient.Issued(parse(f.t, f.PartnerToken(tokens.SAML20, bind)), private, proof.Secret())
	}
	Equal(f.t, tokens.Type(only(f.t, template, "TokenType").Text()), tokens.TypeSAML11)
	token := parse(f.t, f.Forge(issuer.Text(), "personal", func(a *tokens.Assertion) {
		bind(a)
		a.Claims.Add(xmltree.Attr(only(f.t, template, "Claims/ClaimType"), "Uri"), ppid)
	}))
	f.rst.Card.ID = f.cardID
	return &wsclient.Key{Token: token, Reference: wssec.TokenReference(tokens.SAML11, saml.ID(token)), Private: private}
}

func (f *follower) unsecured(body *etree.Element) *soap.Envelope {
	envelope := soap.New(ns.SOAP12)
	envelope.SetAddressing(soap.Addressing{Version: ns.WSA, Action: f.request.Action, To: f.request.To})
	envelope.Body.AddChild(body)
	return envelope
}

func (f *follower) post(envelope *soap.Envelope) ststest.Reply {
	reply := f.PostWith(f.t, f.path, f.header, marshal(f.t, envelope.Root), f.certificates...)
	if reply.Status != http.StatusOK {
		lines := strings.Split(strings.TrimSpace(f.Log.String()), "\n")
		f.t.Fatalf("HTTP %d: %s", reply.Status, lines[len(lines)-1])
	}
	return reply
}

// send checks that the reply follows the policy too.
func (f *follower) send() trustmsg.Response {
	if !f.hasTimestamp {
		reply := f.post(f.unsecured(f.request.Body))
		Lacks(f.t, reply.Text, "<wsse:Security ")
		return reply.Granted()
	}
	call := f.request.Write(f.t)
	reply := f.post(call.Envelope)
	only(f.t, reply.Header, "Security/Timestamp")
	if f.request.Mixed {
		return reply.Granted()
	}
	Equal(f.t, reply.Header.FindElement("Security/Signature") == nil, f.request.EncryptSignature)
	Equal(f.t, reply.Body.FindElement("EncryptedData") == nil, f.request.SignOnly)
	Equal(f.t, len(f.request.Conversation.All(only(f.t, reply.Header, "Security"), "DerivedKeyToken")) > 0, f.request.Derived)
	Equal(f.t, strings.Contains(reply.Text, "#aes128-cbc"), f.request.Basic128)
	confirmed := call.Open(reply.Envelope, nil).Confirmed
	if f.has("RequireSignatureConfirmation") {
		Equal(f.t, strings.Join(confirmed, " "), strings.Join(call.SignatureValues, " "))
	} else {
		Equal(f.t, len(confirmed), 0)
	}
	return reply.Granted()
}
