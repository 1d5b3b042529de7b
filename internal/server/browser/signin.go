package browser

import (
	"cmp"
	"errors"
	"log/slog"
	"net/http"
	"net/url"
	"strings"

	"example.com/cardbridge/internal/base/loopback"
	"example.com/cardbridge/internal/base/web"
	"example.com/cardbridge/internal/core/issuer"
	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/data/registry"
	"example.com/cardbridge/internal/server/audit"
	"example.com/cardbridge/internal/server/peer"
	"example.com/cardbridge/internal/server/session"
	"example.com/cardbridge/internal/service/authn"
	"example.com/cardbridge/internal/wire/samlp"
)

const cardField = "xmlToken"

type signInPage struct {
	Action, Address, Service, Username, Error string
	Certificate, Kerberos, Cards              bool
	Providers                                 []model.TrustedIssuer
}

func (v *visit) showSignIn(f flow, status int, problem error) error {
	action, err := v.signInURL(f)
	if err != nil {
		return err
	}
	page := signInPage{Action: action, Address: v.URL(action), Username: v.Form.Get("username"), Certificate: peer.Certificate(v.R) != nil, Kerberos: v.Config.Kerberos != nil}
	if problem != nil {
		page.Error = web.Sentence(problem)
	}
	if party, isFlow := v.Config.RelyingParty(f.Party); isFlow {
		page.Service, page.Cards, page.Providers = party.EntityID, true, v.providersFor(f, party)
	}
	web.RenderLeaving(v.W, pages, status, "sign-in", page)
	return nil
}

func (v *visit) signIn() error {
	f, err := v.currentFlow()
	if err != nil {
		return err
	}
	if v.R.Method != http.MethodPost {
		return v.proceed(f)
	}
	// Another site could sign a visitor in as someone else. A selector's own page is on loopback.
	origin, _ := url.Parse(v.R.Header.Get("Origin"))
	if fromSelector := v.Form.Has(cardField) && origin != nil && loopback.IsHost(origin.Hostname()); !fromSelector && web.CrossOrigin(v.R) {
		return &samlp.Status{Message: "The form was posted from another site"}
	}
	if v.Form.Has("provider") {
		return v.chooseProvider(f)
	}
	principal, err := v.authenticate()
	if failure, failed := errors.AsType[*authn.Failure](err); failed {
		v.LogRefused("FailedAuthentication", err)
		return v.showSignIn(f, http.StatusUnauthorized, failure.ForCaller("the user name, password, certificate, ticket or card was not accepted"))
	} else if errors.Is(err, errNoTicket) {
		v.W.Header().Set("WWW-Authenticate", "Negotiate")
		return v.showSignIn(f, http.StatusUnauthorized, err)
	} else if err != nil {
		return err
	}
	return v.startSession(f, principal, nil)
}

func (v *visit) startSession(f flow, principal model.Principal, upstream *model.Participant) error {
	login, err := session.Start(v.Node, v.W, v.R, principal, upstream)
	if err != nil {
		return err
	}
	v.Audit.For(v.R).Line(slog.LevelInfo, "signed in", audit.Clipped("user", principal.Name), slog.String("sign_in", string(principal.SignIn)))
	return v.complete(f, login)
}

var errNoTicket = errors.New("your browser sent no Kerberos ticket")

func (v *visit) authenticate() (model.Principal, error) {
	switch method := v.Form.Get("method"); {
	case method == "certificate" && peer.Certificate(v.R) != nil:
		return v.Authenticator.Certificate(v.Ctx, peer.Certificate(v.R), model.ByTLS)
	case method == "kerberos" && v.Config.Kerberos != nil:
		return v.byKerberos()
	case v.Form.Has(cardField):
		return v.byCard()
	}
	return v.byPassword(strings.TrimSpace(v.Form.Get("username")), v.Form.Get("password"))
}

func (v *visit) byPassword(name, password string) (model.Principal, error) {
	return v.Authenticator.Password(v.Ctx, v.Config.Settings, authn.Login{Name: name, Password: password, Address: peer.Address(v.R)})
}

func (v *visit) byKerberos() (model.Principal, error) {
	token, _ := peer.Negotiate(v.R) // A damaged one is none.
	if token == nil {
		return model.Principal{}, errNoTicket
	}
	var uses authn.Uses
	ticket, err := authn.AcceptTicket(v.Config, token, peer.Address(v.R), &uses)
	if err == nil {
		err = uses.Record(v.Ctx, v.Store)
	}
	if err != nil {
		return model.Principal{}, err
	}
	return v.Authenticator.Kerberos(v.Ctx, v.Config.Settings, ticket)
}

// byCard takes a token that one of our managed cards got for this page.
func (v *visit) byCard() (principal model.Principal, err error) {
	b := v.Bridge(v.Config)
	token, err := b.Own(v.Ctx, []byte(v.Form.Get(cardField)), v.URL(registry.SignInPath))
	if err == nil {
		principal, err = b.Principal(v.Ctx, token)
	}
	if err == nil {
		err = b.Uses.Record(v.Ctx, v.Store)
	}
	if refusal, decided := errors.AsType[*issuer.Refusal](err); decided {
		return principal, &authn.Failure{Cause: cmp.Or(refusal.Cause, refusal.Message)}
	}
	principal.Source = nil // The token only carried the sign-in here.
	return principal, err
}
