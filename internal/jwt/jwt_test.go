package jwt_test

import (
	"crypto"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/base64"
	"fmt"
	"slices"
	"testing"

	"example.com/cardbridge/internal/jwt"
	. "example.com/cardbridge/internal/testenv"
	"example.com/cardbridge/internal/xmlenc"
	"example.com/cardbridge/relyingparty"
	"example.com/cardbridge/tokens"
)

func signed(t testing.TB, header, payload string, sign func(input []byte) []byte) string {
	t.Helper()
	input := base64.RawURLEncoding.EncodeToString([]byte(header)) + "." + base64.RawURLEncoding.EncodeToString([]byte(payload))
	return input + "." + base64.RawURLEncoding.EncodeToString(sign([]byte(input)))
}

func verify(t testing.TB, token string) (*relyingparty.Token, error) {
	t.Helper()
	pool := new(relyingparty.IssuerPool)
	pool.AddCertificate("urn:issuer", Pair(t, "signing").Certificate)
	verifier, err := relyingparty.NewVerifier(relyingparty.Options{Issuers: pool, Audiences: []string{"urn:rp"}, DecryptionKeys: Decrypters(t, "rp")})
	OK(t, err)
	return verifier.Verify(t.Context(), []byte(token), relyingparty.Presentation{})
}

func rs256(t testing.TB, key string) func([]byte) []byte {
	return func(input []byte) []byte {
		signature, err := crypto.SignMessage(Pair(t, key).Key, nil, input, crypto.SHA256)
		OK(t, err)
		return signature
	}
}

const (
	header  = `{"alg":"RS256"}`
	payload = `{"iss":"urn:issuer","aud":"urn:rp","sub":"alice","exp":4000000000,"groups":["a",1,true]}`
)

func TestOnlyAPinnedKeysSignatureCounts(t *testing.T) {
	good := rs256(t, "signing")
	token, err := verify(t, signed(t, header, payload, good))
	OK(t, err)
	Equal(t, fmt.Sprint(token.Subject.Name.Value, token.Claims.Values("groups")), "alice[a 1 true]")

	publicKeyAsSecret := func(input []byte) []byte {
		mac := hmac.New(sha256.New, Pair(t, "signing").Certificate.RawSubjectPublicKeyInfo)
		mac.Write(input)
		return mac.Sum(nil)
	}
	for name, bad := range map[string]string{
		"another key":     signed(t, header, payload, rs256(t, "stranger")),
		"no signature":    signed(t, `{"alg":"none"}`, payload, func([]byte) []byte { return nil }),
		"HMAC":            signed(t, `{"alg":"HS256"}`, payload, publicKeyAsSecret),
		"critical header": signed(t, `{"alg":"RS256","crit":["x"],"x":1}`, payload, good),
		"two subjects":    signed(t, header, Replace(t, payload, `"sub"`, `"sub":"bob","sub"`), good),
		"expired":         signed(t, header, Replace(t, payload, "4000000000", "1000000000"), good),
		"no end":          signed(t, header, Replace(t, payload, `"exp"`, `"other"`), good),
		"other audience":  signed(t, header, Replace(t, payload, "urn:rp", "urn:other"), good),
		"unknown binding": signed(t, header, Replace(t, payload, `"sub"`, `"cnf":{"kid":"a"},"sub"`), good),
	} {
		if _, err := verify(t, bad); err == nil {
			t.Errorf("%s: accepted", name)
		}
	}
}

func TestAnEncryptedTokenOpensForItsRecipient(t *testing.T) {
	parsed, err := jwt.Parse(signed(t, header, payload, rs256(t, "signing")), xmlenc.Decrypter{})
	OK(t, err)
	for recipient, opens := range map[string]bool{"rp": true, "stranger": false} {
		compact, err := jwt.Write(parsed.Assertion, Pair(t, "signing"), Pair(t, recipient).Certificate)
		OK(t, err)
		_, err = verify(t, compact)
		Equal(t, jwt.IsEncrypted(compact) && (err == nil) == opens, true)
	}
}

func FuzzParse(f *testing.F) {
	f.Add(payload)
	f.Add(`{"act":{"sub":"a","act":{"sub":"b"}},"cnf":{"jwk":{"kty":"oct","k":"AA"}},"keys":[{"kty":"RSA","n":"AQ","e":"AQAB"}]}`)
	f.Fuzz(func(t *testing.T, content string) {
		_, _ = jwt.ParseKeySet([]byte(content))
		if token, err := jwt.Parse(signed(t, header, content, func([]byte) []byte { return []byte{1} }), xmlenc.Decrypter{}); err == nil {
			Equal(t, token.Version, tokens.JWT)
			Equal(t, slices.ContainsFunc(token.Claims.Types(), jwt.IsReserved), false)
		}
	})
}
