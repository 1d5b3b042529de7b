package demo

import (
	"embed"
	"html/template"
	"log/slog"
	"net/http"
	"net/url"

	"example.com/cardbridge/claims"
	"example.com/cardbridge/internal/base/web"
	"example.com/cardbridge/internal/core/cardface"
	"example.com/cardbridge/relyingparty"
	"example.com/cardbridge/tokens"
)

//go:embed pages
var pageFiles embed.FS

var pages = web.MustParse(pageFiles, "pages/*.html")

// sampleSite is a relying party that takes the demo's cards and personal ones.
func (d *Demo) sampleSite(log *slog.Logger) (http.Handler, error) {
	options := d.verifierOptions(d.SiteURL)
	options.SelfIssued = true
	options.AllowNoAudience = true
	verifier, err := relyingparty.NewVerifier(options)
	if err != nil {
		return nil, err
	}
	return verifier.CardHandler(relyingparty.CardSignIn{
		URL: d.SiteURL,
		Policy: relyingparty.CardPolicy{
			Required: []string{claims.GivenName, claims.PPID},
			Optional: []string{claims.Surname, claims.EmailAddress, claims.Role},
		},
		Page:     d.signInPage,
		SignedIn: welcomePage,
		Refused: func(r *http.Request, err error) {
			log.WarnContext(r.Context(), "the sample site refused a card", "cause", err)
		},
	})
}

func (d *Demo) signInPage(w http.ResponseWriter, _ *http.Request, form template.HTML) {
	web.Render(w, pages, http.StatusOK, "signin", struct {
		Form        template.HTML
		SelectorURL string
	}{form, d.selectorURL + "?site=" + url.QueryEscape(d.SiteURL)})
}

func welcomePage(w http.ResponseWriter, r *http.Request, identity relyingparty.Identity) {
	type line struct{ Tag, Value string }
	page := struct {
		relyingparty.Identity
		Name, Voucher string
		Lines         []line
		HasSession    bool
	}{
		Identity:   identity,
		HasSession: r.URL.Path != "/",
		Name:       identity.Claims.First(claims.GivenName),
		Voucher:    identity.Issuer,
	}
	if identity.Issuer == tokens.SelfIssuer {
		page.Voucher = "You, with a personal card"
	}
	for claimType, values := range identity.Claims.All() {
		page.Lines = append(page.Lines, line{cardface.Tag(claimType, "en"), cardface.Value(claimType, values...)})
	}
	web.Render(w, pages, http.StatusOK, "welcome", page)
}
