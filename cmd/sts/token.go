package main

import (
	"cmp"

	"github.com/urfave/cli/v2"

	"example.com/cardbridge/claims"
	"example.com/cardbridge/internal/xmltree"
	"example.com/cardbridge/tokens"
)

func tokenCommand() *cli.Command {
	return &cli.Command{
		Name:        "token",
		Usage:       "request, validate and explain tokens",
		Subcommands: []*cli.Command{requestCommand(), validateCommand(), inspectCommand()},
	}
}

func decryptKeyFlag() cli.Flag {
	return listFlag("decrypt-key", "decrypt with the private key in `FILE`")
}

type assertionView struct {
	Version      tokens.Version `json:"version"`
	ID           string         `json:"id"`
	Issuer       string         `json:"issuer"`
	Subject      string         `json:"subject"`
	Confirmation tokens.Method  `json:"confirmation"`
	Audiences    []string       `json:"audiences"`
	NotBefore    string         `json:"not_before"`
	NotOnOrAfter string         `json:"not_on_or_after"`
	Claims       claims.Set     `json:"claims"`
}

func viewAssertion(a tokens.Assertion, method tokens.Method) assertionView {
	return assertionView{
		Version:      a.Version,
		ID:           a.ID,
		Issuer:       a.Issuer,
		Subject:      a.Subject.Name.Value,
		Confirmation: cmp.Or(method, "none"),
		Audiences:    orEmpty(a.Conditions.Audiences()),
		NotBefore:    xmltree.FormatTime(a.Conditions.NotBefore),
		NotOnOrAfter: xmltree.FormatTime(a.Conditions.NotOnOrAfter),
		Claims:       a.Claims,
	}
}

func (v assertionView) print(t *table) {
	t.field("Version", "SAML "+string(v.Version))
	t.field("ID", v.ID)
	t.field("Issuer", v.Issuer)
	t.field("Subject", cmp.Or(v.Subject, "(not named)"))
	t.field("Confirmation", string(v.Confirmation))
	t.field("Audience", append(v.Audiences, when(len(v.Audiences) == 0, "(anyone)"))...)
	t.field("Not before", v.NotBefore)
	t.field("Expires", cmp.Or(v.NotOnOrAfter, "(never)"))
	t.claims(v.Claims)
}
