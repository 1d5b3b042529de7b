package settings

import (
	"cmp"
	"net/url"
	"regexp"
	"strings"

	"example.com/cardbridge/internal/base/loopback"
)

// trustPaths matches the paths at which the server takes WS-Trust requests.
var trustPaths = regexp.MustCompile(
	`^(/trust(/x509|/self-issued|/kerberos)?|/adfs/services/trust/(13|2005)/\w[\w.-]*)$`)

// Serves reports whether address is one of this service's WS-Trust endpoints.
// The rest of the host does not count, since another service may live there.
// All the names of loopback count as one.
func (s Settings) Serves(address string) bool {
	ours, _ := url.Parse(s.URL) // Checked when it was set.
	theirs, err := url.Parse(address)
	if err != nil || theirs.Scheme != "https" || !trustPaths.MatchString(theirs.EscapedPath()) {
		return false
	}
	if cmp.Or(theirs.Port(), "443") != cmp.Or(ours.Port(), "443") {
		return false
	}
	bothLoopback := loopback.IsHost(theirs.Hostname()) && loopback.IsHost(ours.Hostname())
	return bothLoopback || strings.EqualFold(theirs.Hostname(), ours.Hostname())
}
