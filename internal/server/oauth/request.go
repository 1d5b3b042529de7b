package oauth

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"example.com/cardbridge/internal/core/issuer"
	"example.com/cardbridge/internal/core/refusal"
	"example.com/cardbridge/internal/server/peer"
	"example.com/cardbridge/internal/service/issuing"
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

// readOrder fills x.order, and returns the type of token to issue.
func (x *exchange) readOrder(ctx context.Context) (issuedType string, err error) {
	grantType := x.form.Get("grant_type")
	if grantType != exchangeGrant && grantType != samlBearerGrant {
		return "", refusal.New(refusal.UnknownOperation,
			"The grant_type must be %s or %s.", exchangeGrant, samlBearerGrant)
	}
	issuedType = cmp.Or(x.form.Get("requested_token_type"), accessTokenType)
	version := versionOf(issuedType)
	if version == "" || issuedType == typePrefix+"id_token" {
		return "", refusal.New(refusal.BadMessage,
			"The requested_token_type must be saml1, saml2, jwt or access_token, after %s.", typePrefix)
	}
	terms := &x.order.Terms
	terms.Client = &x.client
	terms.TokenType = version.Type()
	terms.Key.Type = proofkeys.Bearer
	terms.AppliesTo, err = x.target()
	if err != nil {
		return "", err
	}
	switch {
	case grantType == samlBearerGrant:
		err = x.signIn(ctx, "assertion")
	case x.form.Has("actor_token"):
		err = x.delegate(ctx)
	default:
		err = x.signIn(ctx, "subject_token")
	}
	return issuedType, err
}

// target returns the one relying party that the token is for.
func (x *exchange) target() (string, error) {
	names := slices.Concat(x.form["audience"], x.form["resource"])
	if scope := x.form.Get("scope"); scope != "" {
		// Clients of the RFC 7522 grant have no other place to name it.
		if _, registered := x.Config.RelyingParty(scope); !registered {
			return "", refusal.New(refusal.UnknownScope,
				"There are no scopes here other than the names of relying parties.")
		}
		names = append(names, scope)
	}
	if len(names) == 0 && len(x.client.Parties) == 1 {
		names = x.client.Parties
	}
	if len(names) == 0 {
		names = strings.Fields(x.Config.Settings.DefaultRP)
	}
	if len(slices.Compact(slices.Clone(names))) != 1 {
		return "", refusal.New(refusal.InvalidScope, "Name exactly one relying party, as audience or resource.")
	}
	return names[0], nil
}

// signIn takes the token in a parameter as the caller's credential. A TLS client certificate can prove its key.
func (x *exchange) signIn(ctx context.Context, parameter string) error {
	data, version, err := x.token(parameter)
	if err != nil {
		return err
	}
	token, err := x.Bridge.VerifyCredential(ctx, data, x.http.TLS)
	if err != nil {
		return err
	}
	if token.Version != version {
		return refusal.New(refusal.Unusable, "The %s is not of the type that the request states.", parameter)
	}
	x.order.Caller.Principal, err = x.Bridge.Principal(ctx, token)
	return err
}

// delegate is WS-Trust's ActAs: the actor signs in, and the subject's token may be one that was sent to the actor.
func (x *exchange) delegate(ctx context.Context) error {
	if err := x.signIn(ctx, "actor_token"); err != nil {
		return err
	}
	if certificate := peer.Certificate(x.http); certificate != nil {
		x.order.Caller.Keys = []proofkeys.Key{proofkeys.FromCertificate(certificate)}
	}
	data, version, err := x.token("subject_token")
	x.order.For = &issuing.Subject{Mode: issuer.ActAs, Token: data, Version: version}
	return err
}

// token returns the token in a parameter, with the format that the request states for it.
func (x *exchange) token(parameter string) ([]byte, tokens.Version, error) {
	data := []byte(x.form.Get(parameter))
	version := versionOf(x.form.Get(parameter + "_type"))
	if parameter == "assertion" {
		version = tokens.SAML20
	}
	if len(data) == 0 || version == "" {
		return nil, "", refusal.New(refusal.BadMessage,
			"The request needs %s, of the type saml1, saml2 or jwt.", parameter)
	}
	// A whole SOAP message could bring a proof that was made for another purpose.
	if found, err := carrier.Open(data, x.Config.Settings.Limits()); err == nil && found.Envelope != nil {
		return nil, "", refusal.New(refusal.Unusable, "The %s must be a token alone.", parameter)
	}
	return data, version, nil
}
