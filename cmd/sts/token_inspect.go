package main

import (
	"strings"

	"github.com/urfave/cli/v2"

	"example.com/cardbridge/internal/base/lists"
	"example.com/cardbridge/internal/service/inspect"
	"example.com/cardbridge/internal/xml/xmltree"
	"example.com/cardbridge/subjectprofile"
	"example.com/cardbridge/tokens"
)

func inspectCommand() *cli.Command {
	return &cli.Command{
		Name:      "inspect",
		Usage:     "explain a token, without verifying it",
		ArgsUsage: "FILE|-",
		Flags:     []cli.Flag{decryptKeyFlag(), jsonFlag()},
		Action:    inspectToken,
	}
}

type inspectionView struct {
	Verified  bool     `json:"verified"`
	Path      []string `json:"path"`
	Encrypted bool     `json:"encrypted"`
	*assertionView
	Notes    []inspect.Note    `json:"notes"`
	Profiles []inspect.Profile `json:"profiles"`
}

func inspectToken(c *cli.Context) error {
	keys, err := decryptionKeysFlag(c)
	if err != nil {
		return err
	}
	data, err := readInput(c, c.Args().First(), xmltree.DefaultMaxBytes)
	if err != nil {
		return err
	}
	report, err := inspect.Token(data, keys)
	if err != nil {
		return err
	}
	v := inspectionView{
		Path:      report.Path,
		Encrypted: report.Encrypted,
		Notes:     lists.OrEmpty(report.Notes),
		Profiles:  lists.OrEmpty(report.Profiles),
	}
	if a := report.Assertion; a != nil {
		var method tokens.Method
		if len(a.Subject.Confirmations) > 0 {
			method = a.Subject.Confirmations[0].Method
		}
		v.assertionView = new(viewAssertion(*a, method))
	}
	return render(c, v, v.printAll)
}

func (v inspectionView) printAll(t *table) {
	t.row("UNVERIFIED: this is what the token says. Check it with `sts token validate`.")
	t.field("Found at", strings.Join(v.Path, " > "))
	if v.assertionView != nil {
		v.print(t)
	}
	for _, note := range v.Notes {
		t.field(note.Topic, note.Text)
	}
	if v.assertionView == nil {
		t.field("Content", "encrypted; pass the relying party's key with --decrypt-key")
	}
	for _, profile := range v.Profiles {
		verdict := "conforms"
		if !profile.Conforms {
			verdict = "does not conform"
		}
		t.row()
		t.row(profile.Name + ": " + verdict)
		for _, violation := range lists.Map(profile.Violations, subjectprofile.Violation.String) {
			t.row("  " + violation)
		}
	}
}
