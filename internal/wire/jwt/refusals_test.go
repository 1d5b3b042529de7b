package jwt_test

import (
	"testing"

	"example.com/cardbridge/internal/base/algorithm"
	. "example.com/cardbridge/internal/testenv"
	"example.com/cardbridge/internal/wire/jwt"
	"example.com/cardbridge/internal/xml/xmlenc"
	"example.com/cardbridge/proofkeys"
	"example.com/cardbridge/tokens"
)

func TestParseRefuses(t *testing.T) {
	unsigned := signed(t, `{"alg":"none"}`, payload, func([]byte) []byte { return nil })
	_, err := jwt.Parse(unsigned, xmlenc.Decrypter{})
	Fails(t, err, algorithm.ErrRefused.Error(), `"none"`)

	const malformedJWE = "eyJh.a.b.c.d"
	_, err = jwt.Parse(malformedJWE, xmlenc.Decrypter{})
	Equal(t, err, xmlenc.ErrNoKey)
	_, err = jwt.Parse(malformedJWE, xmlenc.Decrypter{Keys: Decrypters(t, "rp")})
	Equal(t, err, xmlenc.ErrDecrypt)
}

func TestABinaryTokenMustHoldAJWT(t *testing.T) {
	_, err := jwt.FromElement(jwt.Element("something else"))
	Fails(t, err, "not a JWT")
}

func TestUserInfoMustBeAboutTheSubject(t *testing.T) {
	for name, c := range map[string]struct{ response, subject, want string }{
		"not an object":   {`["alice"]`, "alice", "not a JSON object"},
		"another subject": {`{"sub":"bob"}`, "alice", "about someone else"},
		"no subject":      {`{}`, "", "about someone else"},
	} {
		t.Run(name, func(t *testing.T) {
			_, err := jwt.UserInfo([]byte(c.response), c.subject)
			Fails(t, err, c.want)
		})
	}
}

func TestAKeySetNeedsASigningKey(t *testing.T) {
	_, err := jwt.ParseKeySet([]byte(`{"keys":[{"kty":"oct","k":"c2VjcmV0"}]}`))
	Fails(t, err, "no RSA or ECDSA signing key")
}

func TestAJWTIsBoundOnlyToAPublicKey(t *testing.T) {
	for name, key := range map[string]proofkeys.Key{
		"a secret":     proofkeys.FromSecret([]byte{1}),
		"a thumbprint": proofkeys.FromThumbprint([]byte{1}),
	} {
		t.Run(name, func(t *testing.T) {
			var a tokens.Assertion
			a.Subject.Confirmations = []tokens.Confirmation{{Method: tokens.HolderOfKey, Key: key}}
			_, err := jwt.Write(a, Pair(t, "ec"), nil)
			Fails(t, err, "bound only to a public key")
		})
	}
}
