package jwt_test

import (
	"crypto"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/base64"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/go-jose/go-jose/v4"

	. "example.com/cardbridge/internal/testenv"
	"example.com/cardbridge/internal/wire/jwt"
	"example.com/cardbridge/internal/xml/xmlenc"
	"example.com/cardbridge/proofkeys"
	"example.com/cardbridge/relyingparty"
	"example.com/cardbridge/tokens"
)

func signed(t testing.TB, header, payload string, sign func(input []byte) []byte) string {
	t.Helper()
	encode := base64.RawURLEncoding.EncodeToString
	input := encode([]byte(header)) + "." + encode([]byte(payload))
	return input + "." + base64.RawURLEncoding.EncodeToString(sign([]byte(input)))
}

func verify(t testing.TB, token string) (*relyingparty.Token, error) {
	t.Helper()
	pool := new(relyingparty.IssuerPool)
	pool.AddCertificate("urn:issuer", Pair(t, "signing").Certificate)
	options := relyingparty.Options{Issuers: pool, Audiences: []string{"urn:rp"}, DecryptionKeys: Decrypters(t, "rp")}
	verifier, err := relyingparty.NewVerifier(options)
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
		to := &xmlenc.Recipient{Certificate: Pair(t, recipient).Certificate}
		compact, err := jwt.Write(parsed.Assertion, Pair(t, "signing"), to)
		OK(t, err)
		_, err = verify(t, compact)
		Equal(t, jwt.IsEncrypted(compact), true)
		Equal(t, err == nil, opens)
	}
}

func TestWorkBeforeTheSignatureIsBounded(t *testing.T) {
	good := signed(t, header, payload, rs256(t, "signing"))
	recipient := jose.Recipient{Algorithm: jose.RSA_OAEP_256, Key: Pair(t, "rp").Key.Public()}
	for _, compression := range []jose.CompressionAlgorithm{jose.NONE, jose.DEFLATE} {
		encrypter, err := jose.NewEncrypter(jose.A256GCM, recipient, &jose.EncrypterOptions{Compression: compression})
		OK(t, err)
		sealed, err := encrypter.Encrypt([]byte(good))
		OK(t, err)
		compact, err := sealed.CompactSerialize()
		OK(t, err)
		_, err = verify(t, compact)
		Equal(t, err == nil, compression == jose.NONE)
	}
	actors := strings.Repeat(`"act":{`, 40) + strings.Repeat("}", 40) + `,"sub"`
	_, err := verify(t, signed(t, header, Replace(t, payload, `"sub"`, actors), rs256(t, "signing")))
	Fails(t, err, "actors")
}

func TestAJWTCannotPassForAPersonalCard(t *testing.T) {
	pool := new(relyingparty.IssuerPool)
	pool.AddCertificate(relyingparty.AnyIssuer, Pair(t, "signing").Certificate)
	verifier, err := relyingparty.NewVerifier(relyingparty.Options{Issuers: pool, AnyAudience: true})
	OK(t, err)
	for _, issuer := range []string{"", tokens.SelfIssuer} {
		token := signed(t, header, Replace(t, payload, "urn:issuer", issuer), rs256(t, "signing"))
		_, err = verifier.Verify(t.Context(), []byte(token), relyingparty.Presentation{})
		Fails(t, err, "managed issuer")
	}
}

func TestWriteRefusesWhatWouldChangeItsMeaning(t *testing.T) {
	write := func(claimType string, c tokens.Confirmation) error {
		a := tokens.Assertion{Version: tokens.JWT, Subject: tokens.Subject{Confirmations: []tokens.Confirmation{c}}}
		a.Claims.Add(claimType, "root")
		_, err := jwt.Write(a, Pair(t, "ec"), nil)
		return err
	}
	OK(t, write("urn:a", tokens.Confirmation{Method: tokens.Bearer}))
	Fails(t, write("sub", tokens.Confirmation{Method: tokens.Bearer}), "sub")
	symmetric := tokens.Confirmation{Method: tokens.HolderOfKey, Key: proofkeys.FromSecret(make([]byte, 32))}
	Fails(t, write("urn:a", symmetric), "public key")
}

func FuzzParse(f *testing.F) {
	f.Add(payload)
	f.Add(`{"act":{"sub":"a","act":{"sub":"b"}},"cnf":{"jwk":{"kty":"oct","k":"AA"}},` +
		`"keys":[{"kty":"RSA","n":"AQ","e":"AQAB"}]}`)
	f.Fuzz(func(t *testing.T, content string) {
		_, _ = jwt.ParseKeySet([]byte(content))
		about, _ := jwt.UserInfo([]byte(content), "a")
		Equal(t, slices.ContainsFunc(about.Types(), jwt.IsReserved), false)
		compact := signed(t, header, content, func([]byte) []byte { return []byte{1} })
		if token, err := jwt.Parse(compact, xmlenc.Decrypter{}); err == nil {
			Equal(t, token.Version, tokens.JWT)
			Equal(t, slices.ContainsFunc(token.Claims.Types(), jwt.IsReserved), false)
		}
	})
}
