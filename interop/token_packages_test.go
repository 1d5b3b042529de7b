package interop

import (
	"fmt"
	"testing"
	"time"

	"example.com/cardbridge/claims"
	. "example.com/cardbridge/internal/testenv"
	"example.com/cardbridge/proofkeys"
	"example.com/cardbridge/tokens"
	"example.com/cardbridge/tokens/saml11"
	"example.com/cardbridge/tokens/saml20"
)

func TestTheTokenPackagesPassXmlsecOpenSAMLAndTheSchemas(t *testing.T) {
	now := time.Now()
	_, rpKey := PairFiles(t, "rp")
	holding := func(key proofkeys.Key) []tokens.Confirmation {
		return []tokens.Confirmation{{Method: tokens.HolderOfKey, Key: key}}
	}
	cases := map[string]func(*tokens.Assertion, *saml11.SignOptions){
		"the least": func(*tokens.Assertion, *saml11.SignOptions) {},
		"every statement": func(a *tokens.Assertion, _ *saml11.SignOptions) {
			a.Subject.Confirmations = []tokens.Confirmation{{Method: tokens.Bearer}}
			a.Conditions = tokens.Conditions{
				NotOnOrAfter: now, OneTimeUse: true, AudienceRestrictions: [][]string{{plainRP}},
			}
			read := []tokens.Action{{Namespace: tokens.ActionsRWEDC, Name: "Read"}}
			a.Decisions = []tokens.Decision{{Resource: plainRP, Effect: tokens.Permit, Actions: read}}
			a.Claims.Add(claims.Name, "cr\r, lf\n, tab\t", ` &<>"' ]]> `, "😀 ä", "")
		},
		"2,000 claims": func(a *tokens.Assertion, _ *saml11.SignOptions) {
			for i := range 2000 {
				a.Claims.Add(fmt.Sprint("urn:claim:", i), "value")
			}
		},
		"a public proof key, and no certificate": func(a *tokens.Assertion, o *saml11.SignOptions) {
			a.Subject.Confirmations = holding(proofkeys.FromPublicKey(Pair(t, "holder").Key.Public()))
			o.Certificate = nil
		},
		"a symmetric proof key, encrypted": func(a *tokens.Assertion, o *saml11.SignOptions) {
			a.Subject.Confirmations = holding(proofkeys.FromSecret([]byte("a symmetric proof key, 32 bytes.")))
			o.EncryptFor = Pair(t, "rp").Certificate
		},
	}
	signers := map[string]func(tokens.Assertion, saml11.SignOptions) ([]byte, error){
		"saml11": saml11.Sign,
		"saml20": func(a tokens.Assertion, o saml11.SignOptions) ([]byte, error) {
			return saml20.Sign(a, saml20.SignOptions(o))
		},
	}
	for _, key := range []string{"issuer", "ec"} {
		certificate, _ := PairFiles(t, key)
		checker := &service{signingCertificate: certificate, rpKey: rpKey}
		for version, sign := range signers {
			for name, edit := range cases {
				t.Run(fmt.Sprint(version, "/", key, "/", name), func(t *testing.T) {
					a := tokens.Assertion{Issuer: "urn:issuer"}
					a.Subject.Name.Value = "alice"
					a.Authentications = []tokens.Authentication{{Instant: now, Method: "urn:password"}}
					options := saml11.SignOptions{Key: Pair(t, key).Key, Certificate: Pair(t, key).Certificate}
					edit(&a, &options)
					token, err := sign(a, options)
					OK(t, err)
					assertion := checker.checkToken(t, string(token))
					Fails(t, xmlsecVerify(t, certificate, Replace(t, assertion, ">alice<", ">mallory<")), "xmlsec1")
				})
			}
		}
	}
}

// The schemas at hand lack the statement type that a SAML 1.1 subject alone needs, so only xmlsec checks this.
func TestASubjectAlonePassesXmlsec(t *testing.T) {
	certificate, _ := PairFiles(t, "issuer")
	a := tokens.Assertion{Issuer: "urn:issuer", Subject: tokens.Subject{Name: tokens.NameID{Value: "alice"}}}
	token, err := saml11.Sign(a, saml11.SignOptions{Key: Pair(t, "issuer").Key})
	OK(t, err)
	Contains(t, string(token), "SubjectStatementType", "InclusiveNamespaces")
	OK(t, xmlsecVerify(t, certificate, string(token)))
}
