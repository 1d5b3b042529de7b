package admin

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"

	"example.com/cardbridge/internal/base/safehttp"
	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/wire/metadata"
)

// DiscoverOpenID fills in a client's addresses from its provider's configuration, and returns the URL of its keys.
func DiscoverOpenID(ctx context.Context, issuer string, client *model.OpenIDClient, userInfo bool) (keysURL string, err error) {
	data, err := safehttp.Fetch(ctx, safehttp.Client(model.X509(client.Roots)...), strings.TrimSuffix(issuer, "/")+"/.well-known/openid-configuration", metadata.MaxBytes)
	if err != nil {
		return "", err
	}
	var found struct {
		Issuer        string   `json:"issuer"`
		Authorization string   `json:"authorization_endpoint"`
		Token         string   `json:"token_endpoint"`
		UserInfo      string   `json:"userinfo_endpoint"`
		Keys          string   `json:"jwks_uri"`
		Methods       []string `json:"token_endpoint_auth_methods_supported"`
	}
	if err := json.Unmarshal(data, &found); err != nil || found.Issuer != issuer || !(metadata.Endpoint{URL: found.Authorization, ResponseURL: found.Token}).Safe() || found.Token == "" {
		return "", fmt.Errorf("the OpenID configuration is about %.200q, or lacks https endpoints", found.Issuer)
	}
	if userInfo {
		if !(metadata.Endpoint{URL: found.UserInfo}).Safe() {
			return "", errors.New("the OpenID configuration has no https userinfo_endpoint")
		}
		client.UserInfoURL = found.UserInfo
	}
	client.AuthorizationURL, client.TokenURL = found.Authorization, found.Token
	client.SecretInBody = slices.Contains(found.Methods, "client_secret_post")
	return found.Keys, nil
}
