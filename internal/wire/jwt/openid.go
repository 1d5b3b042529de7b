package jwt

import (
	"encoding/base64"
	"encoding/json"
	"errors"
	"strings"

	"example.com/cardbridge/claims"
)

// OpenIDBinding returns the nonce and the authorized party of an ID token that has been verified.
func OpenIDBinding(token string) (nonce, party string) {
	var content struct {
		Nonce string `json:"nonce"`
		Party string `json:"azp"`
	}
	if parts := strings.Split(token, "."); len(parts) == 3 {
		// A malformed payload gives no nonce, and so matches no request.
		payload, _ := base64.RawURLEncoding.DecodeString(parts[1])
		_ = json.Unmarshal(payload, &content)
	}
	return content.Nonce, content.Party
}

// UserInfo returns the claims in a UserInfo response,
// which must be about the ID token's subject (OpenID Connect Core §5.3.2).
func UserInfo(response []byte, subject string) (claims.Set, error) {
	about, err := unmarshal(response)
	if err != nil {
		// The parser's error is left out, because it may quote a value.
		return claims.Set{}, errors.New("the UserInfo response is not a JSON object of claims")
	}
	if subject == "" || about.Subject.Name.Value != subject {
		return claims.Set{}, errors.New("the UserInfo response is about someone else")
	}
	return about.Claims, nil
}
