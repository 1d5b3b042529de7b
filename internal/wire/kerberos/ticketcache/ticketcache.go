// Package ticketcache gets Kerberos service tickets for the person who ran kinit.
package ticketcache

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"regexp"
	"strings"

	"github.com/jcmturner/gokrb5/v8/client"
	"github.com/jcmturner/gokrb5/v8/config"
	"github.com/jcmturner/gokrb5/v8/credentials"
	"github.com/jcmturner/gokrb5/v8/gssapi"
	"github.com/jcmturner/gokrb5/v8/spnego"
)

// Token returns a GSS-API token for the service HTTP/host. It reads the files
// that KRB5CCNAME and KRB5_CONFIG name, or else MIT's defaults.
func Token(_ context.Context, host string) ([]byte, error) {
	path := strings.TrimPrefix(cmp.Or(os.Getenv("KRB5CCNAME"), fmt.Sprint("/tmp/krb5cc_", os.Getuid())), "FILE:")
	cache, err := loadCache(path)
	if err != nil {
		return nil, fmt.Errorf("no Kerberos ticket in a file cache; run kinit: %w", err)
	}
	realms, err := loadConfig(cmp.Or(os.Getenv("KRB5_CONFIG"), "/etc/krb5.conf"))
	if realms == nil {
		return nil, fmt.Errorf("reading the Kerberos configuration: %w", err)
	}
	user, err := client.NewFromCCache(cache, realms)
	if err != nil {
		return nil, err
	}
	ticket, key, err := user.GetServiceTicket("HTTP/" + host)
	if err != nil {
		return nil, fmt.Errorf("getting a ticket for HTTP/%s: %w", host, err)
	}
	flags := []int{gssapi.ContextFlagInteg, gssapi.ContextFlagConf}
	token, err := spnego.NewKRB5TokenAPREQ(user, ticket, key, flags, nil)
	if err != nil {
		return nil, err
	}
	return token.Marshal()
}

func loadCache(path string) (cache *credentials.CCache, err error) {
	defer func() {
		if recover() != nil { // gokrb5 slices without checking the length.
			err = fmt.Errorf("%s is empty or damaged", path)
		}
	}()
	return credentials.LoadCCache(path)
}

// gokrb5 refuses MIT's value "fallback", and the host's name is used here as it is given.
var canonicalizeSetting = regexp.MustCompile(`(?m)^\s*dns_canonicalize_hostname\s*=.*$`)

func loadConfig(path string) (*config.Config, error) {
	text, err := os.ReadFile(path) //nolint:gosec // The person names their own file.
	if err != nil {
		return nil, err
	}
	return config.NewFromString(string(canonicalizeSetting.ReplaceAll(text, nil)))
}
