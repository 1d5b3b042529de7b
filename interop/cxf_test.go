package interop

import (
	"fmt"
	"maps"
	"net/netip"
	"regexp"
	"testing"
	"time"

	"example.com/cardbridge/internal/secrets/keyfile"
	. "example.com/cardbridge/internal/testenv"
)

const (
	controlIssuer  = "https://cxf.example.test/"
	cxfRP          = plainRP + "cxf"
	encryptedCXFRP = plainRP + "cxf-encrypted"
	rsaSHA256      = "http://www.w3.org/2001/04/xmldsig-more#rsa-sha256"
	// signatureAlgorithm is the property without which CXF signs with RSA-SHA1, whatever the suite.
	signatureAlgorithm = "ws-security.asymmetric.signature.algorithm"
	// readSessionKeys lets WSS4J get at the key of a Kerberos ticket.
	readSessionKeys = "--add-opens=java.security.jgss/sun.security.jgss=ALL-UNNAMED"
)

// certificateUsers sign in by certificate. Each is named after its algorithm profile.
var certificateUsers = []string{"modern", "compatible", "legacy"}

func TestCXF(t *testing.T) {
	c := startCXF(t)
	t.Run("tokens", c.testTokens)
	t.Run("descriptions", c.testDescriptions)
	t.Run("certificates", c.testCertificates)
	t.Run("services", c.testServices)
	t.Run("checking credentials", c.testServicesThatAskTheSTS)
	t.Run("message security", c.testMessageSecurity)
	t.Run("AD FS message paths", c.testADFSMessagePaths)
	t.Run("plain HTTP", c.testPlainHTTP)
	t.Run("secure conversation", c.testSecureConversation)
	t.Run("Kerberos", c.testKerberos)
}

// A cxf is a JVM with Apache CXF, beside our service.
type cxf struct {
	*jvm
	s *service
	// plainAddress is where our service takes message security without TLS.
	plainAddress string
	// url is where CXF serves, with TLS.
	url       string
	published int
	// The two that each case runs against.
	control, ours tokenService
	// These are files of WSS4J's crypto properties.
	clientKeys, controlKeys, serviceKeys string
	// identityProviders are the WSDLs of CXF's STS for passwords, by whether they speak the 2005 version.
	// Both token services trust its tokens.
	identityProviders map[bool]string
}

// A tokenService is CXF's STS or ours.
type tokenService struct {
	// name is also the alias of its encryption certificate.
	name               string
	issuer             string
	signingCertificate string
}

func startCXF(t *testing.T) *cxf {
	t.Helper()
	c := &cxf{jvm: startJVM(t, "cxf", "Cxf", readSessionKeys), s: newService(t)}
	control := ownKey(t, "control")
	c.control = tokenService{"control", controlIssuer, control.Certificate}
	c.ours = tokenService{"cardbridge", c.s.url + "/metadata", c.s.signingCertificate}
	c.listen(t)

	rp := keyEntry{c.s.rpCertificate, c.s.rpKey}
	encryption := keyEntry{Certificate: c.s.encryptionCertificate()}
	signing := keyEntry{Certificate: c.s.signingCertificate}
	clientKeys := map[string]keyEntry{"control": control.public(), "cardbridge": encryption, "signing": signing, "rp": rp.public()}
	controlKeys := map[string]keyEntry{"control": control, "cardbridge": encryption, "rp": rp.public()}
	for _, name := range certificateUsers {
		key := userKey(t, name)
		clientKeys[name] = key
		controlKeys[name] = key.public()
		c.s.sts("user", "add", name, "--cert", key.Certificate, "--algorithms", name)
	}
	c.clientKeys = c.cryptoProperties(t, clientKeys)
	c.controlKeys = c.cryptoProperties(t, controlKeys)
	c.serviceKeys = c.cryptoProperties(t, map[string]keyEntry{"rp": rp, "control": control.public(), "signing": signing})
	keepArtifact(t, "control.key", string(Read(t, control.Key))) // It opens the messages that are kept.

	c.s.sts("issuer", "add", controlIssuer, "--cert", control.Certificate)
	c.s.sts("issuer", "link", controlIssuer, "--subject", "alice", "--user", "alice")
	c.s.sts("rp", "add", cxfRP, "--preset", "cxf", "--encryption-cert", rp.Certificate, "--encrypt=false",
		"--release", "givenname", "--release", "surname", "--allow-act-as", "modern", "--allow-on-behalf-of", "modern")
	c.s.sts("rp", "add", encryptedCXFRP, "--preset", "cxf", "--encryption-cert", rp.Certificate)
	c.s.sts("config", "set", "publish-message-security", "true")
	c.plainAddress = FreeAddress(t)
	c.s.serve("--plain-listen", c.plainAddress)
	t.Cleanup(func() { keepArtifact(t, "sts.log", c.s.log.String()) })
	c.identityProviders = map[bool]string{}
	for _, old := range []bool{false, true} {
		p := passwordOverTLS()
		p.trust2005 = old
		c.identityProviders[old] = c.endpoint(t, c.control, "", p, nil)
	}
	return c
}

func passwordOverTLS() policy {
	return transportBinding("Basic256").with(sp("SignedSupportingTokens", usernameToken()))
}

// listen gives CXF a port and a TLS certificate.
func (c *cxf) listen(t *testing.T) {
	t.Helper()
	address := netip.MustParseAddrPort(FreeAddress(t))
	c.url = "https://" + address.String()
	template := keyfile.Template{Name: "cxf", Now: time.Now(), Validity: 24 * time.Hour, Hosts: []string{address.Addr().String()}}
	pair, err := template.Sign(Pair(t, "tls").Key)
	OK(t, err)
	key := keyEntry{Write(t, "tls.pem", keyfile.CertificatePEM(pair.Certificate)), ownKey(t, "tls").Key}
	c.trustTLS(t, key.Certificate, c.s.tlsCertificate)
	c.do(t, "listen", struct {
		Port     uint16 `json:"port"`
		KeyStore string `json:"keyStore"`
	}{address.Port(), c.keyStore(t, map[string]keyEntry{"tls": key})}, nil)
}

func (c *cxf) cryptoProperties(t *testing.T, entries map[string]keyEntry) string {
	t.Helper()
	return "file:" + Write(t, "crypto.properties", fmt.Appendf(nil, `org.apache.wss4j.crypto.merlin.keystore.file=%s
org.apache.wss4j.crypto.merlin.keystore.password=%s
org.apache.wss4j.crypto.merlin.keystore.private.password=%[2]s
`, c.keyStore(t, entries), keyStorePassword))
}

// againstBoth runs a case against CXF's own STS, which shows that the case is sound, and then against ours.
func (c *cxf) againstBoth(t *testing.T, name string, test func(*testing.T, tokenService)) {
	t.Helper()
	t.Run(name, func(t *testing.T) {
		for _, sts := range []tokenService{c.control, c.ours} {
			t.Run(sts.name, func(t *testing.T) { test(t, sts) })
		}
	})
}

// properties are CXF's settings, by its own names for them.
type properties map[string]string

func (p properties) with(more properties) properties {
	all := properties{}
	maps.Copy(all, p)
	maps.Copy(all, more)
	return all
}

// keyProperties name a key store, one's own key in it, and the peer's certificate.
func keyProperties(file, own, peer string) properties {
	return properties{
		"security.signature.properties":  file,
		"security.signature.username":    own,
		"security.encryption.properties": file,
		"security.encryption.username":   peer,
	}
}

// endpoint returns the URL of a WSDL that gives a token service a policy. Ours is at path, and needs no setting up.
// CXF's gets a new endpoint, which enforces the policy with the given properties.
func (c *cxf) endpoint(t *testing.T, sts tokenService, path string, p policy, more properties) string {
	t.Helper()
	if sts == c.ours {
		return p.stsWSDL(t, c.s.url+path)
	}
	return c.controlEndpoint(t, p, more, false)
}

func (c *cxf) controlEndpoint(t *testing.T, p policy, more properties, encryptTokens bool) string {
	t.Helper()
	address := c.newAddress("sts")
	wsdl := p.stsWSDL(t, address)
	c.do(t, "sts", struct {
		WSDL       string            `json:"wsdl"`
		Address    string            `json:"address"`
		Issuer     string            `json:"issuer"`
		Properties properties        `json:"properties"`
		Passwords  map[string]string `json:"passwords"`
		Recipients map[string]string `json:"recipients"`
		Encrypt    bool              `json:"encryptTokens"`
	}{
		WSDL: wsdl, Address: address, Issuer: controlIssuer, Encrypt: encryptTokens,
		Properties: keyProperties(c.controlKeys, "control", "useReqSigCert").with(more),
		Passwords:  map[string]string{"alice": awkwardPassword},
		Recipients: map[string]string{plainRP: "rp", c.url + "/sts": "control", c.s.url: "cardbridge"},
	}, nil)
	return wsdl
}

func (c *cxf) newAddress(kind string) string {
	c.published++
	return fmt.Sprintf("%s/%s/%03d", c.url, kind, c.published)
}

// An stsClient holds the settings of CXF's STSClient.
type stsClient struct {
	WSDL    string `json:"wsdl"`
	Service string `json:"service"`
	Port    string `json:"port"`
	// Namespace is that of WS-Trust, if it is not 1.3.
	Namespace  string     `json:"namespace,omitempty"`
	Properties properties `json:"properties"`
	// Clients are the properties whose value is another STSClient.
	Clients   map[string]stsClient `json:"clients,omitempty"`
	TokenType string               `json:"tokenType,omitempty"`
	KeyType   string               `json:"keyType,omitempty"`
	// Handler, if set, configures a WSS4JOutInterceptor, which secures requests without a policy.
	Handler    properties `json:"handler,omitempty"`
	Claims     string     `json:"claims,omitempty"`
	ActAs      string     `json:"actAs,omitempty"`
	OnBehalfOf string     `json:"onBehalfOf,omitempty"`
}

// client returns the settings of a client of a WSDL that endpoint wrote.
// It has alice's password and the key of one of the certificateUsers, and uses what the policy asks for.
func (c *cxf) client(sts tokenService, wsdl, certificateUser string) stsClient {
	return stsClient{
		WSDL: wsdl, Service: "{" + peerNamespace + "}Service", Port: "{" + peerNamespace + "}Port",
		Properties: keyProperties(c.clientKeys, certificateUser, sts.name).with(properties{
			"security.username":           "alice",
			"security.password":           awkwardPassword,
			"security.sts.token.username": certificateUser,
			// A key of the client's own goes into UseKey with its certificate.
			"security.sts.token.properties": c.clientKeys,
			"security.sts.token.usecert":    "true",
		}),
	}
}

// forBearer has the client ask for a SAML 2.0 bearer token.
func (s stsClient) forBearer() stsClient {
	s.TokenType = saml20Type
	s.KeyType = trust13 + "/Bearer"
	return s
}

// inTrust2005 asks for a public-key token, since that version has no bearer tokens of its own.
func (s stsClient) inTrust2005() stsClient {
	s.Namespace = trust2005
	s.KeyType = trust2005 + "/PublicKey"
	return s
}

// A step is the argument of an operation of a client that the JVM holds.
type step struct {
	Client    int    `json:"client"`
	AppliesTo string `json:"appliesTo"`
}

func (c *cxf) open(t *testing.T, client stsClient, appliesTo string) step {
	t.Helper()
	opened := step{AppliesTo: appliesTo}
	c.do(t, "client", client, &opened.Client)
	return opened
}

// token runs an operation that must give a token.
func (c *cxf) token(t *testing.T, operation string, client step) string {
	t.Helper()
	var token string
	c.do(t, operation, client, &token)
	return token
}

// checkSubject has our validator check a token of either service.
func (sts tokenService) checkSubject(t *testing.T, token, want string) {
	t.Helper()
	args := []string{binary(t), "token", "validate", "-", "--json", "--skip-proof",
		"--trust", sts.signingCertificate, "--issuer", sts.issuer, "--audience", plainRP, "--audience", cxfRP}
	verdict := decode[struct{ Subject string }](t, command{args: args, stdin: token}.run(t))
	name := verdict.Subject
	if sts.issuer == controlIssuer {
		// CXF's STS uses the whole of a certificate's subject or a Kerberos principal.
		name = regexp.MustCompile(`^.*CN=|[,@][^=]*$`).ReplaceAllString(name, "")
	}
	Equal(t, name, want)
}
