// Package directory reads users from LDAP and Active Directory, and checks their passwords.
package directory

import (
	"cmp"
	"context"
	"encoding/hex"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/go-ldap/ldap/v3"

	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/secrets/password"
)

// noAttributes asks a search for entries without their attributes (RFC 4511 §4.5.1.8).
const noAttributes = "1.1"

// ErrNoSuchUser means that the directory answered, and has no single such user.
var ErrNoSuchUser = errors.New("no such user")

// A Client is the pooled connections to one directory. It is safe for concurrent use.
type Client struct {
	config model.Directory
	schema schema
	// A bind changes who a connection is, so users' passwords get connections of their own.
	searches, binds *pool
}

// An Entry is a user with where they are in the directory.
type Entry struct {
	model.User
	DN string
}

// New returns a Client that has not connected yet.
func New(config model.Directory, bindPassword string) *Client {
	shared := &servers{config: config, failed: map[string]time.Time{}}
	service := &serviceAccount{dn: config.BindDN, password: bindPassword, now: time.Now}
	return &Client{
		config:   config,
		schema:   schemaOf(config),
		binds:    newPool(pool{servers: shared, noRetry: true}),
		searches: newPool(pool{servers: shared, prepare: service.bind}),
	}
}

// IsActiveDirectory reports whether the directory was configured as one.
func (c *Client) IsActiveDirectory() bool { return c.config.ActiveDirectory }

// Check refuses names and filters that LDAP cannot parse.
func Check(config model.Directory) error {
	for _, dn := range []string{config.BaseDN, config.GroupBaseDN, config.AdminGroup} {
		if _, err := ldap.ParseDN(dn); err != nil {
			return fmt.Errorf("%q is not a DN: %w", dn, err)
		}
	}
	if _, err := ldap.CompileFilter(schemaOf(config).userFilter); err != nil {
		return fmt.Errorf("the user filter: %w", err)
	}
	return nil
}

// Close ends the idle connections.
func (c *Client) Close() {
	c.searches.close()
	c.binds.close()
}

func (c *Client) outage(err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("the directory %s cannot be used: %w", c.config.Name, err)
}

// Ping checks the connection, the service account, and that the configured DNs exist.
func (c *Client) Ping(ctx context.Context) error {
	for _, dn := range []string{c.config.BaseDN, c.config.GroupBaseDN, c.config.AdminGroup} {
		base := cmp.Or(dn, c.config.BaseDN)
		if _, err := c.search(ctx, base, ldap.ScopeBaseObject, "(objectClass=*)", noAttributes); err != nil {
			return err
		}
	}
	return nil
}

// ByName returns the user who signs in as name, DOMAIN\name or name@domain.
func (c *Client) ByName(ctx context.Context, name string) (Entry, error) {
	filter := equals(c.schema.name, c.WithoutDomain(name))
	if c.config.ActiveDirectory && strings.Contains(name, "@") {
		// A UPN need not start with the account's name, and then it is the UPN that counts.
		if entry, err := c.findOne(ctx, equals("userPrincipalName", name)); !errors.Is(err, ErrNoSuchUser) {
			return entry, err
		}
	}
	return c.findOne(ctx, filter)
}

// WithoutDomain returns name less one of the directory's domains.
func (c *Client) WithoutDomain(name string) string {
	isOurs := func(domain string) bool {
		return slices.ContainsFunc(c.config.Domains, func(ours string) bool { return strings.EqualFold(ours, domain) })
	}
	if domain, rest, found := strings.Cut(name, `\`); found && isOurs(domain) {
		return rest
	}
	namesAreUPNs := strings.EqualFold(c.schema.name, "userPrincipalName")
	if rest, domain, found := strings.Cut(name, "@"); found && isOurs(domain) && !namesAreUPNs {
		return rest
	}
	return name
}

// ByGUID returns the user whose ID ends in guid.
func (c *Client) ByGUID(ctx context.Context, guid string) (Entry, error) {
	raw, err := hex.DecodeString(guid)
	if err != nil {
		return Entry{}, ErrNoSuchUser
	}
	if !c.config.ActiveDirectory {
		raw = []byte(formatUUID(raw))
	}
	return c.findOne(ctx, equals(c.schema.guid, string(raw)))
}

func equals(attribute, value string) string {
	return "(" + attribute + "=" + ldap.EscapeFilter(value) + ")"
}

// findOne returns the user whom filter finds, if it finds exactly one and nobody else has the same
// name. A forest can repeat a name in each domain, and OpenLDAP a uid anywhere.
func (c *Client) findOne(ctx context.Context, filter string) (Entry, error) {
	found, err := c.searchUsers(ctx, filter, c.schema.attributes()...)
	if err != nil {
		return Entry{}, err
	}
	if len(found) != 1 {
		return Entry{}, ErrNoSuchUser
	}
	if byName := equals(c.schema.name, found[0].GetEqualFoldAttributeValue(c.schema.name)); byName != filter {
		namesakes, err := c.searchUsers(ctx, byName, noAttributes)
		if err != nil {
			return Entry{}, err
		}
		if len(namesakes) != 1 {
			return Entry{}, ErrNoSuchUser
		}
	}
	return c.read(ctx, found[0])
}

func (c *Client) searchUsers(ctx context.Context, filter string, attributes ...string) ([]*ldap.Entry, error) {
	return c.search(ctx, c.config.BaseDN, ldap.ScopeWholeSubtree, "(&"+c.schema.userFilter+filter+")", attributes...)
}

// Each visits all the users.
func (c *Client) Each(ctx context.Context, visit func(model.User) error) error {
	found, err := c.searchUsers(ctx, "("+c.schema.name+"=*)", c.schema.attributes()...)
	if err != nil {
		return err
	}
	for _, raw := range found {
		entry, err := c.read(ctx, raw)
		if errors.Is(err, ErrNoSuchUser) {
			continue
		}
		if err != nil {
			return err
		}
		if err := visit(entry.User); err != nil {
			return err
		}
	}
	return nil
}

func (c *Client) search(
	ctx context.Context, base string, scope int, filter string, attributes ...string,
) (found []*ldap.Entry, err error) {
	const pageSize = 500 // The default limit of OpenLDAP, and half that of Active Directory.
	err = c.searches.use(ctx, func(connection *ldap.Conn) error {
		request := ldap.NewSearchRequest(base, scope, ldap.NeverDerefAliases, 0, 0, false, filter, attributes, nil)
		result, err := connection.SearchWithPaging(request, pageSize)
		if ldap.IsErrorWithCode(err, ldap.LDAPResultSizeLimitExceeded) {
			return fmt.Errorf("searching %q: %w; in OpenLDAP, give the service account size.prtotal=unlimited",
				base, err)
		}
		if err != nil {
			return fmt.Errorf("searching %q: %w", base, err)
		}
		found = result.Entries
		return nil
	})
	return found, c.outage(err)
}

// Bind asks whether text is the entry's password. An error is an outage.
func (c *Client) Bind(ctx context.Context, entry Entry, text string) (Verdict, error) {
	if text == "" {
		return WrongPassword, nil // RFC 4513 §5.1.2: servers may accept that, as an anonymous bind.
	}
	if len(text) > password.MaxBytes {
		return WrongPassword, nil // A server would hang up on it, which would count as an outage.
	}
	err := c.binds.use(ctx, func(connection *ldap.Conn) error { return connection.Bind(entry.DN, text) })
	if ldap.IsErrorAnyOf(err, ldap.LDAPResultInvalidCredentials, ldap.LDAPResultInappropriateAuthentication,
		ldap.LDAPResultConstraintViolation) {
		return verdictOf(err), nil
	}
	if err != nil {
		return "", c.outage(err)
	}
	return Accepted, nil
}
