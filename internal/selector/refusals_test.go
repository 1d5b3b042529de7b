package selector

import (
	"crypto/x509"
	"fmt"
	"net/http"
	"net/http/httptest"
	"testing"
	"time"

	"example.com/cardbridge/cards"
	"example.com/cardbridge/claims"
	. "example.com/cardbridge/internal/testenv"
	"example.com/cardbridge/internal/wire/samlp"
	"example.com/cardbridge/internal/wire/trustmsg"
	"example.com/cardbridge/internal/xml/ns"
	"example.com/cardbridge/proofkeys"
	"example.com/cardbridge/tokens"
)

func TestPersonalCardsThatAreRefused(t *testing.T) {
	for _, c := range []struct{ name, claim, value, want string }{
		{"Home", claims.Role, "admin", "cannot hold the claim role"},
		{" ", claims.GivenName, "Ali", "needs a name"},
		{"Home", claims.DateOfBirth, "31.1.1990", "date of birth"},
		{"Home", claims.Gender, "3", "gender"},
	} {
		t.Run(c.want, func(t *testing.T) {
			var values claims.Set
			values.Add(c.claim, c.value)
			_, err := NewPersonalCard(c.name, values, time.Now())
			Fails(t, err, c.want)
		})
	}
}

func TestAPersonalCardsNameIsItsOwn(t *testing.T) {
	wallet := Wallet{{Card: cards.Card{Name: "Home"}}}
	Fails(t, wallet.AddPersonal(cards.Held{Card: cards.Card{Name: "HOME"}}), "already a card named")
}

func TestOnlyAnUnlockedPersonalCardHasSiteKeys(t *testing.T) {
	locked := cards.Hold(cards.Card{Issuer: tokens.SelfIssuer}, time.Now())
	locked.PINDigest = []byte{1}
	managed := cards.Hold(cards.Card{Issuer: "urn:issuer"}, time.Now())
	for name, card := range map[string]cards.Held{"locked": locked, "managed": managed} {
		t.Run(name, func(t *testing.T) {
			_, err := SiteKey(card, cards.Site{Host: "site.test"})
			Fails(t, err, "only a personal card without a PIN")
		})
	}
}

func TestACardNeedsThePersonalCardThatBacksIt(t *testing.T) {
	service := cards.Service{Address: "https://sts.test/", Credential: cards.Credential{Kind: cards.SelfIssued}}
	card := cards.Hold(cards.Card{Issuer: "urn:issuer", Services: []cards.Service{service}}, time.Now())
	Equal(t, new(Visit).Match(card, nil), errNoBackingCard)
	_, err := new(Visit).selfIssuedCredential(service, nil)
	Equal(t, err, errNoBackingCard)
}

func TestFilesThatAreNoStore(t *testing.T) {
	for name, content := range map[string]string{
		"a field of another type": `{"cardbridge_selector_store":1,"check":"x","salt":5}`,
		"no format":               `{"check":"x"}`,
		"no check":                `{"cardbridge_selector_store":1}`,
	} {
		t.Run(name, func(t *testing.T) {
			_, err := Store{Path: Write(t, "store", []byte(content)), Passphrase: "right"}.Load()
			Fails(t, err, "another kind of file")
		})
	}
}

func serve(t *testing.T, handler http.HandlerFunc) (address string) {
	t.Helper()
	server := httptest.NewServer(handler)
	t.Cleanup(server.Close)
	return server.URL
}

func text(body string) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, body) }
}

func cardPage(action string) http.HandlerFunc {
	return text(`<form action="` + action + `"><object type="application/x-informationcard">
		<param name="requiredClaims" value="` + claims.GivenName + `">
		<param name="optionalClaims" value="` + claims.Surname + `">
	</object></form>`)
}

func TestPagesThatAreRefused(t *testing.T) {
	longWay := func(w http.ResponseWriter, r *http.Request) {
		if len(r.URL.RawQuery) > maxRedirects {
			cardPage("")(w, r)
			return
		}
		http.Redirect(w, r, "/?x"+r.URL.RawQuery, http.StatusFound)
	}
	for name, c := range map[string]struct{ address, want string }{
		"a malformed address": {"://", "must be https"},
		"too many redirects":  {serve(t, longWay), "the page redirects"},
		"a malformed action":  {serve(t, cardPage("%zz")), "the page's form posts to"},
	} {
		t.Run(name, func(t *testing.T) {
			_, err := Selector{}.Visit(t.Context(), c.address)
			Fails(t, err, c.want)
		})
	}
}

func soapMessage(header, body string) string {
	const format = `<s:Envelope xmlns:s=%q><s:Header>%s</s:Header><s:Body>%s</s:Body></s:Envelope>`
	return fmt.Sprintf(format, ns.SOAP11, header, body)
}

func TestATokenWithADroppedClaimIsNotOffered(t *testing.T) {
	answer := trustmsg.Response{
		Dialect:   trustmsg.Trust13,
		Token:     ns.SAML20.New("Assertion"),
		Reference: ns.WSSE.New("SecurityTokenReference"),
		Display:   trustmsg.DisplayToken{Claims: []trustmsg.DisplayClaim{{URI: claims.Surname}}},
	}
	issuer := httptest.NewTLSServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		if err := samlp.Answer(w, http.StatusOK, "text/xml", samlp.Envelope(answer.Element())); err != nil {
			t.Error(err)
		}
	}))
	defer issuer.Close()
	s := Selector{Roots: x509.NewCertPool(), Now: time.Now, KeyType: proofkeys.Bearer}
	s.Roots.AddCert(issuer.Certificate())
	visit, err := s.Visit(t.Context(), serve(t, cardPage("")))
	OK(t, err)
	card := cards.Hold(cards.Card{
		Issuer:   "urn:issuer",
		Services: []cards.Service{{Address: issuer.URL, Credential: cards.Credential{Kind: cards.Password}}},
		Claims:   []cards.ClaimType{{URI: claims.GivenName}, {URI: claims.Surname}},
	}, time.Now())

	_, err = visit.Fetch(t.Context(), Choice{Card: card})
	OK(t, err)
	_, err = visit.Fetch(t.Context(), Choice{Card: card, Drop: []string{claims.Surname}})
	Fails(t, err, "the issuer puts surname in the token even so")
}

func TestAnECPTokenGoesOnlyToTheSiteThatAsked(t *testing.T) {
	const common = `xmlns="` + string(ns.SAML20P) + `" ID="_1" Version="2.0" IssueInstant="2030-01-01T00:00:00Z"`
	const success = `<Status><StatusCode Value="urn:oasis:names:tc:SAML:2.0:status:Success"/></Status>`
	otherSite := serve(t, func(http.ResponseWriter, *http.Request) { t.Error("the token went to another site") })
	provider := ECPLogin{Provider: serve(t, text(soapMessage(
		fmt.Sprintf(`<Response xmlns=%q AssertionConsumerServiceURL=%q/>`, ns.ECP, otherSite),
		"<Response "+common+">"+success+"</Response>",
	)))}
	siteThatWantsItAt := func(consumer string) string {
		header := fmt.Sprintf(`<Request xmlns=%q responseConsumerURL=%q/>`, ns.PAOS, consumer)
		return serve(t, text(soapMessage(header, "<AuthnRequest "+common+"/>")))
	}
	for name, c := range map[string]struct{ address, want string }{
		"a malformed address":        {"://", "must be https"},
		"an unsafe scheme":           {"ftp://127.0.0.1/", "must be https"},
		"a plain page":               {serve(t, text("Hello")), "did not ask for an ECP sign-in"},
		"a token for another site":   {siteThatWantsItAt("/acs"), "it was not sent"},
		"a consumer at another site": {siteThatWantsItAt(otherSite), "it was not sent"},
	} {
		t.Run(name, func(t *testing.T) {
			_, err := Selector{}.FetchByECP(t.Context(), c.address, provider)
			Fails(t, err, c.want)
		})
	}
}
