package model

import (
	"fmt"
	"net/url"
	"strings"
	"unicode"

	"example.com/cardbridge/internal/xml/xmltree"
)

// maxEntityID is the limit of X.1141 §8.7.3.6.
const maxEntityID = 1024

// EntityKey returns the form under which entity IDs are the same. As in AD FS,
// the case of a URL's scheme and host and its trailing slash do not count.
func EntityKey(entityID string) string {
	scheme, rest, isURL := strings.Cut(entityID, "://")
	if !isURL {
		return entityID
	}
	end := strings.IndexAny(rest, "/?#")
	if end < 0 {
		end = len(rest)
	}
	return asciiLower(scheme+"://"+rest[:end]) + strings.TrimSuffix(rest[end:], "/")
}

// WebOrigin returns the scheme, host and port of a URL, or "" for anything else.
func WebOrigin(address string) string {
	u, err := url.Parse(address)
	if err != nil || u.Host == "" || u.User != nil || strings.ContainsAny(u.Host, " ;,'") {
		return ""
	}
	return strings.ToLower(u.Scheme + "://" + u.Host)
}

// asciiLower is not strings.ToLower, which would turn the Kelvin sign into k.
func asciiLower(s string) string {
	return strings.Map(func(r rune) rune {
		if 'A' <= r && r <= 'Z' {
			return unicode.ToLower(r)
		}
		return r
	}, s)
}

// CheckEntityID refuses a name that cannot stand in a token as it is.
func CheckEntityID(entityID string) error {
	unusable := func(r rune) bool { return unicode.IsSpace(r) || unicode.IsControl(r) }
	hasBadCharacter := strings.ContainsFunc(entityID, unusable) || xmltree.CheckText(entityID) != nil
	if entityID == "" || len(entityID) > maxEntityID || hasBadCharacter {
		return fmt.Errorf("the entity ID %.80q must be a URI of 1 to %d bytes, without white space",
			entityID, maxEntityID)
	}
	return nil
}
