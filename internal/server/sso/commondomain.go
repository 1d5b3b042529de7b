package sso

import (
	"fmt"
	"net/url"
	"slices"
	"strings"

	"example.com/cardbridge/internal/xml/xmltree"
)

// setCommonDomainCookie makes this the latest identity provider in the list (X.1141 §11.4.3.1).
func (v request) setCommonDomainCookie() {
	const name = "_saml_idp"
	s := v.Config.Settings
	if s.CommonDomain == "" {
		return
	}
	ours := xmltree.EncodeBase64([]byte(s.EntityID))
	var others []string
	if cookie, err := v.R.Cookie(name); err == nil {
		list, _ := url.QueryUnescape(cookie.Value) // A damaged list is dropped.
		others = slices.DeleteFunc(strings.Fields(list), func(entry string) bool { return entry == ours })
	}
	value := strings.ReplaceAll(url.QueryEscape(strings.Join(append(others, ours), " ")), "+", "%20")
	// The header is written directly, since net/http drops the leading period that the profile asks for.
	domain := "." + strings.TrimPrefix(s.CommonDomain, ".")
	v.W.Header().Add("Set-Cookie", fmt.Sprintf("%s=%s; Path=/; Domain=%s; Secure; SameSite=None", name, value, domain))
}
