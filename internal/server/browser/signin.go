package browser

import (
	"cmp"
	"crypto/x509"
	"errors"
	"log/slog"
	"net/http"
	"net/url"
	"strings"

	"example.com/cardbridge/internal/authn"
	"example.com/cardbridge/internal/issuer"
	"example.com/cardbridge/internal/loopback"
	"example.com/cardbridge/internal/model"
	"example.com/cardbridge/internal/registry"
	"example.com/cardbridge/internal/samlp"
	"example.com/cardbridge/internal/server/audit"
	"example.com/cardbridge/internal/server/peer"
	"example.com/cardbridge/internal/server/session"
	"example.com/cardbridge/internal/web"
	"example.com/cardbridge/internal/xmltree"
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
	page := signInPage{Action: action, Address: v.url(action), Username: v.form.Get("username"), Certificate: v.clientCertificate() != nil, Kerberos: v.config.Kerberos != nil}
	if problem != nil {
		page.Error = web.Sentence(problem)
	}
	if party, isFlow := v.config.RelyingParty(f.Party); isFlow {
		page.Service, page.Cards, page.Providers = party.EntityID, true, v.providersFor(f, party)
	}
	web.RenderLeaving(v.w, pages, status, "sign-in", page)
	return nil
}

func (v *visit) signIn() error {
	f, err := v.currentFlow()
	if err != nil {
		return err
	}
	if v.r.Method != http.MethodPost {
		return v.proceed(f)
	}
	// Another site could sign a visitor in as someone else. A selector's own page is on loopback.
	origin, _ := url.Parse(v.r.Header.Get("Origin"))
	if fromSelector := v.form.Has(cardField) && origin != nil && loopback.IsHost(origin.Hostname()); !fromSelector && web.CrossOrigin(v.r) {
		return &samlp.Status{Message: "The form was posted from another site"}
	}
	if v.form.Has("provider") {
		return v.chooseProvider(f)
	}
	principal, err := v.authenticate()
	if failure, failed := errors.AsType[*authn.Failure](err); failed {
		v.logRefused("FailedAuthentication", err)
		return v.showSignIn(f, http.StatusUnauthorized, failure.ForCaller("the user name, password, certificate, ticket or card was not accepted"))
	} else if errors.Is(err, errNoTicket) {
		v.w.Header().Set("WWW-Authenticate", "Negotiate")
		return v.showSignIn(f, http.StatusUnauthorized, err)
	} else if err != nil {
		return err
	}
	return v.startSession(f, principal, nil)
}

func (v *visit) startSession(f flow, principal model.Principal, upstream *model.Participant) error {
	login, err := session.Start(v.Node, v.w, v.r, principal, upstream)
	if err != nil {
		return err
	}
	v.Audit.For(v.r).Line(slog.LevelInfo, "signed in", audit.Clipped("user", principal.Name), slog.String("sign_in", string(principal.SignIn)))
	return v.complete(f, login)
}

var errNoTicket = errors.New("your browser sent no Kerberos ticket")

func (v *visit) authenticate() (model.Principal, error) {
	switch method := v.form.Get("method"); {
	case method == "certificate" && v.clientCertificate() != nil:
		return v.Authenticator.Certificate(v.ctx, v.clientCertificate(), model.ByTLS)
	case method == "kerberos" && v.config.Kerberos != nil:
		return v.byKerberos()
	case v.form.Has(cardField):
		return v.byCard()
	}
	return v.byPassword(strings.TrimSpace(v.form.Get("username")), v.form.Get("password"))
}

func (v *visit) byPassword(name, password string) (model.Principal, error) {
	return v.Authenticator.Password(v.ctx, v.config.Settings, authn.Login{Name: name, Password: password, Address: peer.Address(v.r)})
}

func (v *visit) clientCertificate() *x509.Certificate {
	if state := v.r.TLS; state != nil && len(state.PeerCertificates) > 0 {
		return state.PeerCertificates[0]
	}
	return nil
}

func (v *visit) byKerberos() (model.Principal, error) {
	encoded, found := strings.CutPrefix(v.r.Header.Get("Authorization"), "Negotiate ")
	if !found {
		return model.Principal{}, errNoTicket
	}
	token, _ := xmltree.DecodeBase64(encoded) // Then it is no ticket.
	ticket, err := v.config.Kerberos.Accept(token, peer.Address(v.r), v.config.Settings.ClockSkew)
	if err != nil {
		return model.Principal{}, &authn.Failure{Cause: err.Error()}
	}
	var uses authn.Uses
	uses.Add("kerberos "+ticket.Fingerprint, ticket.UsableUntil)
	if err := uses.Record(v.ctx, v.Store); err != nil {
		return model.Principal{}, err
	}
	return v.Authenticator.Kerberos(v.ctx, v.config.Settings, ticket)
}

// byCard takes a token that one of our managed cards got for this page.
func (v *visit) byCard() (principal model.Principal, err error) {
	b := v.Bridge(v.config)
	token, err := b.Own(v.ctx, []byte(v.form.Get(cardField)), v.url(registry.SignInPath))
	if err == nil {
		principal, err = b.Principal(v.ctx, token)
	}
	if err == nil {
		err = b.Uses.Record(v.ctx, v.Store)
	}
	if refusal, decided := errors.AsType[*issuer.Refusal](err); decided {
		return principal, &authn.Failure{Cause: cmp.Or(refusal.Cause, refusal.Message)}
	}
	principal.Source = nil // The token only carried the sign-in here.
	return principal, err
}
