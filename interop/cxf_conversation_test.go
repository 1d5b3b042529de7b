package interop

import (
	"strings"
	"testing"

	. "example.com/cardbridge/internal/testenv"
)

// actions returns the end of each action in the last operation's messages, such as RST/SCT.
func (c *cxf) actions(t *testing.T) string {
	t.Helper()
	var actions []string
	for _, message := range c.messages {
		action := "none"
		if header := parse(t, message).FindElement("Header/Action"); header != nil {
			action = header.Text()
		}
		actions = append(actions, action[max(strings.Index(action, "RST"), 0):])
	}
	return strings.Join(actions, " ")
}

func (c *cxf) testSecureConversation(t *testing.T) {
	certificate := x509Token("AlwaysToRecipient", "<sp:RequireThumbprintReference/>")
	how := protection{suite: "Basic256Sha256", derivedKeys: true, encryptSignature: true}
	confirmed := how
	confirmed.confirmSignatures = true
	overTLS := transportBinding(how.suite)
	mixed := func(bootstrap policy) policy {
		return overTLS.with(endorsing(spToken("SecureConversationToken", "AlwaysToRecipient", bootstrap.bootstrap())))
	}
	message := func(inclusion string, bootstrap policy) policy {
		return how.symmetricUnder(spToken("SecureConversationToken", inclusion, how.derivation(), bootstrap.bootstrap()))
	}
	byPassword := how.symmetric().with(encryptedPassword())
	cases := []struct {
		name, path, user string
		policy           policy
	}{
		{"mixed,password", "usernamemixed", "alice", mixed(passwordOverTLS())},
		// Under the 2005 policy, CXF leaves a merely endorsing certificate out of its Renew.
		{"mixed,certificate", "certificatemixed", "compatible",
			mixed(overTLS.with(sp("SignedEndorsingSupportingTokens", certificate, signedParts("To"))))},
		{"message,password", "username", "alice", message("AlwaysToRecipient", byPassword)},
		{"message,certificate", "certificate", "compatible",
			message("AlwaysToRecipient", confirmed.symmetric().with(endorsing(certificate)))},
		{"mixed,issued token", "issuedtokenmixedsymmetricbasic256sha256", "alice",
			mixed(overTLS.with(sp("SignedEndorsingSupportingTokens", issuedToken(saml20Type, "SymmetricKey"))))},
	}
	for _, version := range []string{"13", "2005"} {
		converse := func(t *testing.T, sts tokenService, path, user string, p policy) step {
			t.Helper()
			p.trust2005 = version == "2005"
			settings := c.clientFor(t, sts, "/adfs/services/trust/"+version+"/"+path, signIn{policy: p, user: user})
			// Without the suffix, CXF would ask the identity provider for the context too.
			settings.Clients = map[string]stsClient{"security.sts.client.sct": settings.Clients["security.sts.client"]}
			settings.Properties["security.issue.after.failed.renew"] = "false"
			client := c.open(t, settings, plainRP)
			c.checkIssueAndRenew(t, sts, client, user)
			return client
		}
		for _, tc := range cases {
			c.againstBoth(t, version+","+tc.name, func(t *testing.T, sts tokenService) {
				client := converse(t, sts, tc.path, tc.user, tc.policy)
				// CXF's property cancels with the bootstrap's credential. Its own STS refuses that,
				// and takes only a Cancel that the context secures under a symmetric binding.
				if sts == c.ours {
					c.checkCancel(t, client, "issue-and-cancel-context")
				}
				if sts == c.control && strings.HasPrefix(tc.name, "message") {
					c.checkCancel(t, client, "cancel-context")
				}
			})
		}
		t.Run(version+",ends with its user", func(t *testing.T) {
			client := converse(t, c.ours, "usernamemixed", "alice", mixed(passwordOverTLS()))
			c.s.in(t).sts("user", "update", "alice", "--disabled")
			defer c.s.in(t).sts("user", "update", "alice", "--disabled=false")
			Fails(t, c.try(t, "issue", client, nil), "SoapFault")
		})
		// With the token in the header, CXF repeats it in the body under the same ID. Without, its STS knows no caller, so this has no control.
		t.Run(version+",cancelled with its own key", func(t *testing.T) {
			for _, include := range []string{"Never", "AlwaysToRecipient"} {
				c.checkCancel(t, converse(t, c.ours, "username", "alice", message(include, byPassword)), "cancel-context")
			}
		})
	}
}

// checkIssueAndRenew gets a token with a new context, with the same one, and with its renewal.
func (c *cxf) checkIssueAndRenew(t *testing.T, sts tokenService, client step, user string) {
	t.Helper()
	sts.checkSubject(t, c.token(t, "issue", client), user)
	Contains(t, c.actions(t), "RST/SCT RSTR/SCT RST/Issue")

	sts.checkSubject(t, c.token(t, "issue", client), user)
	Lacks(t, c.actions(t), "SCT")

	c.do(t, "expire-context", client, nil)
	sts.checkSubject(t, c.token(t, "issue", client), user)
	Contains(t, c.actions(t), "RST/SCT/Renew RSTR/SCT/Renew RST/Issue")
}

// checkCancel runs an operation that cancels the client's context, and then tries that context again.
func (c *cxf) checkCancel(t *testing.T, client step, operation string) {
	t.Helper()
	c.do(t, operation, client, nil)
	Contains(t, c.actions(t), "RST/SCT/Cancel RSTR/SCT/Cancel")
	Fails(t, c.try(t, "issue", client, nil), "SoapFault")
	Lacks(t, c.actions(t), "SCT")
}
