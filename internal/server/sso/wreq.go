package sso

import (
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"strings"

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
func (v request) requestedTokenType() tokens.Type {
	if v.Form.Has("wreqptr") {
		v.logIgnored("wreqptr")
	}
	text := v.Form.Get("wreq")
	if text == "" {
		return ""
	}
	tokenType, ignored, err := readWreq(text, v.Config.Settings.Limits())
	if err != nil {
		// Sites that send such a wreq have always been served.
		v.logIgnored("wreq: " + err.Error())
	} else if len(ignored) > 0 {
		v.logIgnored("wreq: " + strings.Join(ignored, ", "))
	}
	return tokenType
}

// readWreq returns the token type that text asks for, and the names of its other parameters.
func readWreq(text string, limits xmltree.Options) (tokenType tokens.Type, ignored []string, err error) {
	rst, err := xmltree.Parse([]byte(text), limits)
	if err != nil {
		return "", nil, fmt.Errorf("it cannot be read: %w", err)
	}
	dialect, isTrust := trustmsg.DialectOf(rst)
	if !isTrust || rst.Tag != "RequestSecurityToken" {
		return "", nil, errors.New("it is not a WS-Trust RequestSecurityToken")
	}
	var r xmltree.Reader
	tokenType = tokens.Type(r.Text(r.Optional(rst, dialect.Namespace(), "TokenType")))
	if r.Err() != nil {
		return "", nil, fmt.Errorf("it cannot be read: %w", r.Err())
	}
	if tokenType != "" && !slices.Contains(passiveTokenTypes, tokenType) {
		return "", nil, fmt.Errorf("its token type is not SAML 1.1, SAML 2.0 or JWT, but %.200q", tokenType)
	}
	for _, child := range xmltree.Children(rst) {
		if child.Tag != "TokenType" && child.Tag != "RequestType" {
			ignored = append(ignored, child.Tag)
		}
	}
	return tokenType, ignored, nil
}

func (v request) logIgnored(part string) {
	v.Audit.For(v.R).Line(slog.LevelInfo, "part of a request ignored", audit.Clipped("part", part))
}
