package selector_test

import (
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"example.com/cardbridge/cards"
	"example.com/cardbridge/claims"
	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/secrets/keyfile"
	"example.com/cardbridge/internal/selector"
	"example.com/cardbridge/internal/ststest"
	. "example.com/cardbridge/internal/testenv"
	"example.com/cardbridge/proofkeys"
	"example.com/cardbridge/relyingparty"
	"example.com/cardbridge/tokens"
)

// A world is a token service, a registered HTTPS site, and a selector with a personal card.
type world struct {
	*ststest.Service
	t        *testing.T
	selector selector.Selector
	wallet   selector.Wallet
	siteURL  string
	policy   relyingparty.CardPolicy
	// page, if set, replaces the site's own.
	page     http.HandlerFunc
	posted   string
	identity relyingparty.Identity
	refusal  error
}

func newWorld(t *testing.T) *world {
	t.Helper()
	w := &world{Service: ststest.Start(t), t: t}
	w.policy = relyingparty.CardPolicy{
		Required: []string{claims.GivenName, claims.PPID},
		Optional: []string{claims.Surname, claims.Country},
	}
	template := keyfile.Template{Name: "site", Now: time.Now(), Validity: time.Hour, Hosts: []string{"127.0.0.1"}}
	pair, err := template.Sign(Pair(t, "rp").Key)
	OK(t, err)
	site := httptest.NewUnstartedServer(http.HandlerFunc(w.serveSite))
	site.TLS = &tls.Config{Certificates: []tls.Certificate{pair.TLS()}, ClientAuth: tls.RequestClientCert}
	site.StartTLS()
	t.Cleanup(site.Close)
	w.siteURL = site.URL + "/login"
	w.EditParty(ststest.PlainRP, func(p *model.RelyingParty) {
		p.ReplyURLs = []string{w.siteURL}
		p.Release = append(p.Release, claims.PPID)
	})
	w.EditUser("alice", func(u *model.User) {
		u.Certificates = []model.Certificate{{Certificate: Pair(t, "ec").Certificate}}
	})

	w.selector = selector.Selector{
		Roots:       w.Roots.Clone(),
		Certificate: new(Pair(t, "ec").TLS()),
		Language:    "en",
		Now:         w.Clock.Now,
	}
	w.selector.Roots.AddCert(pair.Certificate)
	var values claims.Set
	values.Add(claims.GivenName, "Ali")
	values.Add(claims.Surname, "At Home")
	personal, err := selector.NewPersonalCard("Home", values, w.Clock.Now())
	OK(t, err)
	w.wallet = selector.Wallet{personal}
	return w
}

func (w *world) serveSite(rw http.ResponseWriter, r *http.Request) {
	if len(r.TLS.PeerCertificates) > 0 {
		w.t.Error("the site was shown the person's certificate")
	}
	if w.page != nil {
		w.page(rw, r)
		return
	}
	options := w.Options()
	options.Audiences = []string{w.siteURL}
	options.SelfIssued = true
	options.AllowNoAudience = true
	verifier, _ := relyingparty.NewVerifier(options)
	handler, err := verifier.CardHandler(relyingparty.CardSignIn{
		URL: w.siteURL, Policy: w.policy,
		SignedIn: func(_ http.ResponseWriter, r *http.Request, identity relyingparty.Identity) {
			w.identity = identity
			w.posted = r.PostForm.Get("xmlToken")
			w.refusal = nil
		},
		Refused: func(_ *http.Request, err error) { w.refusal = err },
	})
	if err != nil {
		w.t.Error(err)
		return
	}
	handler.ServeHTTP(rw, r)
}

func (w *world) hold(design model.Card) cards.Held {
	w.t.Helper()
	if design.Credential.Kind == cards.SelfIssued {
		site := cards.Site{Certificate: Pair(w.t, "encryption").Certificate}
		key, err := selector.SiteKey(w.wallet[0], site)
		OK(w.t, err)
		design.Credential.PPID = w.wallet[0].PPID(site)
		design.Credential.PersonalCard, err = model.NewPersonalCard(design.Credential.PPID, key.Public())
		OK(w.t, err)
	}
	OK(w.t, w.wallet.Import(w.IssueCard("alice", design), w.Clock.Now()))
	return w.wallet[len(w.wallet)-1]
}

func (w *world) visit() *selector.Visit {
	w.t.Helper()
	visit, err := w.selector.Visit(w.t.Context(), w.siteURL+"?session=private")
	OK(w.t, err)
	return visit
}

func (w *world) choice(card cards.Held, drop ...string) selector.Choice {
	return selector.Choice{Card: card, Wallet: w.wallet, Username: "alice", Password: ststest.Password, Drop: drop}
}

func (w *world) signIn(card cards.Held, drop ...string) relyingparty.Identity {
	w.t.Helper()
	visit := w.visit()
	offer, err := visit.Fetch(w.t.Context(), w.choice(card))
	OK(w.t, err)
	offer, err = offer.Without(w.t.Context(), drop)
	OK(w.t, err)
	reply, err := visit.Submit(w.t.Context(), offer)
	OK(w.t, err)
	OK(w.t, w.refusal)
	Equal(w.t, reply.Status, http.StatusOK)
	Equal(w.t, len(offer.Lines), w.identity.Claims.Len())
	return w.identity
}

var keyTypes = []proofkeys.Type{proofkeys.Bearer, proofkeys.Symmetric, proofkeys.Asymmetric}

func TestSignInWithEachCredentialVersionAndProofKey(t *testing.T) {
	for _, kind := range []cards.CredentialKind{cards.Password, cards.X509, cards.SelfIssued} {
		t.Run(string(kind), func(t *testing.T) {
			t.Parallel()
			w := newWorld(t)
			card := w.hold(model.Card{Credential: model.CardCredential{Kind: kind}})
			accounts := map[string]bool{}
			for _, tokenType := range []tokens.Type{tokens.TypeSAML11IMI, tokens.TypeSAML20IMI} {
				for _, keyType := range keyTypes {
					w.policy.TokenType = tokenType
					w.policy.KeyType = keyType
					identity := w.signIn(card)
					Equal(t, identity.Claims.First(claims.Surname), "Example")
					Equal(t, strings.Join(identity.Conditions.Audiences(), " "), w.siteURL)
					Lacks(t, w.posted, "AttributeValue")
					accounts[identity.Account] = true
				}
			}
			Equal(t, len(accounts), 1)
			Lacks(t, w.Log.String(), "session=private")
		})
	}
}

func TestSignInWithAPersonalCard(t *testing.T) {
	w := newWorld(t)
	first := w.signIn(w.wallet[0], claims.Surname)
	Equal(t, first.Issuer, tokens.SelfIssuer)
	Equal(t, fmt.Sprint(first.Claims.Types()), fmt.Sprint([]string{claims.GivenName, claims.PPID}))
	Contains(t, w.posted, "<xenc:EncryptedData")
	for _, keyType := range keyTypes[1:] {
		w.policy.KeyType = keyType
		Equal(t, w.signIn(w.wallet[0]).Account, first.Account)
	}
	elsewhere, err := selector.SiteKey(w.wallet[0], cards.Site{Host: "other.test"})
	OK(t, err)
	Equal(t, first.SigningKey.Equal(proofkeys.FromPublicKey(elsewhere.Public())), false)
}

// If this changes, everyone with a personal card loses their accounts.
func TestSiteKeysNeverChange(t *testing.T) {
	card := cards.Held{Card: cards.Card{Issuer: tokens.SelfIssuer}, MasterKey: make([]byte, 32)}
	key, err := selector.SiteKey(card, cards.Site{Host: "site.test"})
	OK(t, err)
	Equal(t, fmt.Sprintf("%.16x", key.N.Bytes()), "b582e1878e28f1f2305d113d4c7214e2")
}

func TestTheRequireAppliesToTable(t *testing.T) {
	w := newWorld(t)
	w.policy.KeyType = proofkeys.Asymmetric
	for mode, want := range map[cards.AppliesTo]string{
		cards.AppliesToNever: "", cards.AppliesToOptional: "", cards.AppliesToRequired: w.siteURL,
	} {
		card := w.hold(model.Card{AppliesTo: mode})
		w.selector.AppliesTo = ""
		first := w.signIn(card, claims.Surname)
		Equal(t, strings.Join(first.Conditions.Audiences(), "")+first.Claims.First(claims.Surname), want)
		Lacks(t, w.posted, "AttributeValue") // Encrypted by the selector, if not by the service.
		Equal(t, w.signIn(card).Account, first.Account)

		w.selector.AppliesTo = ststest.PlainRP
		visit := w.visit()
		Equal(t, visit.Match(card, nil) == nil, mode != cards.AppliesToNever)
		Equal(t, visit.TellsIssuer(card), mode != cards.AppliesToNever)
	}
	w.selector.AppliesTo = ""
	w.selector.PlainTokens = true
	w.signIn(w.wallet[1])
	Contains(t, w.posted, "AttributeValue")
}

func TestCardsThatDoNotMatch(t *testing.T) {
	w := newWorld(t)
	byCertificate := model.CardCredential{Kind: cards.X509}
	managed := w.hold(model.Card{Expires: w.Clock.Now().Add(time.Hour), Credential: byCertificate})
	for want, edit := range map[string]func(*selector.Visit, *cards.Held){
		"PIN":            func(_ *selector.Visit, c *cards.Held) { c.PINDigest = []byte{1} },
		"expired":        func(_ *selector.Visit, c *cards.Held) { c.Expires = w.Clock.Now() },
		"another issuer": func(v *selector.Visit, _ *cards.Held) { v.Policy.Issuer = tokens.SelfIssuer },
		"kind of token": func(v *selector.Visit, c *cards.Held) {
			v.Policy.TokenType = tokens.TypeSAML20
			*c = w.wallet[0]
		},
		"with a cert": func(v *selector.Visit, c *cards.Held) {
			v.Site.Certificate = nil
			c.NeedsSiteCertificate = true
		},
		"was not given": func(v *selector.Visit, _ *cards.Held) { v.Certificate = new(Pair(t, "rp").TLS()) },
		"lacks: Last name": func(v *selector.Visit, c *cards.Held) {
			v.Policy.Claims[0].Type = claims.Surname
			c.Claims = nil
		},
		"lacks: Country": func(v *selector.Visit, c *cards.Held) {
			v.Policy.Claims[0].Type = claims.Country
			*c = w.wallet[0]
		},
	} {
		visit := w.visit()
		card := managed
		OK(t, visit.Match(card, nil))
		edit(visit, &card)
		_, err := visit.Fetch(t.Context(), w.choice(card))
		Fails(t, err, want)
	}
	_, err := w.visit().Fetch(t.Context(), w.choice(managed, claims.GivenName))
	Fails(t, err, "cannot be left out")
	orphan := w.choice(w.hold(model.Card{Credential: model.CardCredential{Kind: cards.SelfIssued}}))
	orphan.Wallet = orphan.Wallet[1:]
	_, err = w.visit().Fetch(t.Context(), orphan)
	Fails(t, err, "personal card that is not in the store")
}

func TestAnUnreachableServiceIsPassedOver(t *testing.T) {
	w := newWorld(t)
	card := w.hold(model.Card{})
	closed := httptest.NewTLSServer(nil)
	closed.Close()
	unreachable := cards.Service{Address: closed.URL, Credential: card.Services[0].Credential}
	card.Services = append([]cards.Service{unreachable}, card.Services...)
	Equal(t, w.signIn(card).Issuer, ststest.EntityID)
}

func TestATokenStaysWithItsSite(t *testing.T) {
	w := newWorld(t)
	other := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) {
		t.Error("another site was reached")
	}))
	defer other.Close()
	page := func(action string) string {
		return `<form action="` + action + `"><object type="application/x-informationcard">` +
			`<param name="requiredClaims" value="` + claims.PPID + `"></object></form>`
	}
	visit := func(address string) error { _, err := w.selector.Visit(t.Context(), address); return err }

	Fails(t, visit("ftp://127.0.0.1/"), "must be https")
	w.page = func(rw http.ResponseWriter, _ *http.Request) { fmt.Fprint(rw, page(other.URL)) }
	Fails(t, visit(w.siteURL), "another site")
	w.page = func(rw http.ResponseWriter, r *http.Request) { http.Redirect(rw, r, other.URL, http.StatusFound) }
	Fails(t, visit(w.siteURL), "redirects")

	w.page = func(rw http.ResponseWriter, r *http.Request) {
		if r.Method == http.MethodPost {
			http.Redirect(rw, r, other.URL, http.StatusTemporaryRedirect)
		}
		fmt.Fprint(rw, page(""))
	}
	v := w.visit()
	Equal(t, v.Site.Trusted, false)
	offer, err := v.Fetch(t.Context(), w.choice(w.wallet[0]))
	OK(t, err)
	reply, err := v.Submit(t.Context(), offer)
	OK(t, err)
	Equal(t, reply.Status, http.StatusTemporaryRedirect)

	w.selector.Roots = x509.NewCertPool()
	Fails(t, visit(w.siteURL), "certificate")
}
