package sso

import (
	"log/slog"
	"slices"
	"strings"

	"example.com/cardbridge/internal/server/visit"
	"example.com/cardbridge/internal/service/audit"
	"example.com/cardbridge/internal/wire/trustmsg"
	"example.com/cardbridge/internal/xml/xmltree"
	"example.com/cardbridge/tokens"
)

// passiveTokenTypes leaves out the types of Information Cards, which bring rules of their own.
var passiveTokenTypes = []tokens.Type{
	tokens.TypeSAML11, tokens.TypeSAML11WSS, tokens.TypeSAML20, tokens.TypeSAML20WSS, tokens.TypeJWT,
}

// requestedTokenType returns the TokenType in a WS-Federation request's wreq, or "". Anyone can write a wreq, so
// nothing else in it counts, and a wreqptr is never fetched.
func (v request) requestedTokenType() (tokens.Type, error) {
	if v.Form.Has("wreqptr") {
		v.logIgnored("wreqptr")
	}
	text := v.Form.Get("wreq")
	if text == "" {
		return "", nil
	}
	rst, err := xmltree.Parse([]byte(text), v.Config.Settings.Limits())
	if err != nil {
		return "", visit.BadMessagef("wreq cannot be read: %w", err)
	}
	dialect, isTrust := trustmsg.DialectOf(rst)
	if !isTrust || rst.Tag != "RequestSecurityToken" {
		return "", visit.BadMessagef("wreq is not a WS-Trust RequestSecurityToken")
	}
	var r xmltree.Reader
	tokenType := tokens.Type(r.Text(r.Optional(rst, dialect.Namespace(), "TokenType")))
	if r.Err() != nil {
		return "", visit.BadMessagef("wreq cannot be read: %w", r.Err())
	}
	if tokenType != "" && !slices.Contains(passiveTokenTypes, tokenType) {
		return "", visit.BadMessagef("wreq asks for the token type %.200q, which is not SAML 1.1, SAML 2.0 or JWT",
			tokenType)
	}
	var ignored []string
	for _, child := range xmltree.Children(rst) {
		if child.Tag != "TokenType" && child.Tag != "RequestType" {
			ignored = append(ignored, child.Tag)
		}
	}
	if len(ignored) > 0 {
		v.logIgnored("wreq: " + strings.Join(ignored, ", "))
	}
	return tokenType, nil
}

func (v request) logIgnored(part string) {
	v.Audit.For(v.R).Line(slog.LevelInfo, "part of a request ignored", audit.Clipped("part", part))
}
