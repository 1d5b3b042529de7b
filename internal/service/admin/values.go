package admin

import (
	"cmp"
	"fmt"
	"strings"
	"time"

	"example.com/cardbridge/internal/base/algorithm"
	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/core/settings"
	"example.com/cardbridge/tokens"
)

// FormatName returns what admins call a version.
func FormatName(version tokens.Version) string {
	switch version {
	case tokens.SAML20:
		return "saml20"
	case tokens.JWT:
		return "jwt"
	}
	return "saml11"
}

// ParseFormat is the inverse of FormatName. It also takes the URI of a token type.
func ParseFormat(text string) (tokens.Version, error) {
	for _, version := range []tokens.Version{tokens.SAML11, tokens.SAML20, tokens.JWT} {
		if strings.EqualFold(text, FormatName(version)) || tokens.Type(text).Version() == version {
			return version, nil
		}
	}
	return "", fmt.Errorf("the token type %.100q is not saml11, saml20 or jwt, or one of their URIs", text)
}

var nameFormats = map[string]string{
	"":            "",
	"unspecified": "",
	"persistent":  tokens.FormatPersistent,
	"transient":   tokens.FormatTransient,
	"email":       tokens.FormatEmail,
	"x509":        tokens.FormatX509,
	"windows":     tokens.FormatWindows,
	"kerberos":    tokens.FormatKerberos,
}

// ParseNameFormat returns the URI of a format of name identifier, or "" for unspecified. It takes the URI too.
func ParseNameFormat(text string) (string, error) {
	for name, uri := range nameFormats {
		if strings.EqualFold(text, name) || text == uri {
			return uri, nil
		}
	}
	const known = "unspecified, persistent, transient, email, x509, windows or kerberos"
	return "", fmt.Errorf("the name format %.100q is not %s", text, known)
}

// ParseAlgorithms returns the profile with this name, in any letter case.
func ParseAlgorithms(text string) (algorithm.Profile, error) {
	var profile algorithm.Profile
	err := profile.UnmarshalText([]byte(strings.ToLower(text)))
	return profile, err
}

func parseKeyReference(text string) (model.KeyReference, error) {
	return model.ParseKeyReference(strings.ToLower(text))
}

// parseQuirk leaves unknown quirks to the record's own validation, which lists the known ones.
func parseQuirk(text string) (model.Quirk, error) { return model.Quirk(strings.ToLower(text)), nil }

func quirkName(quirk model.Quirk) string { return string(quirk) }

// parseDuration takes "" for zero, which in a record means the default.
func parseDuration(text string) (time.Duration, error) { return time.ParseDuration(cmp.Or(text, "0")) }

// formatDuration is the inverse of parseDuration.
func formatDuration(duration time.Duration) string {
	return when(duration != 0, settings.FormatDuration(duration))
}
