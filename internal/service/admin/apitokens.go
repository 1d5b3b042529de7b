package admin

import (
	"cmp"
	"context"
	"strings"
	"time"

	"example.com/cardbridge/internal/base/lists"
	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/data/store"
)

// An APIToken opens the JSON API as an admin, or only the metrics.
type APIToken struct {
	Name        string    `json:"name"`
	User        string    `json:"user"`
	MetricsOnly bool      `json:"metrics_only"`
	Created     time.Time `json:"created"`
	Expires     time.Time `json:"expires,omitzero"`
	// Token is set only when it has just been made.
	Token string `json:"token,omitempty"`
}

func viewAPIToken(t model.APIToken) APIToken {
	return APIToken{Name: t.Name, User: t.UserName, MetricsOnly: t.MetricsOnly, Created: t.Created, Expires: t.Expires}
}

// tokenSeparator cannot be in a token's name, and is allowed in a bearer token (RFC 6750 §2.1).
const tokenSeparator = "~"

// AddAPIToken makes a token from the Name, User or MetricsOnly, and Expires of wanted.
func (s *Service) AddAPIToken(ctx context.Context, wanted APIToken) (APIToken, error) {
	secret, hash := model.NewSecret()
	token := model.APIToken{Name: wanted.Name, Secret: hash, MetricsOnly: wanted.MetricsOnly, Created: s.Now().UTC().Truncate(time.Second), Expires: wanted.Expires}
	if !wanted.MetricsOnly {
		account, err := s.Accounts.ByName(ctx, wanted.User)
		if err != nil {
			return APIToken{}, err
		}
		if !account.Admin {
			return APIToken{}, invalidf("%s is not an admin", account.Name)
		}
		token.UserID, token.UserName = account.ID, account.Name
	}
	v := viewAPIToken(token)
	v.Token = token.Name + tokenSeparator + secret
	return v, s.Store.APITokens().Add(ctx, token)
}

// APITokens returns all the tokens, without their secrets.
func (s *Service) APITokens(ctx context.Context) ([]APIToken, error) {
	all, err := s.Store.APITokens().All(ctx)
	return lists.Map(all, viewAPIToken), err
}

// CheckAPIToken returns the token with this text if it is in force, and otherwise store.ErrNotFound.
func (s *Service) CheckAPIToken(ctx context.Context, text string) (APIToken, error) {
	name, secret, _ := strings.Cut(text, tokenSeparator)
	token, err := s.Store.APITokens().Get(ctx, name)
	switch {
	case err != nil:
		return APIToken{}, err
	case !token.Secret.Matches(secret), !token.Expires.IsZero() && !s.Now().Before(token.Expires):
		return APIToken{}, store.ErrNotFound
	case token.MetricsOnly:
		return viewAPIToken(token), nil
	}
	account, err := s.Accounts.ByID(ctx, token.UserID)
	if err != nil || !account.Admin || account.Disabled {
		return APIToken{}, cmp.Or(err, store.ErrNotFound)
	}
	return viewAPIToken(token), nil
}
