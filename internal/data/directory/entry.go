package directory

import (
	"cmp"
	"context"
	"encoding/binary"
	"encoding/hex"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/go-ldap/ldap/v3"

	"example.com/cardbridge/claims"
	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/xml/xmltree"
)

// The claim types under which AD FS passes on these two attributes.
const (
	primarySIDClaim  = "http://schemas.microsoft.com/ws/2008/06/identity/claims/primarysid"
	immutableIDClaim = "http://schemas.microsoft.com/LiveID/Federation/2008/05/ImmutableID"
)

// A schema is where a directory keeps things, with the defaults filled in.
type schema struct {
	userFilter, name, guid string
	mappings               []model.AttributeMapping
}

func schemaOf(config model.Directory) schema {
	s := schema{userFilter: "(objectClass=person)", name: "uid", guid: "entryUUID"}
	s.mappings = []model.AttributeMapping{
		{Attribute: "givenName", Claim: claims.GivenName},
		{Attribute: "sn", Claim: claims.Surname},
		{Attribute: "mail", Claim: claims.EmailAddress},
	}
	if config.ActiveDirectory {
		s.userFilter = "(&(objectClass=user)(!(objectClass=computer)))"
		s.name = "sAMAccountName"
		s.guid = "objectGUID"
		s.mappings = append(s.mappings,
			model.AttributeMapping{Attribute: "userPrincipalName", Claim: claims.UPN},
			model.AttributeMapping{Attribute: "objectSid", Claim: primarySIDClaim},
			model.AttributeMapping{Attribute: "objectGUID", Claim: immutableIDClaim})
	}
	s.userFilter = cmp.Or(config.UserFilter, s.userFilter)
	s.name = cmp.Or(config.NameAttribute, s.name)
	// A configured attribute replaces the default one for its claim.
	for _, given := range config.Attributes {
		replaced := func(usual model.AttributeMapping) bool { return usual.Claim == given.Claim }
		s.mappings = slices.DeleteFunc(s.mappings, replaced)
	}
	s.mappings = append(s.mappings, config.Attributes...)
	return s
}

func (s schema) attributes() []string {
	names := []string{s.name, s.guid, "userAccountControl", "accountExpires", "pwdAccountLockedTime", "nsAccountLock"}
	names = append(names, "pwdLastSet", "pwdChangedTime")
	for _, mapping := range s.mappings {
		names = append(names, mapping.Attribute)
	}
	slices.Sort(names)
	return slices.Compact(names)
}

func (c *Client) read(ctx context.Context, found *ldap.Entry) (Entry, error) {
	guid := hex.EncodeToString(found.GetEqualFoldRawAttributeValue(c.schema.guid))
	if !c.config.ActiveDirectory {
		guid = strings.ToLower(strings.ReplaceAll(found.GetEqualFoldAttributeValue(c.schema.guid), "-", ""))
	}
	if len(guid) != 32 {
		return Entry{}, c.outage(fmt.Errorf("%s has no readable %s", found.DN, c.schema.guid))
	}
	// Every account has this attribute. If it is hidden from us, we cannot tell whether the account is disabled.
	if c.config.ActiveDirectory && found.GetEqualFoldAttributeValue("userAccountControl") == "" {
		return Entry{}, c.outage(fmt.Errorf("%s has no readable userAccountControl", found.DN))
	}
	user := model.User{
		ID:        c.config.UserID(guid),
		Name:      found.GetEqualFoldAttributeValue(c.schema.name),
		Directory: c.config.Name,
		Disabled:  IsDisabled(found, time.Now()),
		// Active Directory has the first, and OpenLDAP with a password policy the second.
		PasswordChanged: found.GetEqualFoldAttributeValue("pwdLastSet") +
			found.GetEqualFoldAttributeValue("pwdChangedTime"),
	}
	if model.CheckUserName(user.Name) != nil {
		return Entry{}, ErrNoSuchUser
	}
	for _, mapping := range c.schema.mappings {
		values, err := allValues(found, mapping.Attribute, func(attribute string) ([]*ldap.Entry, error) {
			return c.search(ctx, found.DN, ldap.ScopeBaseObject, "(objectClass=*)", attribute)
		})
		if err != nil {
			return Entry{}, err
		}
		for _, value := range values {
			user.Claims.Add(mapping.Claim, asText(mapping.Attribute, value))
		}
	}
	err := c.addGroups(ctx, &user, found.DN)
	return Entry{user, found.DN}, err
}

// IsDisabled reports whether an entry is disabled, expired or locked, in any kind of directory.
func IsDisabled(entry *ldap.Entry, now time.Time) bool {
	const (
		accountDisable        = 2
		secondsFrom1601To1970 = 11_644_473_600
		ticksPerSecond        = 10_000_000
	)
	number := func(attribute string) int64 {
		n, _ := strconv.ParseInt(entry.GetEqualFoldAttributeValue(attribute), 10, 64) // Absent is 0.
		return n
	}
	expires := number("accountExpires")
	return number("userAccountControl")&accountDisable != 0 ||
		expires > 0 && expires/ticksPerSecond-secondsFrom1601To1970 < now.Unix() ||
		entry.GetEqualFoldAttributeValue("pwdAccountLockedTime") == "000001010000Z" || // OpenLDAP's permanent lock.
		strings.EqualFold(entry.GetEqualFoldAttributeValue("nsAccountLock"), "true")
}

// allValues follows Active Directory's ranges: it answers for a long attribute
// with "name;range=0-1499", and ends the last part with "-*".
func allValues(entry *ldap.Entry, name string, fetch func(attribute string) ([]*ldap.Entry, error)) ([][]byte, error) {
	values := entry.GetEqualFoldRawAttributeValues(name)
	for next := 0; ; {
		prefix := strings.ToLower(fmt.Sprintf("%s;range=%d-", name, next))
		i := slices.IndexFunc(entry.Attributes, func(a *ldap.EntryAttribute) bool {
			return strings.HasPrefix(strings.ToLower(a.Name), prefix)
		})
		if i < 0 && next == 0 {
			return values, nil
		}
		if i < 0 || len(entry.Attributes[i].ByteValues) == 0 {
			return nil, fmt.Errorf("the directory broke off the values of %s", name)
		}
		part := entry.Attributes[i]
		values = append(values, part.ByteValues...)
		next += len(part.ByteValues)
		if strings.HasSuffix(part.Name, "*") {
			return values, nil
		}
		found, err := fetch(fmt.Sprintf("%s;range=%d-*", name, next))
		if err != nil {
			return nil, err
		}
		if len(found) != 1 {
			return nil, ErrNoSuchUser
		}
		entry = found[0]
	}
}

// asText writes a SID in its usual form, and other binary values in base64, as AD FS does.
func asText(attribute string, value []byte) string {
	const sidHeader = 8
	name := strings.ToLower(attribute)
	shapedLikeSID := len(value) >= sidHeader && len(value) == sidHeader+4*int(value[1])
	switch {
	case (name == "objectsid" || name == "sidhistory") && shapedLikeSID:
		sid := fmt.Sprintf("S-%d-%d", value[0], binary.BigEndian.Uint64(value)&(1<<48-1))
		for part := range slices.Chunk(value[sidHeader:], 4) {
			sid += fmt.Sprint("-", binary.LittleEndian.Uint32(part))
		}
		return sid
	case strings.HasSuffix(name, "guid") || xmltree.CheckText(string(value)) != nil:
		return xmltree.EncodeBase64(value)
	}
	return string(value)
}

func formatUUID(raw []byte) string {
	if len(raw) != 16 {
		return ""
	}
	return fmt.Sprintf("%x-%x-%x-%x-%x", raw[:4], raw[4:6], raw[6:8], raw[8:10], raw[10:])
}
