package main

import (
	"cmp"
	"slices"

	"github.com/urfave/cli/v2"

	"example.com/cardbridge/claims"
	"example.com/cardbridge/internal/base/lists"
	"example.com/cardbridge/internal/xml/xmltree"
	"example.com/cardbridge/tokens"
)

func tokenCommand() *cli.Command {
	return &cli.Command{
		Name:  "token",
		Usage: "request, convert, validate and explain tokens",
		Subcommands: slices.Concat([]*cli.Command{
			requestCommand(),
		}, manageCommands(), []*cli.Command{convertCommand(), validateCommand(), inspectCommand()}),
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
	Delegates    []string       `json:"delegates,omitempty"`
	Claims       claims.Set     `json:"claims"`
}

func viewAssertion(a tokens.Assertion, method tokens.Method) assertionView {
	return assertionView{
		Version:      a.Version,
		ID:           a.ID,
		Issuer:       a.Issuer,
		Subject:      a.Subject.Name.Value,
		Confirmation: cmp.Or(method, "none"),
		Audiences:    lists.OrEmpty(a.Conditions.Audiences()),
		NotBefore:    xmltree.FormatTime(a.Conditions.NotBefore),
		NotOnOrAfter: xmltree.FormatTime(a.Conditions.NotOnOrAfter),
		Delegates:    lists.Map(a.Conditions.Delegates, func(d tokens.Delegate) string { return d.Name.Value }),
		Claims:       a.Claims,
	}
}

func (v assertionView) print(t *table) {
	t.field("Version", cmp.Or(when(v.Version == tokens.JWT, "JWT"), "SAML "+string(v.Version)))
	t.field("ID", v.ID)
	t.field("Issuer", v.Issuer)
	t.field("Subject", cmp.Or(v.Subject, "(not named)"))
	t.field("Delegated to", v.Delegates...)
	t.field("Confirmation", string(v.Confirmation))
	t.field("Audience", append(v.Audiences, when(len(v.Audiences) == 0, "(anyone)"))...)
	t.field("Not before", v.NotBefore)
	t.field("Expires", cmp.Or(v.NotOnOrAfter, "(never)"))
	t.claims(v.Claims)
}
