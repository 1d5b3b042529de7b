package admin

import (
	"context"
	"strings"
	"time"

	"example.com/cardbridge/internal/base/lists"
	"example.com/cardbridge/internal/core/model"
)

// tokenSeparator cannot be in a token's name, and is allowed in a bearer token (RFC 6750 §2.1).
const tokenSeparator = "~"

// An APIToken opens the JSON API as an admin, or only the metrics.
type APIToken struct {
	Name        string    `json:"name"`
	User        string    `json:"user"`
	UserID      string    `json:"-"`
	MetricsOnly bool      `json:"metrics_only"`
	Created     time.Time `json:"created"`
	Expires     time.Time `json:"expires,omitzero"`
	// Token is set only when it has just been made.
	Token string `json:"token,omitempty"`
}

// ViewAPIToken describes a token.
func ViewAPIToken(t model.APIToken) APIToken {
	return APIToken{
		Name:        t.Name,
		User:        t.UserName,
		UserID:      t.UserID,
		MetricsOnly: t.MetricsOnly,
		Created:     t.Created,
		Expires:     t.Expires,
	}
}

// AddAPIToken makes a token from the Name, User or MetricsOnly, and Expires of wanted.
func (s *Service) AddAPIToken(ctx context.Context, wanted APIToken) (APIToken, error) {
	secret, hash := model.NewSecret()
	token := model.APIToken{
		Name:        wanted.Name,
		Secret:      hash,
		MetricsOnly: wanted.MetricsOnly,
		Created:     s.Now().UTC().Truncate(time.Second),
		Expires:     wanted.Expires,
	}
	if !wanted.MetricsOnly {
		account, err := s.Accounts.ByName(ctx, wanted.User)
		if err != nil {
			return APIToken{}, err
		}
		if !account.Admin {
			return APIToken{}, invalidf("%s is not an admin", account.Name)
		}
		token.UserID = account.ID
		token.UserName = account.Name
	}
	view := ViewAPIToken(token)
	view.Token = token.Name + tokenSeparator + secret
	return view, s.Store.APITokens().Add(ctx, token)
}

// RemoveAPIToken revokes a token.
func (s *Service) RemoveAPIToken(ctx context.Context, name string) error {
	return s.keepingAnAdmin(ctx, func(ctx context.Context) error { return s.Store.APITokens().Remove(ctx, name) })
}

// APITokens returns all the tokens, without their secrets.
func (s *Service) APITokens(ctx context.Context) ([]APIToken, error) {
	all, err := s.Store.APITokens().All(ctx)
	return lists.Map(all, ViewAPIToken), err
}

// CheckAPIToken returns the token with this text if it is in force, and otherwise ErrNotFound.
func (s *Service) CheckAPIToken(ctx context.Context, text string) (APIToken, error) {
	name, secret, _ := strings.Cut(text, tokenSeparator)
	token, err := s.Store.APITokens().Get(ctx, name)
	if err != nil {
		return APIToken{}, err
	}
	if !token.Secret.Matches(secret) || !s.inForce(token) {
		return APIToken{}, ErrNotFound
	}
	if token.MetricsOnly {
		return ViewAPIToken(token), nil
	}
	account, err := s.Accounts.ByID(ctx, token.UserID)
	if err != nil {
		return APIToken{}, err
	}
	if !account.Admin || account.Disabled {
		return APIToken{}, ErrNotFound
	}
	return ViewAPIToken(token), nil
}

func (s *Service) inForce(token model.APIToken) bool {
	return token.Expires.IsZero() || s.Now().Before(token.Expires)
}
