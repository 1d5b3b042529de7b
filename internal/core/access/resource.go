package access

import (
	"errors"
	"net/url"
	"path"
	"regexp"
	"strings"
	"unicode"
	"unicode/utf8"
)

// A resource is a URI in the one spelling that policies see (X.1141 §8.1.7.4).
type resource struct{ url, host, path, query string }

// normalise returns the canonical form of a URI. It refuses spellings that servers read in different ways,
// because the policy could then judge one resource while the server serves another.
func normalise(text string) (resource, error) {
	u, err := url.Parse(text)
	if err != nil || u.Scheme == "" || u.User != nil || strings.HasPrefix(u.Scheme, "http") && u.Hostname() == "" {
		return resource{}, errors.New("the resource must be an absolute URI, without a user name")
	}
	query := escapes.ReplaceAllStringFunc(u.RawQuery, normalEscape)
	if u.Opaque != "" {
		return resource{url: u.Scheme + ":" + u.Opaque, query: query}, nil
	}
	if strings.Contains(strings.ToLower(u.RawPath), "%2f") || strings.ContainsAny(u.Path, `\;`) ||
		!utf8.ValidString(u.Path) || strings.ContainsFunc(u.Path, unicode.IsControl) {
		return resource{}, errors.New(
			"the resource's path has an encoded slash, a backslash, a semicolon or a control character")
	}
	host := strings.TrimSuffix(strings.ToLower(u.Hostname()), ".")
	if strings.Contains(host, ":") {
		host = "[" + host + "]"
	}
	if port := strings.TrimLeft(u.Port(), "0"); port != "" && u.Scheme+port != "http80" && u.Scheme+port != "https443" {
		host += ":" + port
	}
	clean := path.Clean("/" + u.Path)
	// path.Clean drops the slash that ends a folder's name.
	last := u.Path[strings.LastIndexByte(u.Path, '/')+1:]
	if clean != "/" && (last == "" || last == "." || last == "..") {
		clean += "/"
	}
	normal := url.URL{Scheme: u.Scheme, Host: host, Path: clean}
	return resource{url: normal.String(), host: host, path: clean, query: query}, nil
}

var (
	escapes    = regexp.MustCompile(`%[[:xdigit:]]{2}`)
	unreserved = regexp.MustCompile(`^[\w.~-]$`)
)

// normalEscape follows RFC 3986 §6.2.2.
func normalEscape(escape string) string {
	if text, err := url.PathUnescape(escape); err == nil && unreserved.MatchString(text) {
		return text
	}
	return strings.ToUpper(escape)
}
