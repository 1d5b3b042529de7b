package oauth

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"example.com/cardbridge/internal/core/issuer"
	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/server/peer"
	"example.com/cardbridge/internal/service/bridge"
	"example.com/cardbridge/internal/wire/carrier"
	"example.com/cardbridge/proofkeys"
	"example.com/cardbridge/tokens"
)

const (
	exchangeGrant   = "urn:ietf:params:oauth:grant-type:token-exchange"
	samlBearerGrant = "urn:ietf:params:oauth:grant-type:saml2-bearer"

	typePrefix      = "urn:ietf:params:oauth:token-type:"
	accessTokenType = typePrefix + "access_token"
)

// versionOf returns the format behind a token type of RFC 8693 §3, or "".
func versionOf(tokenType string) tokens.Version {
	switch tokenType {
	case typePrefix + "saml1":
		return tokens.SAML11
	case typePrefix + "saml2":
		return tokens.SAML20
	case typePrefix + "jwt", typePrefix + "id_token", accessTokenType:
		return tokens.JWT
	}
	return ""
}

// readRequest fills x.request, and returns the type of token to issue.
func (x *exchange) readRequest(ctx context.Context) (issuedType string, err error) {
	grantType := x.form.Get("grant_type")
	if grantType != exchangeGrant && grantType != samlBearerGrant {
		return "", fail(unsupportedGrant, "The grant_type must be %s or %s.", exchangeGrant, samlBearerGrant)
	}
	issuedType = cmp.Or(x.form.Get("requested_token_type"), accessTokenType)
	version := versionOf(issuedType)
	if version == "" || issuedType == typePrefix+"id_token" {
		return "", fail(invalidRequest, "The requested_token_type must be saml1, saml2, jwt or access_token, after %s.", typePrefix)
	}
	x.request = issuer.Request{Client: &x.client, TokenType: version.Type(), Key: issuer.KeyRequest{Type: proofkeys.Bearer}}
	if x.request.AppliesTo, err = x.target(); err != nil {
		return "", err
	}
	switch {
	case grantType == samlBearerGrant:
		x.request.Principal, err = x.signIn(ctx, "assertion", tokens.SAML20)
	case x.form.Has("actor_token"):
		err = x.delegate(ctx)
	default:
		x.request.Principal, err = x.signIn(ctx, "subject_token", versionOf(x.form.Get("subject_token_type")))
	}
	return issuedType, err
}

// target returns the one relying party that the token is for.
func (x *exchange) target() (string, error) {
	names := slices.Concat(x.form["audience"], x.form["resource"])
	if scope := x.form.Get("scope"); scope != "" {
		// Clients of the RFC 7522 grant have no other place to name it.
		if _, registered := x.config.RelyingParty(scope); !registered {
			return "", fail(invalidScope, "There are no scopes here other than the names of relying parties.")
		}
		names = append(names, scope)
	}
	if len(names) == 0 && len(x.client.Parties) == 1 {
		names = x.client.Parties
	} else if len(names) == 0 {
		names = strings.Fields(x.config.Settings.DefaultRP)
	}
	if len(slices.Compact(slices.Clone(names))) != 1 {
		return "", fail(invalidTarget, "Name exactly one relying party, as audience or resource.")
	}
	if party, _ := x.config.RelyingParty(names[0]); !party.IsIn(x.client.Parties) {
		return "", fail(invalidTarget, "This client may not get tokens for %.200s.", names[0])
	}
	return names[0], nil
}

// signIn takes the token in a parameter as a credential. A TLS client certificate can prove its key.
func (x *exchange) signIn(ctx context.Context, parameter string, version tokens.Version) (model.Principal, error) {
	return x.principal(ctx, parameter, version, func(data []byte) (bridge.Token, error) { return x.bridge.Credential(ctx, data, x.http.TLS) })
}

// delegate is WS-Trust's ActAs: the actor signs in, and the subject's token may be one that was sent to the actor.
func (x *exchange) delegate(ctx context.Context) error {
	actor, err := x.signIn(ctx, "actor_token", versionOf(x.form.Get("actor_token_type")))
	if err != nil {
		return err
	}
	x.request.Delegation = &issuer.Delegation{Mode: issuer.ActAs, Caller: actor}
	var shown []proofkeys.Key
	if certificate := peer.Certificate(x.http); certificate != nil {
		shown = append(shown, proofkeys.FromCertificate(certificate))
	}
	x.request.Principal, err = x.principal(ctx, "subject_token", versionOf(x.form.Get("subject_token_type")),
		func(data []byte) (bridge.Token, error) { return x.bridge.Subject(ctx, data, shown) })
	return err
}

func (x *exchange) principal(ctx context.Context, parameter string, version tokens.Version, verify func([]byte) (bridge.Token, error)) (model.Principal, error) {
	data := []byte(x.form.Get(parameter))
	if len(data) == 0 || version == "" {
		return model.Principal{}, fail(invalidRequest, "The request needs %s, of the type saml1, saml2 or jwt.", parameter)
	}
	// A whole SOAP message could bring a proof that was made for another purpose.
	if found, err := carrier.Open(data, x.config.Settings.Limits()); err == nil && found.Envelope != nil {
		return model.Principal{}, fail(x.badTokenCode(), "The %s must be a token alone.", parameter)
	}
	token, err := verify(data)
	if err != nil {
		return model.Principal{}, badToken{err}
	}
	if token.Version != version {
		return model.Principal{}, fail(x.badTokenCode(), "The %s is not of the type that the request states.", parameter)
	}
	return x.bridge.Principal(ctx, token)
}
