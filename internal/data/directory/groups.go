package directory

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"github.com/go-ldap/ldap/v3"

	"example.com/cardbridge/claims"
	"example.com/cardbridge/internal/core/model"
)

// membersPerSearch keeps a filter within what servers accept.
const membersPerSearch = 50

// addGroups gives user a group claim for each group that has them, directly or
// through others. It asks who lists a member, so no group's own long list is read.
func (c *Client) addGroups(ctx context.Context, user *model.User, dn string) error {
	admins, _ := ldap.ParseDN(c.config.AdminGroup) // Checked when it was saved.
	seen := map[string]bool{}
	var names []string
	filters := []string{c.listing(dn)}
	if !c.config.ActiveDirectory {
		filters = append(filters, equals("memberUid", user.Name))
	}
	for len(filters) > 0 {
		batch := filters[:min(len(filters), membersPerSearch)]
		filters = filters[len(batch):]
		groups, err := c.search(ctx, cmp.Or(c.config.GroupBaseDN, c.config.BaseDN), ldap.ScopeWholeSubtree, "(|"+strings.Join(batch, "")+")", "cn")
		if err != nil {
			return err
		}
		for _, group := range groups {
			if seen[group.DN] {
				continue // Groups can contain each other.
			}
			seen[group.DN] = true
			filters = append(filters, c.listing(group.DN))
			names = append(names, asText("cn", group.GetEqualFoldRawAttributeValue("cn")))
			if parsed, err := ldap.ParseDN(group.DN); err == nil && c.config.AdminGroup != "" && parsed.EqualFold(admins) {
				user.Admin = true
			}
		}
	}
	slices.Sort(names)
	for _, name := range slices.Compact(names) {
		user.Claims.Add(claims.Group, name)
	}
	return nil
}

// listing asks only for what a directory uses, since one attribute without an index makes a search scan.
func (c *Client) listing(dn string) string {
	if c.config.ActiveDirectory {
		return equals("member", dn)
	}
	return equals("member", dn) + equals("uniqueMember", dn)
}
