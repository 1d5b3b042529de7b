package directory

import (
	"context"
	"errors"
	"slices"
	"strings"

	"example.com/cardbridge/internal/core/model"
)

// ByAlias returns the users who have this e-mail address, UPN or Windows account name.
func (c *Client) ByAlias(ctx context.Context, alias string) ([]model.User, error) {
	var filter strings.Builder
	for _, mapping := range c.schema.mappings {
		if slices.Contains(model.NameClaims, mapping.Claim) {
			filter.WriteString(equals(mapping.Attribute, strings.TrimSpace(alias)))
		}
	}
	found, err := c.searchUsers(ctx, "(|"+filter.String()+")", c.schema.attributes()...)
	if err != nil {
		return nil, err
	}
	var users []model.User
	for _, item := range found {
		entry, err := c.read(ctx, item)
		if errors.Is(err, ErrNoSuchUser) {
			continue
		}
		if err != nil {
			return nil, err
		}
		users = append(users, entry.User)
	}
	return users, nil
}
