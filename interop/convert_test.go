package interop

import (
	"crypto/rsa"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"math/big"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/golang-jwt/jwt/v5"

	"example.com/cardbridge/claims"
	. "example.com/cardbridge/internal/testenv"
)

// verifyJWT checks a token with golang-jwt, against the key that discovery leads to.
func (s *service) verifyJWT(t testing.TB, token string, options ...jwt.ParserOption) jwt.MapClaims {
	t.Helper()
	var discovery struct {
		Issuer string
		Keys   string `json:"jwks_uri"`
	}
	var set struct{ Keys []struct{ Kid, N string } }
	OK(t, json.Unmarshal([]byte(run(t, "curl", "-sf", "--cacert", s.tlsCertificate, s.url+"/.well-known/oauth-authorization-server/metadata")), &discovery))
	OK(t, json.Unmarshal([]byte(run(t, "curl", "-sf", "--cacert", s.tlsCertificate, discovery.Keys)), &set))
	modulus, err := base64.RawURLEncoding.DecodeString(set.Keys[0].N)
	OK(t, err)
	content := jwt.MapClaims{}
	parsed, err := jwt.ParseWithClaims(strings.TrimSpace(token), content,
		func(*jwt.Token) (any, error) { return &rsa.PublicKey{N: new(big.Int).SetBytes(modulus), E: 65537}, nil },
		append(options, jwt.WithIssuer(discovery.Issuer), jwt.WithValidMethods([]string{"RS256"}))...)
	OK(t, err)
	Equal(t, fmt.Sprint(parsed.Header["kid"]), set.Keys[0].Kid)
	return content
}

func TestCorpusTokensConvertWithTheirClaimsWhole(t *testing.T) {
	s := startService(t)
	converted := 0
	for _, entry := range CorpusTokens(t) {
		if entry.Expect != "valid" || entry.Confirmation != "bearer" || entry.Audience == "" {
			continue
		}
		converted++
		t.Run(entry.File, func(t *testing.T) {
			checks := []string{"--at", entry.At.Format(time.RFC3339Nano), "--audience", entry.Audience}
			convert := func(format string) string {
				trust := []string{"--trust", Shared(t, "corpus", entry.Trust)}
				if entry.Trust == "" {
					trust = []string{"--self-issued"}
				}
				return s.command(slices.Concat([]string{"token", "convert", Shared(t, "corpus", entry.File), "--to", format, "--legacy-crypto"}, trust, checks)...).run(t)
			}
			other := convert(map[string]string{"saml11": "saml20", "saml20": "saml11"}[entry.Kind])
			checkSchema(t, other)
			OK(t, xmlsecVerify(t, s.signingCertificate, other))
			var verdict struct {
				Subject string
				Claims  map[string][]string
			}
			OK(t, json.Unmarshal([]byte(s.validate(t, other, checks...)), &verdict))
			Equal(t, fmt.Sprint(verdict.Subject, verdict.Claims), fmt.Sprint(entry.Subject, entry.Claims))

			content := s.verifyJWT(t, convert("jwt"), jwt.WithAudience(entry.Audience), jwt.WithTimeFunc(func() time.Time { return entry.At }), jwt.WithLeeway(time.Second))
			for claimType, values := range entry.Claims {
				if len(values) == 1 {
					Equal(t, fmt.Sprint(content[claimType]), values[0])
				} else {
					Equal(t, fmt.Sprint(content[claimType]), fmt.Sprint(values))
				}
			}
		})
	}
	t.Log(converted, "tokens")
	Equal(t, converted > 10, true)
}

func TestAnotherLibrarysJWTIsExchangedByCurl(t *testing.T) {
	s := startService(t)
	certificate, _ := PairFiles(t, "partner")
	s.sts("issuer", "add", "https://op.test", "--cert", certificate, "--accept", "givenname", "--rule", `rename "given_name" givenname`)
	var client struct {
		Secret string `json:"client_secret"`
	}
	OK(t, json.Unmarshal([]byte(s.sts("client", "add", "app", "--json")), &client))
	subject, err := jwt.NewWithClaims(jwt.SigningMethodPS256, jwt.MapClaims{
		"iss": "https://op.test", "sub": "248", "aud": s.url + "/oauth/token", "exp": time.Now().Add(time.Minute).Unix(), "given_name": "Jane",
	}).SignedString(Pair(t, "partner").Key)
	OK(t, err)
	var answer struct {
		Token string `json:"access_token"`
	}
	OK(t, json.Unmarshal([]byte(run(t, "curl", "-s", "--fail-with-body", "--cacert", s.tlsCertificate, "-u", "app:"+client.Secret, s.url+"/oauth/token",
		"-d", "grant_type=urn:ietf:params:oauth:grant-type:token-exchange", "-d", "audience="+plainRP,
		"-d", "subject_token_type=urn:ietf:params:oauth:token-type:jwt", "-d", "subject_token="+subject)), &answer))
	content := s.verifyJWT(t, answer.Token, jwt.WithAudience(plainRP))
	Equal(t, fmt.Sprint(content["sub"], " ", content[claims.GivenName]), "https://op.test!248 Jane")
}
