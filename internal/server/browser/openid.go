package browser

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"net/http"
	"strconv"
	"strings"

	"golang.org/x/oauth2"

	"example.com/cardbridge/internal/jwt"
	"example.com/cardbridge/internal/metadata"
	"example.com/cardbridge/internal/model"
	"example.com/cardbridge/internal/server/samlhttp"
	"example.com/cardbridge/internal/store"
)

func (v *visit) openIDConfig(client model.OpenIDClient) *oauth2.Config {
	style := oauth2.AuthStyleInHeader // Left to guess, the library would send a code twice.
	if client.SecretInBody {
		style = oauth2.AuthStyleInParams
	}
	return &oauth2.Config{
		ClientID: client.ID, RedirectURL: v.URL(CallbackPath), Scopes: []string{"openid", "profile", "email"},
		Endpoint: oauth2.Endpoint{AuthURL: client.AuthorizationURL, TokenURL: client.TokenURL, AuthStyle: style},
	}
}

// goToOpenID starts the authorization code flow, with PKCE.
func (v *visit) goToOpenID(f flow, provider model.TrustedIssuer) error {
	state, trip := rand.Text(), excursion{f, provider.EntityID, rand.Text(), oauth2.GenerateVerifier()}
	options := []oauth2.AuthCodeOption{oauth2.S256ChallengeOption(trip.Verifier), oauth2.SetAuthURLParam("nonce", trip.Nonce)}
	if !f.Since.IsZero() {
		options = append(options, oauth2.SetAuthURLParam("max_age", strconv.Itoa(int(f.Started.Sub(f.Since).Seconds()))))
	}
	if f.Request.Passive {
		options = append(options, oauth2.SetAuthURLParam("prompt", "none"))
	}
	if err := v.park(state, trip); err != nil {
		return err
	}
	http.Redirect(v.W, v.R, v.openIDConfig(provider.OpenID).AuthCodeURL(state, options...), http.StatusSeeOther)
	return nil
}

func (v *visit) openIDAnswer() error {
	trip, provider, err := v.resume(v.Form.Get("state"))
	switch failure := v.Form.Get("error"); {
	case err != nil:
		return err
	case trip.Nonce == "" || cmp.Or(v.Form.Get("iss"), provider.EntityID) != provider.EntityID: // RFC 9207
		return samlhttp.Refusef("the answer is not from the provider that was asked")
	case failure != "":
		return v.upstreamFailed(trip.Flow, strings.HasSuffix(failure, "_required"), errors.New(failure))
	}
	config := v.openIDConfig(provider.OpenID)
	if config.ClientSecret, err = store.Unseal[string](v.Store, model.OpenIDSecret, provider.OpenID.Secret); err != nil {
		return err
	}
	ctx := context.WithValue(v.Ctx, oauth2.HTTPClient, metadata.Client(model.X509(provider.OpenID.Roots)...))
	answer, err := config.Exchange(ctx, v.Form.Get("code"), oauth2.VerifierOption(trip.Verifier))
	if refusal, answered := errors.AsType[*oauth2.RetrieveError](err); answered {
		return v.upstreamFailed(trip.Flow, false, errors.New(cmp.Or(refusal.ErrorCode, refusal.Response.Status))) // Its body may repeat the secret.
	} else if err != nil {
		return err
	}
	idToken, _ := answer.Extra("id_token").(string)
	b := v.Bridge(v.Config)
	token, err := b.Answer(v.Ctx, []byte(idToken), provider.EntityID, provider.OpenID.ID)
	if err != nil {
		return err
	}
	if nonce, party := jwt.OpenIDBinding(idToken); nonce != trip.Nonce || cmp.Or(party, provider.OpenID.ID) != provider.OpenID.ID {
		return samlhttp.Refusef("the ID token answers another request")
	}
	return v.welcome(trip.Flow, b, token, nil)
}
