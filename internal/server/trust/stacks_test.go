package trust_test

import (
	"crypto/sha1"
	"encoding/base64"
	"strings"
	"testing"

	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/service/admin"
	"example.com/cardbridge/internal/ststest"
	. "example.com/cardbridge/internal/testenv"
	"example.com/cardbridge/internal/xml/ns"
	"example.com/cardbridge/internal/xml/xmltree"
	"example.com/cardbridge/proofkeys"
	"example.com/cardbridge/relyingparty"
	"example.com/cardbridge/tokens"
	"example.com/cardbridge/wstrust"
)

func (s scene) change(entityID string, change admin.PartyChange) {
	s.t.Helper()
	_, err := admin.New(s.Store).ChangeParty(s.t.Context(), entityID, change)
	OK(s.t, err)
}

func symmetric(r *wstrust.Request) { r.KeyType = proofkeys.Symmetric }

func TestWrappedKeysNameTheirCertificateAsTheRecordSays(t *testing.T) {
	certificate := Pair(t, "rp").Certificate
	thumbprint := sha1.Sum(certificate.Raw)
	for _, c := range []struct {
		name       string
		change     admin.PartyChange
		path, want string
	}{
		{
			name: "an older record",
			path: "X509Data/X509Certificate", want: xmltree.EncodeBase64(certificate.Raw),
		},
		{
			name: "thumbprint", change: admin.PartyChange{KeyReference: new("thumbprint")},
			path: "SecurityTokenReference/KeyIdentifier", want: xmltree.EncodeBase64(thumbprint[:]),
		},
		{
			name: "issuer and serial", change: admin.PartyChange{AddQuirks: []string{"issuer-serial"}},
			path: "SecurityTokenReference/X509Data/X509IssuerSerial/X509SerialNumber",
			want: certificate.SerialNumber.String(),
		},
	} {
		t.Run(c.name, func(t *testing.T) {
			s := newScene(t)
			// The key is that of the token when it is encrypted, and else the proof key.
			for _, encrypt := range []bool{true, false} {
				c.change.Encrypt = &encrypt
				s.change(ststest.EncryptedRP, c.change)
				for _, version := range []tokens.Version{tokens.SAML11, tokens.SAML20} {
					token := s.get(s.issue(s.Client(), to(ststest.EncryptedRP), as(version), symmetric))
					root, err := xmltree.Parse(token.XML, xmltree.Options{})
					OK(t, err)
					keyInfo := root.FindElement("//EncryptedKey/KeyInfo")
					Equal(t, len(keyInfo.ChildElements()), 1)
					Equal(t, keyInfo.FindElement(c.path).Text(), c.want)
					Equal(t, len(s.read(token, nil).Subject.Confirmations[0].Key.Secret()), 32)
				}
			}
		})
	}
}

func TestThePresetForMetroLeavesOffTheEncryptedAssertion(t *testing.T) {
	s := newScene(t)
	Contains(t, string(s.get(s.issue(s.Client(), to(ststest.EncryptedRP))).XML), "EncryptedAssertion", "aes256-gcm")
	s.change(ststest.EncryptedRP, admin.PartyChange{Preset: "metro"})
	token := s.get(s.issue(s.Client(), to(ststest.EncryptedRP)))
	Lacks(t, string(token.XML), "EncryptedAssertion")
	Contains(t, string(token.XML), "aes256-cbc", "#ThumbprintSHA1")
	Equal(t, s.read(token, nil).Version, tokens.SAML20)
}

func TestThePresetForDotNetNamesDelegatesInTheActorAttribute(t *testing.T) {
	s := newScene(t)
	s.change(ststest.PlainRP, admin.PartyChange{Preset: "dotnet", AddActAs: []string{"portal"}})
	first := s.get(s.issue(s.user("portal"), actingAs(s.get(s.issue(s.Client())))))
	Lacks(t, string(first.XML), "DelegationRestriction")
	Contains(t, string(first.XML), `/claims/actor"`, "&lt;Actor&gt;", string(ns.SAML20)+`" Name=`)
	second := s.get(s.issue(s.user("portal"), actingAs(first)))
	Equal(t, len(s.read(second, nil).Conditions.Delegates), 2)

	options := s.Options()
	options.AllowDelegation = false
	verifier, err := relyingparty.NewVerifier(options)
	OK(t, err)
	_, err = verifier.Verify(t.Context(), first.XML, relyingparty.Presentation{})
	Fails(t, err, "delegation is not allowed")
}

func TestThePresetForDotNetLeavesOutRenewing(t *testing.T) {
	s := newScene(t)
	message := request(plainScope, bearer, `<Renewing Allow="false"/>`)
	Contains(t, s.Post(t, message).Text, "Renewing")
	s.change(ststest.PlainRP, admin.PartyChange{Preset: "dotnet"})
	reply := s.Post(t, message)
	Lacks(t, reply.Text, "Renewing")
	token, err := xmltree.Marshal(reply.Granted().Token)
	OK(t, err)
	s.refused("UnableToRenew")(s.Client().Renew(t.Context(), s.parse(string(token)), 0))
}

func TestValidateGetsACollectionOnlyByTheQuirkAndInTrust13(t *testing.T) {
	s := newScene(t)
	target := "<ValidateTarget>" + string(s.get(s.issue(s.Client())).XML) + "</ValidateTarget>"
	answer := func(trust ns.Namespace) string {
		message := strings.NewReplacer(t13+"/Issue", string(trust)+"/Validate", t13, string(trust)).
			Replace(envelope(security, target))
		reply := s.Post(t, message)
		Equal(t, reply.Granted().Status.Valid, true)
		return reply.Body.ChildElements()[0].Tag
	}
	Equal(t, answer(ns.Trust13), "RequestSecurityTokenResponse")
	s.EditUser("alice", func(u *model.User) { u.Quirks = []model.Quirk{model.ValidateCollection} })
	Equal(t, answer(ns.Trust13), "RequestSecurityTokenResponseCollection")
	Equal(t, answer(ns.Trust12), "RequestSecurityTokenResponse")
}

func TestAnEncryptedJWTHasTheAlgorithmsOfItsProfile(t *testing.T) {
	s := newScene(t)
	for profile, want := range map[string]string{
		"modern":     `"alg":"RSA-OAEP-256","cty":"JWT","enc":"A256GCM"`,
		"compatible": `"alg":"RSA-OAEP","cty":"JWT","enc":"A256CBC-HS512"`,
	} {
		s.change(ststest.EncryptedRP, admin.PartyChange{Algorithms: &profile})
		token := s.get(s.issue(s.Client(), to(ststest.EncryptedRP), as(tokens.JWT)))
		header, err := base64.RawURLEncoding.DecodeString(strings.Split(token.JWT, ".")[0])
		OK(t, err)
		Contains(t, string(header), want)
		Equal(t, s.read(token, nil).Subject.Name.Value, "alice")
	}
}
