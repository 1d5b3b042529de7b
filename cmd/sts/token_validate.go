package main

import (
	"cmp"
	"errors"
	"fmt"
	"time"

	"github.com/urfave/cli/v2"

	"example.com/cardbridge/internal/base/algorithm"
	"example.com/cardbridge/internal/secrets/keyfile"
	"example.com/cardbridge/internal/xml/xmlenc"
	"example.com/cardbridge/internal/xml/xmltree"
	"example.com/cardbridge/proofkeys"
	"example.com/cardbridge/relyingparty"
)

func validateCommand() *cli.Command {
	return &cli.Command{
		Name:      "validate",
		Usage:     "check a token as a relying party would",
		ArgsUsage: "FILE|-",
		Flags:     verifierFlags(),
		Action:    validateToken,
	}
}

func verifierFlags() []cli.Flag {
	return []cli.Flag{
		listFlag("trust", "trust the certificates or public keys in `FILE`"),
		textFlag("issuer", "trust them for this issuer `URI` only"),
		switchFlag("self-issued", "accept the token of a personal Information Card"),
		listFlag("audience", "the relying party's `URI`"),
		switchFlag("any-audience", "do not check who the token is for"),
		textFlag("at", "check as of this `TIME`, such as 2030-01-31T12:00:00Z"),
		&cli.DurationFlag{
			Name:  "clock-skew",
			Usage: "allow clocks to differ by this `DURATION`",
			Value: 5 * time.Minute,
		},
		decryptKeyFlag(),
		switchFlag("legacy-crypto", "accept SHA-1, 1024-bit RSA, 3DES and RSA 1.5"),
		switchFlag("skip-proof", "check the token without the presenter's proof"),
		&cli.IntFlag{Name: "max-bytes", Usage: "refuse input of more than `N` bytes", Value: xmltree.DefaultMaxBytes},
		jsonFlag(),
	}
}

type validView struct {
	Valid bool `json:"valid"`
	assertionView
	ProofSkipped bool     `json:"proof_skipped,omitempty"`
	Warnings     []string `json:"warnings,omitempty"`
}

type invalidView struct {
	Valid  bool                `json:"valid"`
	Reason relyingparty.Reason `json:"reason"`
	Detail string              `json:"detail"`
}

func validateToken(c *cli.Context) error {
	switch {
	case !c.IsSet("trust") && !c.Bool("self-issued"):
		return usagef(c, "say whom to trust: --trust FILE or --self-issued")
	case !c.IsSet("audience") && !c.Bool("any-audience"):
		return usagef(c, "say who the token must be for: either --audience URI or --any-audience")
	}
	options, err := verifierOptions(c)
	if err != nil {
		return err
	}
	token, _, err := verifyArgument(c, options)
	if err != nil {
		return err
	}
	v := validView{
		Valid:         true,
		assertionView: viewAssertion(token.Assertion, token.Confirmation.Method),
		ProofSkipped:  options.InsecureSkipProof,
		Warnings:      token.Warnings,
	}
	return render(c, v, func(t *table) {
		t.row("The token is valid" + when(v.ProofSkipped, ", but the presenter's proof was skipped") + ".")
		v.print(t)
		t.field("Warning", v.Warnings...)
	})
}

// verifyArgument returns the token in the command's file, and that file's content.
func verifyArgument(c *cli.Context, options relyingparty.Options) (*relyingparty.Token, []byte, error) {
	verifier, err := relyingparty.NewVerifier(options)
	if err != nil {
		return nil, nil, usagef(c, "%v", err)
	}
	data, err := readInput(c, c.Args().First(), options.MaxBytes)
	if err != nil {
		return nil, nil, err
	}
	token, err := verifier.Verify(c.Context, data, relyingparty.Presentation{})
	if refusal, refused := errors.AsType[*relyingparty.Error](err); refused {
		err = reportRefusal(c, refusal)
	}
	return token, data, err
}

func reportRefusal(c *cli.Context, refusal *relyingparty.Error) error {
	if c.Bool("json") {
		return renderVerdict(c, false, invalidView{Reason: refusal.Reason, Detail: refusal.Detail()}, nil)
	}
	err := fmt.Errorf("the token is refused (%s): %s", refusal.Reason, refusal.Detail())
	_, weak := errors.AsType[*algorithm.WeakError](refusal)
	switch {
	case weak:
		return withHint(err, "--legacy-crypto accepts it")
	case errors.Is(refusal, xmlenc.ErrNoKey):
		return withHint(err, "pass the relying party's private key with --decrypt-key")
	case refusal.Reason == relyingparty.Confirmation && !c.Bool("skip-proof"):
		return withHint(err, "--skip-proof checks the token without its presenter")
	case refusal.Reason == relyingparty.Expired && !c.IsSet("at"):
		return withHint(err, "--at TIME checks it as of another time")
	case refusal.Reason == relyingparty.Malformed, refusal.Reason == relyingparty.Limit:
		return err
	}
	return withHint(err, "`sts token inspect` shows what the token says")
}

func verifierOptions(c *cli.Context) (options relyingparty.Options, err error) {
	switch {
	case c.IsSet("issuer") && (!c.IsSet("trust") || c.String("issuer") == ""):
		return options, usagef(c, "--issuer needs a name, and goes with --trust")
	case c.IsSet("audience") && c.Bool("any-audience"):
		return options, usagef(c, "say who the token must be for: either --audience URI or --any-audience")
	case c.Int("max-bytes") < 1 || c.Duration("clock-skew") < 0:
		return options, usagef(c, "--max-bytes must be positive, and --clock-skew not negative")
	}
	options = relyingparty.Options{
		Issuers:           new(relyingparty.IssuerPool),
		SelfIssued:        c.Bool("self-issued"),
		Audiences:         c.StringSlice("audience"),
		AnyAudience:       !c.IsSet("audience"),
		AllowDelegation:   true, // The delegates are shown.
		Now:               time.Now,
		AllowCBC:          true, // Nobody can use an offline check as an oracle.
		LegacyCrypto:      c.Bool("legacy-crypto"),
		ClockSkew:         cmp.Or(c.Duration("clock-skew"), -1),
		MaxBytes:          c.Int("max-bytes"),
		InsecureSkipProof: c.Bool("skip-proof"),
	}
	if c.IsSet("at") {
		at, err := xmltree.ParseTime(c.String("at"))
		if err != nil {
			return options, usagef(c, "--at: %v", err)
		}
		options.Now = func() time.Time { return at }
	}
	for _, path := range c.StringSlice("trust") {
		keys, err := readParsed(c, path, keyfile.PublicKeys)
		if err != nil {
			return options, err
		}
		pin(options.Issuers, cmp.Or(c.String("issuer"), relyingparty.AnyIssuer), keys)
	}
	options.DecryptionKeys, err = decryptionKeysFlag(c)
	return options, err
}

func pin(pool *relyingparty.IssuerPool, issuer string, keys []proofkeys.Key) {
	for _, key := range keys {
		if key.Certificate() != nil {
			pool.AddCertificate(issuer, key.Certificate())
		} else {
			pool.AddKey(issuer, key.Public())
		}
	}
}
