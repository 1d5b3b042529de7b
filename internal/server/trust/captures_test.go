package trust_test

import (
	"strings"
	"testing"
	"time"

	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/secrets/password"
	"example.com/cardbridge/internal/ststest"
	. "example.com/cardbridge/internal/testenv"
	"example.com/cardbridge/internal/wire/soap"
	"example.com/cardbridge/internal/wire/trustmsg"
	"example.com/cardbridge/internal/wire/wssec"
	"example.com/cardbridge/internal/xml/keyinfo"
	"example.com/cardbridge/internal/xml/xmldsig"
	"example.com/cardbridge/internal/xml/xmltree"
)

type capture struct {
	File, Password string
	TrustVersion   string `json:"trust_version"`
}

// expectedFault returns the fault for a captured request, or "" for a token.
func (c capture) expectedFault() string {
	return map[string]string{
		"govmomi-actas-password":          "RequestFailed",
		"govmomi-actas-x509-vmware-shape": "RequestFailed",
		"govmomi-actas-x509":              "FailedCheck", // Without that shape, govmomi's digest is wrong.
		"govmomi-renew-hok":               "FailedCheck",
		"govmomi-renew-hok-vmware-shape":  "FailedAuthentication", // Another service's token.
		"govmomi-issue-by-hok-token":      "FailedAuthentication",
		"govmomi-renew-bearer":            "FailedAuthentication", // No credential.
		"gsoap-symmetric-psha1":           "InvalidProofKey",      // KeySize in bytes.
		"mono-issuedtokenprovider":        "InvalidRequest",       // An empty request.
		"wstrust-client-special-password": "InvalidRequest",       // Not well-formed.
	}[strings.TrimSuffix(c.File, ".xml")]
}

func TestCapturedRequestsOfRealClients(t *testing.T) {
	for _, c := range Manifest[capture](t, "captures") {
		if c.TrustVersion == "" {
			continue
		}
		t.Run(c.File, func(t *testing.T) {
			s := ststest.Start(t)
			message := ReadShared(t, "captures", c.File)
			s.Set("default-rp", ststest.PlainRP)
			s.Clock.Set(time.Date(2026, 12, 20, 0, 35, 0, 0, time.UTC))
			s.EditUser("alice", func(u *model.User) {
				enrol(t, u, c.Password, message)
				s.Store.SetDigestSecret(u, c.Password)
			})
			reply := s.Post(t, string(message))
			if fault := c.expectedFault(); fault != "" {
				reply.Refused(fault)
				Lacks(t, reply.Text+s.Log.String(), "ä")
				return
			}
			reply.Granted()
			Equal(t, s.Check(t, []byte(reply.Text)).Subject.Name.Value, "alice")
			Equal(t, strings.Contains(reply.Text, "RelatesTo"), strings.Contains(string(message), "essageID>"))
		})
	}
}

// enrol gives the user the credentials that a captured request has.
func enrol(t *testing.T, user *model.User, secret string, message []byte) {
	t.Helper()
	var err error
	if secret != "" {
		user.PasswordHash, err = password.Hash(secret)
		OK(t, err)
	}
	if root, err := xmltree.Parse(message, xmltree.Options{}); err == nil {
		for _, token := range root.FindElements("//BinarySecurityToken") {
			key, err := keyinfo.ReadBinaryToken(token)
			OK(t, err)
			user.Certificates = append(user.Certificates, model.Certificate{Certificate: key.Certificate()})
		}
	}
}

func TestRampartsSignatureVerifies(t *testing.T) {
	s := ststest.Start(t)
	s.Clock.Set(time.Date(2024, 10, 30, 20, 20, 0, 0, time.UTC))
	message := string(ReadShared(t, "corpus", "rst-rampart.xml"))
	s.Post(t, message).Refused("FailedAuthentication") // Past the signature, with its prefix lists.
	s.Post(t, Replace(t, message, "sample06", "sample07")).Refused("FailedCheck")
}

func FuzzMessages(f *testing.F) {
	f.Add(request(plainScope, bearer, `<Entropy><BinarySecret>AA==</BinarySecret></Entropy><UseKey Sig="x"/><KeySize>1</KeySize>`))
	f.Add(strings.ReplaceAll(request(`<RequestedSecurityToken><x/></RequestedSecurityToken>`), "RequestSecurityToken", "RequestSecurityTokenResponse"))
	f.Fuzz(func(t *testing.T, message string) {
		envelope, err := soap.Parse([]byte(message), xmltree.Options{Latin1Fallback: true})
		if err != nil {
			return
		}
		_ = envelope.Fault()
		if header, err := wssec.Read(envelope); err == nil {
			for _, e := range header.Signatures {
				if signature, err := xmldsig.Parse(e); err == nil {
					_, _ = header.Key(signature.KeyInfo)
				}
			}
		}
		for _, body := range envelope.Body.ChildElements() {
			_, _ = trustmsg.ReadResponses(body)
			if rst, err := trustmsg.ReadRequest(body); err == nil {
				again, err := trustmsg.ReadRequest(rst.Element())
				OK(t, err)
				Equal(t, again.AppliesTo.Address+again.KeyType, rst.AppliesTo.Address+rst.KeyType)
			}
		}
	})
}
