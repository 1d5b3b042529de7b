package jwt

import (
	"encoding/base64"
	"encoding/json"
	"strings"
)

// OpenIDBinding returns the nonce and the authorized party of an ID token that has been verified.
func OpenIDBinding(token string) (nonce, party string) {
	var content struct {
		Nonce string `json:"nonce"`
		Party string `json:"azp"`
	}
	if parts := strings.Split(token, "."); len(parts) == 3 {
		payload, _ := base64.RawURLEncoding.DecodeString(parts[1]) // Without a nonce, it answers no request.
		_ = json.Unmarshal(payload, &content)
	}
	return content.Nonce, content.Party
}
