package main

import (
	"strings"

	"github.com/urfave/cli/v2"

	"example.com/cardbridge/internal/base/lists"
	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/secrets/keyfile"
	"example.com/cardbridge/internal/service/admin"
	"example.com/cardbridge/internal/wire/metadata"
)

// These turn flags into the fields of a change. A flag that was not given leaves its field nil,
// so that an update keeps what it does not mention.

func given[T any](c *cli.Context, flag string, value T) *T {
	if !c.IsSet(flag) {
		return nil
	}
	return &value
}

func givenText(c *cli.Context, flag string) *string { return given(c, flag, c.String(flag)) }

func givenSwitch(c *cli.Context, flag string) *bool { return given(c, flag, c.Bool(flag)) }

func givenList(c *cli.Context, flag string) *[]string { return given(c, flag, c.StringSlice(flag)) }

func givenDuration(c *cli.Context, flag string) *string {
	return given(c, flag, c.Duration(flag).String())
}

// emptiedBy returns an empty list if the switch is on.
func emptiedBy(c *cli.Context, flag string) *[]string {
	if !c.Bool(flag) {
		return nil
	}
	return &[]string{}
}

// countSet returns how many of the flags were given.
func countSet(c *cli.Context, flags ...string) int {
	count := 0
	for _, flag := range flags {
		if c.IsSet(flag) {
			count++
		}
	}
	return count
}

// checkedFile returns a file's content if parse accepts it. Parsing it here lets an error name the file.
func checkedFile[T any](c *cli.Context, path string, parse func([]byte) (T, error)) (string, error) {
	return readParsed(c, path, func(data []byte) (string, error) {
		_, err := parse(data)
		return string(data), err
	})
}

// checkedFiles is checkedFile for each value of a flag.
func checkedFiles[T any](c *cli.Context, flag string, parse func([]byte) (T, error)) ([]string, error) {
	var contents []string
	for _, path := range c.StringSlice(flag) {
		content, err := checkedFile(c, path, parse)
		if err != nil {
			return nil, err
		}
		contents = append(contents, content)
	}
	return contents, nil
}

// A location is a FILE|URL flag's document or its URL, with how far to trust it.
type location struct {
	document, url *string
	source        admin.Source
}

// readLocation takes "" for none.
func readLocation(c *cli.Context, fileOrURL string) (found location, err error) {
	found.source.Authorities, err = checkedFiles(c, "ca", keyfile.Certificates)
	if err != nil {
		return location{}, err
	}
	if fileOrURL == "" {
		if c.IsSet("metadata-cert") {
			note(c, "note: --metadata-cert has no effect without --metadata")
		}
		return found, nil
	}
	found.source.Signers, err = checkedFiles(c, "metadata-cert", keyfile.PublicKeys)
	if err != nil {
		return location{}, err
	}
	if strings.Contains(fileOrURL, "://") {
		found.url = &fileOrURL
		return found, nil
	}
	data, err := readInput(c, fileOrURL, metadata.MaxBytes)
	if err != nil {
		return location{}, err
	}
	found.document = new(string(data))
	found.source.FileName = fileOrURL
	return found, nil
}

// The flags that several kinds of record share.

func ruleFlag() cli.Flag {
	return listFlag("rule", "add a claim `RULE`: rename, constant, filter, map, require or preset")
}

func removeRulesFlag() cli.Flag {
	return switchFlag("remove-rules", "remove the rules that it has so far")
}

func quirkFlag() cli.Flag {
	names := lists.Map(model.Quirks, func(quirk model.Quirk) string { return string(quirk) })
	return listFlag("quirk", "turn on a `QUIRK`: "+strings.Join(names, ", "))
}

func removeQuirkFlag() cli.Flag { return listFlag("remove-quirk", "turn off a `QUIRK`") }

func partyLimitFlags() []cli.Flag {
	return []cli.Flag{
		listFlag("remove-rp", "stop it reaching this `ENTITY_ID`"),
		switchFlag("any-rp", "let it reach every relying party"),
	}
}

func partyLimit(c *cli.Context) admin.PartyLimit {
	return admin.PartyLimit{
		AddParties:    c.StringSlice("rp"),
		RemoveParties: c.StringSlice("remove-rp"),
		AnyParty:      c.Bool("any-rp"),
	}
}
