package interop

import (
	"fmt"
	"strings"
	"testing"

	. "example.com/cardbridge/internal/testenv"
)

// A metro is a JVM with Metro, beside our service.
type metro struct {
	*jvm
	s    *service
	ours tokenService
}

// A metroClient holds what goes into Metro's STSIssuedTokenConfiguration.
type metroClient struct {
	Protocol string    `json:"protocol"`
	Endpoint string    `json:"endpoint"`
	MEX      string    `json:"mex"`
	Username string    `json:"username,omitempty"`
	Password string    `json:"password,omitempty"`
	Key      *keyEntry `json:"key,omitempty"`
	// ServerCertificate is what requests are encrypted to.
	ServerCertificate string `json:"serverCertificate,omitempty"`
	TokenType         string `json:"tokenType,omitempty"`
	KeyType           string `json:"keyType,omitempty"`
	AppliesTo         string `json:"appliesTo"`
	// Identity is the certificate of the service in AppliesTo.
	Identity string `json:"identity,omitempty"`
}

func TestMetro(t *testing.T) {
	m := &metro{s: startService(t), jvm: startJVM(t, "metro", "Metro",
		"-Dcom.sun.xml.ws.monitoring.endpoint=false",
		// These put whole messages in the log.
		"-Dcom.sun.xml.ws.transport.http.client.HttpTransportPipe.dump=true",
		"-Dcom.sun.xml.ws.transport.http.HttpAdapter.dumpTreshold=99999")}
	m.ours = tokenService{"cardbridge", m.s.url + "/metadata", m.s.signingCertificate}
	m.trustTLS(t, m.s.tlsCertificate)
	m.s.sts("rp", "update", plainRP, "--preset", "metro", "--encryption-cert", m.s.rpCertificate, "--encrypt=false")
	t.Run("tokens", m.testTokens)
	t.Run("validate", m.testValidate)
	t.Run("services", m.testServices)
	t.Run("message security", m.testMessageSecurity)
}

// client is alice's, set up from the MEX that Metro looks for: the one under the endpoint.
func (m *metro) client(path string) metroClient {
	client := metroClient{
		Protocol: trust13, Endpoint: m.s.url + path, MEX: m.s.url + path + "/mex",
		Username: "alice", Password: awkwardPassword,
		TokenType: saml20Type, KeyType: trust13 + "/Bearer", AppliesTo: plainRP,
	}
	if strings.Contains(path, "/2005/") {
		client.Protocol = trust2005
		client.KeyType = trust2005 + "/SymmetricKey"
	}
	return client
}

func (m *metro) issue(t *testing.T, client metroClient, times int) (tokens []string, err error) {
	t.Helper()
	err = m.try(t, "issue", struct {
		Client metroClient `json:"client"`
		Times  int         `json:"times"`
	}{client, times}, &tokens)
	return tokens, err
}

func (m *metro) token(t *testing.T, client metroClient) string {
	t.Helper()
	tokens, err := m.issue(t, client, 1)
	OK(t, err)
	return tokens[0]
}

// certificateClient signs in as a new user with a certificate.
func (m *metro) certificateClient(t *testing.T, path, user string) metroClient {
	t.Helper()
	key := userKey(t, user)
	m.s.in(t).sts("user", "add", user, "--cert", key.Certificate)
	client := m.client(path)
	client.Username = ""
	client.Password = ""
	client.Key = &key
	return client
}

func (m *metro) testTokens(t *testing.T) {
	for _, path := range []string{"/trust", "/adfs/services/trust/13/usernamemixed", "/adfs/services/trust/2005/usernamemixed"} {
		t.Run(strings.ReplaceAll(path, "/", " "), func(t *testing.T) {
			m.ours.checkSubject(t, m.token(t, m.client(path)), "alice")
		})
	}
	t.Run("a wrong password", func(t *testing.T) {
		client := m.client("/trust")
		client.Password = "wrong"
		_, err := m.issue(t, client, 1)
		Fails(t, err, "not accepted")
	})
	t.Run("the service's certificate in AppliesTo", func(t *testing.T) {
		m.s.in(t).sts("rp", "add", "urn:metro:identity", "--preset", "metro")
		client := m.client("/trust")
		client.AppliesTo = "urn:metro:identity"
		client.Identity = m.s.rpCertificate
		Contains(t, xmlsecDecrypt(t, m.s.rpKey, parse(t, m.token(t, client))), ">alice<")
	})
	// Metro's times are in whole seconds and its IDs are fixed, so only MessageID tells its signatures apart.
	for _, version := range []string{"13", "2005"} {
		t.Run("ten certificate requests in a row,"+version, func(t *testing.T) {
			user := "carol" + version
			tokens, err := m.issue(t, m.certificateClient(t, "/adfs/services/trust/"+version+"/certificatemixed", user), 10)
			OK(t, err)
			m.ours.checkSubject(t, tokens[9], user)
		})
	}
}

func (m *metro) testValidate(t *testing.T) {
	m.s.in(t).sts("user", "update", "alice", "--quirk", "validate-collection")
	token := m.token(t, m.client("/trust"))
	for _, version := range []string{"13", "2005"} {
		t.Run(version, func(t *testing.T) {
			validate := func(token string) (valid bool) {
				m.do(t, "validate", struct {
					Client metroClient `json:"client"`
					Token  string      `json:"token"`
				}{m.client("/adfs/services/trust/" + version + "/usernamemixed"), token}, &valid)
				return valid
			}
			Equal(t, validate(token), true)
			Equal(t, validate(Replace(t, token, ">alice<", ">admin<")), false)
		})
	}
}

func (m *metro) testMessageSecurity(t *testing.T) {
	m.s.in(t).sts("config", "set", "publish-message-security", "true")
	for _, path := range []string{"/trust/message", "/adfs/services/trust/2005/username"} {
		t.Run(strings.ReplaceAll(path, "/", " "), func(t *testing.T) {
			client := m.client(path)
			client.MEX += "?published" // Metro may have kept the MEX from before the setting.
			client.ServerCertificate = m.s.in(t).encryptionCertificate()
			m.ours.checkSubject(t, m.token(t, client), "alice")
		})
	}
}

func (m *metro) testServices(t *testing.T) {
	keys := m.keyStore(t, map[string]keyEntry{"rp": {m.s.rpCertificate, m.s.rpKey}})
	trusted := m.keyStore(t, map[string]keyEntry{"sts": {Certificate: m.s.signingCertificate}})
	const private = `xmlns:sc="http://schemas.sun.com/2006/03/wss/server" xmlns:wspp="http://java.sun.com/xml/ns/wsit/policy" wspp:visibility="private"`
	stores := fmt.Sprintf(`<sc:KeyStore %s location=%q type="JKS" storepass=%q alias="rp"/>`, private, keys, keyStorePassword) +
		fmt.Sprintf(`<sc:TrustStore %s location=%q type="JKS" storepass=%q/>`, private, trusted, keyStorePassword)

	// Metro proves a public key only with its certificate.
	holder := m.certificateClient(t, "/trust/x509", "holder")
	how := protection{suite: "Basic256"}
	for _, tokenType := range tokenTypes {
		token := func(keyType string) string { return issuedToken(tokenType.uri, keyType) }
		cases := []struct {
			name      string
			policy    policy
			encrypted bool
		}{
			{"bearer", how.symmetric().with(sp("SignedSupportingTokens", token("Bearer"))), false},
			{"public key", how.symmetric().with(endorsing(token("PublicKey"))), false},
			{"symmetric key", how.symmetricUnder(token("SymmetricKey")), false},
			{"symmetric key,encrypted", how.symmetricUnder(token("SymmetricKey")), true},
		}
		for _, tc := range cases {
			t.Run(tokenType.name+","+tc.name, func(t *testing.T) {
				address := "http://" + FreeAddress(t) + "/service"
				m.s.in(t).sts("rp", "add", address, "--preset", "metro", "--encryption-cert", m.s.rpCertificate, fmt.Sprint("--encrypt=", tc.encrypted))
				m.do(t, "service", struct {
					WSDL    string `json:"wsdl"`
					Address string `json:"address"`
				}{tc.policy.with(stores).serviceWSDL(t, address), address}, nil)

				client := m.client("/trust")
				user := "alice"
				if tc.name == "public key" {
					client = holder
					user = "holder"
				}
				client.TokenType = ""
				client.KeyType = ""
				client.ServerCertificate = m.s.rpCertificate
				var name string
				m.do(t, "call", struct {
					WSDL   string      `json:"wsdl"`
					Client metroClient `json:"client"`
				}{tc.policy.serviceWSDL(t, address), client}, &name)
				Equal(t, name, user)
			})
		}
	}
}
