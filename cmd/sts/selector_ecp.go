package main

import (
	"fmt"
	"net/http"
	"net/url"
	"strings"

	"github.com/urfave/cli/v2"

	"example.com/cardbridge/internal/selector"
)

func ecpCommand() *cli.Command {
	return &cli.Command{
		Name:      "ecp",
		Usage:     "fetch a page from a SAML 2.0 site, signing in as an enhanced client",
		ArgsUsage: "URL",
		Action:    fetchByECP,
		Flags: []cli.Flag{
			textFlag("idp", "your identity provider's ECP `URL`; /saml2/soap is added if it has no path"),
			textFlag("user", "your `NAME` there"), passwordStdinFlag(), caFlag(),
		},
	}
}

func fetchByECP(c *cli.Context) (err error) {
	if err := requireFlags(c, "idp", "user"); err != nil {
		return err
	}
	login := selector.ECPLogin{Provider: c.String("idp"), Username: c.String("user")}
	if address, err := url.Parse(login.Provider); err == nil && strings.Trim(address.Path, "/") == "" {
		login.Provider = address.JoinPath("/saml2/soap").String()
	}
	var s selector.Selector
	s.Roots, err = rootsFlag(c)
	if err != nil {
		return err
	}
	login.Password, err = readPassword(c, false)
	if err != nil {
		return err
	}
	reply, err := s.FetchByECP(c.Context, c.Args().First(), login)
	if err != nil {
		return err
	}
	if reply.Status >= http.StatusBadRequest {
		return fmt.Errorf("the site answered with HTTP %d", reply.Status)
	}
	_, err = c.App.Writer.Write(reply.Body)
	return err
}
