package main

import (
	"crypto/tls"
	"fmt"
	"net/url"

	"github.com/urfave/cli/v2"

	"example.com/cardbridge/claims"
	"example.com/cardbridge/internal/atomicfile"
	"example.com/cardbridge/internal/keyfile"
	"example.com/cardbridge/internal/trustmsg"
	"example.com/cardbridge/internal/xmltree"
	"example.com/cardbridge/proofkeys"
	"example.com/cardbridge/tokens"
	"example.com/cardbridge/wstrust"
)

func requestCommand() *cli.Command {
	return &cli.Command{
		Name:  "request",
		Usage: "get a token from a WS-Trust service, and print it",
		Flags: []cli.Flag{
			textFlag("url", "the service's `URL`; /trust is added if it has no path"),
			caFlag(),
			textFlag("user", "sign in with this `NAME` and a password"),
			passwordStdinFlag(),
			textFlag("cert", "sign the request with the certificate in `FILE`"),
			textFlag("key", "that certificate's private key `FILE`"),
			switchFlag("mutual-tls", "use --cert as a TLS client certificate instead of signing"),
			textFlag("applies-to", "the relying party's `URI`"),
			textFlag("token-type", "the `TYPE`: saml11, saml20 or a token type URI"),
			&cli.StringFlag{Name: "key-type", Usage: "the proof `KEY`: bearer, symmetric or asymmetric", Value: "bearer"},
			textFlag("use-key", "bind an asymmetric token to the private key in `FILE`, not a new one"),
			textFlag("proof-key-out", "save the proof key to `FILE`"),
			listFlag("claim", "require this `CLAIM`"),
			listFlag("optional-claim", "ask for this `CLAIM`, but do without it"),
			&cli.DurationFlag{Name: "lifetime", Usage: "ask for this `DURATION`", DefaultText: "the service's"},
			switchFlag("trust12", "speak WS-Trust 1.2 (2005/02) instead of 1.3"),
			switchFlag("soap11", "speak SOAP 1.1 instead of 1.2"),
			jsonFlag(),
		},
		Action: requestToken,
	}
}

type issuedView struct {
	Token     string         `json:"token"`
	TokenType tokens.Type    `json:"token_type"`
	KeyType   proofkeys.Type `json:"key_type"`
	Created   string         `json:"created"`
	Expires   string         `json:"expires"`
}

func requestToken(c *cli.Context) error {
	request, err := requestFromFlags(c)
	if err != nil {
		return err
	}
	client, err := clientFromFlags(c)
	if err != nil {
		return err
	}
	token, err := client.Issue(c.Context, request)
	if err != nil {
		return err
	}
	if err := saveProofKey(c, token); err != nil {
		return err
	}
	if c.Bool("json") {
		return render(c, issuedView{string(token.XML), token.Type, token.KeyType, xmltree.FormatTime(token.Created), xmltree.FormatTime(token.Expires)}, nil)
	}
	_, err = fmt.Fprintf(c.App.Writer, "%s\n", token.XML)
	return err
}

func requestFromFlags(c *cli.Context) (request wstrust.Request, err error) {
	request = wstrust.Request{AppliesTo: c.String("applies-to"), Lifetime: c.Duration("lifetime")}
	if request.TokenType, err = tokenTypeFlag(c); err != nil {
		return request, err
	}
	if request.KeyType, err = keyTypeFlag(c); err != nil {
		return request, err
	}
	for _, flag := range []string{"claim", "optional-claim"} {
		types, err := claimTypesFlag(c, flag)
		if err != nil {
			return request, err
		}
		for _, claimType := range types {
			request.Claims = append(request.Claims, claims.Request{Type: claimType, Optional: flag != "claim"})
		}
	}
	switch {
	case c.IsSet("proof-key-out") && request.KeyType == proofkeys.Bearer:
		err = usagef(c, "a bearer token has no proof key to save; choose another --key-type")
	case c.IsSet("use-key") && request.KeyType != proofkeys.Asymmetric:
		err = usagef(c, "--use-key goes with --key-type asymmetric")
	case c.IsSet("use-key"):
		request.ProofKey, err = readParsed(c, c.String("use-key"), keyfile.PrivateKey)
	}
	return request, err
}

func keyTypeFlag(c *cli.Context) (proofkeys.Type, error) {
	text := c.String("key-type")
	if class := trustmsg.ParseKeyType(text); class != "" {
		return class, nil
	}
	return "", usagef(c, "--key-type %q is not bearer, symmetric, asymmetric or one of their URIs", text)
}

func clientFromFlags(c *cli.Context) (*wstrust.Client, error) {
	endpoint, err := url.Parse(c.String("url"))
	switch {
	case err != nil || endpoint.Host == "":
		return nil, usagef(c, "--url must be the service's address, such as https://localhost:8443")
	case !c.IsSet("user") && !c.IsSet("cert"):
		return nil, usagef(c, "a credential is required: --user, or --cert with --key")
	case c.Bool("mutual-tls") && !c.IsSet("cert"):
		return nil, usagef(c, "--mutual-tls needs --cert and --key")
	case endpoint.Path == "" || endpoint.Path == "/":
		endpoint.Path = "/trust"
	}
	tlsConfig := &tls.Config{MinVersion: tls.VersionTLS12}
	if tlsConfig.RootCAs, err = rootsFlag(c); err != nil {
		return nil, err
	}
	client := &wstrust.Client{URL: endpoint.String(), HTTPClient: newHTTPClient(tlsConfig), SOAP11: c.Bool("soap11"), Username: c.String("user")}
	if c.Bool("trust12") {
		client.Version = wstrust.Trust12
	}
	if client.Certificate, err = clientCertificateFlags(c); err != nil {
		return nil, err
	}
	if c.Bool("mutual-tls") {
		tlsConfig.Certificates, client.Certificate = []tls.Certificate{*client.Certificate}, nil
	}
	if c.IsSet("user") {
		client.Password, err = readPassword(c, false)
	}
	return client, err
}

func saveProofKey(c *cli.Context, token *wstrust.Token) (err error) {
	if !c.IsSet("proof-key-out") {
		if token.KeyType != proofkeys.Bearer && !c.IsSet("use-key") {
			fmt.Fprintln(c.App.ErrWriter, "note: the proof key was not kept; save it with --proof-key-out")
		}
		return nil
	}
	key := []byte(xmltree.EncodeBase64(token.Secret) + "\n")
	if token.PrivateKey != nil {
		if key, err = keyfile.PrivateKeyPEM(token.PrivateKey); err != nil {
			return err
		}
	}
	return atomicfile.Write(c.String("proof-key-out"), key, 0o600)
}
