// These tests go through packages saml11 and saml20, for what the two have in common.
package samltoken_test

import (
	"crypto"
	"crypto/ed25519"
	"crypto/tls"
	"crypto/x509"
	"encoding/base64"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"example.com/cardbridge/claims"
	. "example.com/cardbridge/internal/testenv"
	"example.com/cardbridge/internal/xml/ns"
	"example.com/cardbridge/proofkeys"
	"example.com/cardbridge/relyingparty"
	"example.com/cardbridge/tokens"
	"example.com/cardbridge/tokens/internal/samltoken"
	"example.com/cardbridge/tokens/saml11"
	"example.com/cardbridge/tokens/saml20"
)

var noon = time.Date(2030, 1, 31, 12, 0, 0, 0, time.UTC)

func sign(version tokens.Version, a tokens.Assertion, options samltoken.SignOptions) ([]byte, error) {
	if version == tokens.SAML11 {
		return saml11.Sign(a, saml11.SignOptions(options))
	}
	return saml20.Sign(a, saml20.SignOptions(options))
}

func parse(version tokens.Version, data []byte) (tokens.Assertion, error) {
	if version == tokens.SAML11 {
		token, err := saml11.ParseUnverified(data)
		if err != nil {
			return tokens.Assertion{}, err
		}
		token.CheckProfile() // For the fuzzer.
		return token.UnverifiedContent(), nil
	}
	token, err := saml20.ParseUnverified(data)
	if err != nil {
		return tokens.Assertion{}, err
	}
	token.CheckProfile()
	return token.UnverifiedContent(), nil
}

func eachVersion(t *testing.T, test func(*testing.T, tokens.Version)) {
	t.Helper()
	for _, version := range []tokens.Version{tokens.SAML11, tokens.SAML20} {
		t.Run(string(version), func(t *testing.T) { test(t, version) })
	}
}

// sample has all that both versions can hold.
func sample(version tokens.Version) tokens.Assertion {
	a := tokens.Assertion{
		Version: version, ID: "_1", Issuer: "urn:issuer", IssueInstant: noon,
		Subject: tokens.Subject{
			Name:          tokens.NameID{Value: "alice@rp.test", Format: tokens.FormatEmail, NameQualifier: "urn:q"},
			Confirmations: []tokens.Confirmation{{Method: tokens.Bearer}},
		},
		Conditions: tokens.Conditions{
			NotBefore: noon, NotOnOrAfter: noon.Add(time.Hour), OneTimeUse: true,
			AudienceRestrictions: [][]string{{"urn:rp", "urn:other"}},
		},
		Authentications: []tokens.Authentication{{Instant: noon, Method: "urn:password"}},
		Decisions: []tokens.Decision{{
			Resource: "urn:report", Effect: tokens.Permit,
			Actions: []tokens.Action{{Namespace: tokens.ActionsRWEDC, Name: "Read"}},
		}},
	}
	a.Claims.Add(claims.Role, "a & <b>", " cr\r\n", "😀", "")
	a.Claims.Add("urn:oid:2.5.4.42", "Alice")
	return a
}

func verify(t *testing.T, issuer crypto.Signer, token []byte, how relyingparty.Presentation) *relyingparty.Token {
	t.Helper()
	var issuers relyingparty.IssuerPool
	issuers.AddKey("urn:issuer", issuer.Public())
	verifier, err := relyingparty.NewVerifier(relyingparty.Options{
		Issuers: &issuers, Audiences: []string{"urn:rp"}, DecryptionKeys: Decrypters(t, "rp"), Now: NewClock(noon).Now,
	})
	OK(t, err)
	verified, err := verifier.Verify(t.Context(), token, how)
	OK(t, err)
	return verified
}

func sameAssertion(t *testing.T, got, want tokens.Assertion) {
	t.Helper()
	if diff := cmp.Diff(want, got, cmp.Transformer("claims", claimsAsLists)); diff != "" {
		t.Errorf("the assertion (-want +got):\n%s", diff)
	}
}

func claimsAsLists(set claims.Set) [][]string {
	var lists [][]string
	for claimType, values := range set.All() {
		lists = append(lists, append([]string{claimType}, values...))
	}
	return lists
}

// opaque hides a key's type, as a hardware module does.
type opaque struct{ crypto.Signer }

func TestTheVerifierAcceptsWhatSignWrote(t *testing.T) {
	rsa, ec := Pair(t, "issuer"), Pair(t, "ec")
	eachVersion(t, func(t *testing.T, version tokens.Version) {
		for name, options := range map[string]samltoken.SignOptions{
			"RSA":             {Key: rsa.Key, Certificate: rsa.Certificate},
			"ECDSA":           {Key: ec.Key, Certificate: ec.Certificate},
			"no certificate":  {Key: rsa.Key},
			"a crypto.Signer": {Key: opaque{ec.Key}},
			"encrypted":       {Key: ec.Key, EncryptFor: Pair(t, "rp").Certificate},
		} {
			t.Run(name, func(t *testing.T) {
				token, err := sign(version, sample(version), options)
				OK(t, err)
				sameAssertion(t, verify(t, options.Key, token, relyingparty.Presentation{}).Assertion, sample(version))
				if options.EncryptFor != nil {
					Lacks(t, string(token), "alice")
				}
			})
		}
	})
}

func TestAHolderOfKeyTokenIsProvedWithItsKey(t *testing.T) {
	key, holder := Pair(t, "ec").Key, Pair(t, "ec-holder").Certificate
	eachVersion(t, func(t *testing.T, version tokens.Version) {
		a := sample(version)
		a.Subject.Confirmations[0] = tokens.Confirmation{
			Method: tokens.HolderOfKey, Key: proofkeys.FromCertificate(holder),
		}
		token, err := sign(version, a, samltoken.SignOptions{Key: key})
		OK(t, err)
		connection := &tls.ConnectionState{PeerCertificates: []*x509.Certificate{holder}}
		sameAssertion(t, verify(t, key, token, relyingparty.Presentation{TLS: connection}).Assertion, a)
	})
}

func TestSignFillsInTheIDAndTheTime(t *testing.T) {
	eachVersion(t, func(t *testing.T, version tokens.Version) {
		blank := tokens.Assertion{Issuer: "urn:issuer", Subject: tokens.Subject{Name: tokens.NameID{Value: "alice"}}}
		start := time.Now().Truncate(time.Millisecond)
		ids := map[string]bool{}
		for range 2 {
			token, err := sign(version, blank, samltoken.SignOptions{Key: Pair(t, "ec").Key})
			OK(t, err)
			a, err := parse(version, token)
			OK(t, err)
			ids[a.ID] = true
			if a.IssueInstant.Before(start) || a.IssueInstant.After(time.Now()) {
				t.Errorf("IssueInstant is %s, which is not the present time", a.IssueInstant)
			}
		}
		Equal(t, len(ids), 2)
	})
}

func TestSignRefusesAnIncompleteAssertion(t *testing.T) {
	negative := &tokens.ProxyRestriction{Count: new(-1)}
	secret := tokens.Confirmation{Method: tokens.HolderOfKey, Key: proofkeys.FromSecret(make([]byte, 32))}
	eachVersion(t, func(t *testing.T, version tokens.Version) {
		for want, edit := range map[string]func(*tokens.Assertion){
			"Version is":                func(a *tokens.Assertion) { a.Version = tokens.JWT },
			"must start with a letter":  func(a *tokens.Assertion) { a.ID = "1" },
			"no Issuer":                 func(a *tokens.Assertion) { a.Issuer = " " },
			"but no Value":              func(a *tokens.Assertion) { a.Subject.Name.Value = "" },
			"a Name or a Confirmation":  func(a *tokens.Assertion) { a.Subject = tokens.Subject{} },
			"no Method":                 func(a *tokens.Assertion) { a.Subject.Confirmations[0].Method = "" },
			"to be wrapped for":         func(a *tokens.Assertion) { a.Subject.Confirmations[0] = secret },
			"no audience":               func(a *tokens.Assertion) { a.Conditions.AudienceRestrictions[0] = nil },
			"Delegate has no Name":      func(a *tokens.Assertion) { a.Conditions.Delegates = []tokens.Delegate{{}} },
			"negative":                  func(a *tokens.Assertion) { a.Conditions.Proxy = negative },
			"cannot be written":         func(a *tokens.Assertion) { a.Conditions.Unknown = []string{"Other"} },
			"claim has no type":         func(a *tokens.Assertion) { a.Claims.Add("", "x") },
			"character that XML forbid": func(a *tokens.Assertion) { a.Claims.Add(claims.Name, "\x00") },
			"an Instant":                func(a *tokens.Assertion) { a.Authentications[0].Instant = time.Time{} },
			"and a Method":              func(a *tokens.Assertion) { a.Authentications[0].Method = "" },
			"an Action":                 func(a *tokens.Assertion) { a.Decisions[0].Actions = nil },
			"the Effect":                func(a *tokens.Assertion) { a.Decisions[0].Effect = "Allow" },
		} {
			t.Run(want, func(t *testing.T) {
				a := sample(version)
				edit(&a)
				_, err := sign(version, a, samltoken.SignOptions{Key: Pair(t, "ec").Key})
				Fails(t, err, want)
			})
		}
	})
}

func TestSignRefusesUnusableKeys(t *testing.T) {
	ec := Pair(t, "ec")
	eachVersion(t, func(t *testing.T, version tokens.Version) {
		for want, options := range map[string]samltoken.SignOptions{
			"has no Key":          {},
			"not that of the Key": {Key: ec.Key, Certificate: Pair(t, "ec-other").Certificate},
			"the signing key":     {Key: ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize))},
			"EncryptFor: encryp":  {Key: ec.Key, EncryptFor: ec.Certificate},
			"1024":                {Key: ec.Key, EncryptFor: Pair(t, "weak").Certificate},
		} {
			t.Run(want, func(t *testing.T) {
				_, err := sign(version, sample(version), options)
				Fails(t, err, want)
			})
		}
	})
}

func TestParseUnverified(t *testing.T) {
	options := samltoken.SignOptions{Key: Pair(t, "ec").Key}
	eachVersion(t, func(t *testing.T, version tokens.Version) {
		token, err := sign(version, sample(version), options)
		OK(t, err)
		for name, data := range map[string]string{
			"alone":  string(token),
			"base64": base64.StdEncoding.EncodeToString(token),
			"in a WS-Trust response": `<RequestSecurityTokenResponse xmlns="` + string(ns.Trust12) + `">` +
				`<RequestedSecurityToken>` + string(token) + `</RequestedSecurityToken></RequestSecurityTokenResponse>`,
			"with a broken signature": Replace(t, string(token), "<ds:SignatureValue>", "<ds:SignatureValue>AAAA"),
		} {
			t.Run(name, func(t *testing.T) {
				a, err := parse(version, []byte(data))
				OK(t, err)
				sameAssertion(t, a, sample(version))
			})
		}

		otherVersion := tokens.SAML11
		if version == tokens.SAML11 {
			otherVersion = tokens.SAML20
		}
		other, err := sign(otherVersion, sample(otherVersion), options)
		OK(t, err)
		encrypted, err := sign(version, sample(version), samltoken.SignOptions{
			Key: options.Key, EncryptFor: Pair(t, "rp").Certificate,
		})
		OK(t, err)
		for want, data := range map[string]string{
			"is empty":               "",
			"is a JWT":               "eyJhbGciOiJub25lIn0.e30.c2ln",
			"is encrypted":           string(encrypted),
			"not " + string(version): string(other),
			"IssueInstant":           Replace(t, string(token), "IssueInstant=", "Issued="),
		} {
			t.Run(want, func(t *testing.T) {
				_, err := parse(version, []byte(data))
				Fails(t, err, want)
			})
		}
	})
}

// FuzzParseUnverified also shows that whatever Sign takes of a parsed token, it writes readably.
func FuzzParseUnverified(f *testing.F) {
	options := samltoken.SignOptions{Key: Pair(f, "ec").Key}
	versions := []tokens.Version{tokens.SAML11, tokens.SAML20}
	for _, version := range versions {
		token, err := sign(version, sample(version), options)
		OK(f, err)
		f.Add(token)
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		for _, version := range versions {
			a, err := parse(version, data)
			if err != nil {
				continue
			}
			if token, err := sign(version, a, options); err == nil {
				again, err := parse(version, token)
				OK(t, err)
				Equal(t, again.Subject.Name, a.Subject.Name)
			}
		}
	})
}
