package interop

import (
	"fmt"
	"strings"
	"testing"

	. "example.com/cardbridge/internal/testenv"
)

// getenv returns a variable of the environment that points programs at this KDC.
func (k kdc) getenv(name string) string {
	for _, variable := range k.env {
		if value, found := strings.CutPrefix(variable, name+"="); found {
			return value
		}
	}
	return ""
}

func (c *cxf) testKerberos(t *testing.T) {
	k := startKDC(t)
	k.run("secret\n", "kinit", "alice")
	c.s.in(t).sts("kerberos", "set", k.keytab, "--realm", realm)
	logins := fmt.Sprintf(`client { %[1]s required useTicketCache=true doNotPrompt=true ticketCache=%q; };
server { %[1]s required useKeyTab=true storeKey=true isInitiator=false principal="HTTP/127.0.0.1" keyTab=%[3]q; };`,
		"com.sun.security.auth.module.Krb5LoginModule", strings.TrimPrefix(k.getenv("KRB5CCNAME"), "FILE:"), k.keytab)
	c.do(t, "system-property", []string{"java.security.krb5.conf", k.getenv("KRB5_CONFIG")}, nil)
	c.do(t, "system-property", []string{"java.security.auth.login.config", Write(t, "jaas.conf", []byte(logins))}, nil)

	ticket := func(nested ...string) string {
		return spToken("KerberosToken", "Once", strings.Join(nested, ""), "<sp:WssGssKerberosV5ApReqToken11/>")
	}
	spnego := func(nested ...string) string { return spToken("SpnegoContextToken", "AlwaysToRecipient", nested...) }
	basic128 := protection{suite: "Basic128", derivedKeys: true, encryptSignature: true}
	basic256 := protection{suite: "Basic256", derivedKeys: true, encryptSignature: true}
	const login = "ws-security.kerberos.jaas.context"
	server := properties{login: "server", "ws-security.kerberos.spn": "HTTP@127.0.0.1"}
	check := func(t *testing.T, sts tokenService, path string, p policy) {
		t.Helper()
		client := c.clientFor(t, sts, "/adfs/services/trust/"+path, signIn{p, "alice", server})
		client.Properties[login] = "client"
		client.Clients = nil
		delete(client.Properties, "security.password")
		sts.checkSubject(t, c.token(t, "issue", c.open(t, client, plainRP)), "alice")
	}
	for _, version := range []string{"13", "2005"} {
		for name, p := range map[string]policy{
			"kerberosmixed": transportBinding("Basic128").with(endorsing(ticket())),
			"kerberos":      basic128.symmetricUnder(ticket(basic128.derivation())),
		} {
			p.trust2005 = version == "2005"
			c.againstBoth(t, version+","+name, func(t *testing.T, sts tokenService) { check(t, sts, version+"/"+name, p) })
		}
	}
	// SPNEGO has no control: CXF's STS takes every Issue for a negotiation.
	// In the 2005 version, CXF's client cannot read the collection that ends one, from its own STS either.
	for name, p := range map[string]policy{
		"windowsmixed": transportBinding("Basic256").with(endorsing(spnego())),
		"windows":      basic256.symmetricUnder(spnego(basic256.derivation())),
	} {
		t.Run("13,"+name, func(t *testing.T) {
			check(t, c.ours, "13/"+name, p)
			Contains(t, c.messages[0], "BinaryExchange")
		})
	}
}
