package main

import (
	"encoding/json"
	"fmt"
	"io"
	"strconv"
	"strings"
	"text/tabwriter"
	"unicode"

	"github.com/urfave/cli/v2"

	"example.com/cardbridge/claims"
	"example.com/cardbridge/internal/base/lists"
)

func jsonFlag() cli.Flag { return switchFlag("json", "print JSON") }

// render prints view as JSON if that was asked for, and otherwise what text lays out.
func render[T any](c *cli.Context, view T, text func(*table)) error {
	if c.Bool("json") {
		encoder := json.NewEncoder(c.App.Writer)
		encoder.SetEscapeHTML(false)
		return encoder.Encode(view)
	}
	t := newTable(c.App.Writer)
	text(t)
	return t.Flush()
}

// renderVerdict is render for a command that fails, without a further message, unless the verdict is good.
func renderVerdict[T any](c *cli.Context, good bool, view T, text func(*table)) error {
	if err := render(c, view, text); err != nil {
		return err
	}
	if !good {
		return errReported
	}
	return nil
}

// A table lines up columns, and keeps users' text from controlling the terminal.
type table struct{ *tabwriter.Writer }

func newTable(w io.Writer) *table { return &table{tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)} }

func (t *table) row(cells ...string) {
	for i, cell := range cells {
		cells[i] = printable(cell)
	}
	fmt.Fprintln(t, strings.Join(cells, "\t"))
}

// field prints a row for each value that is not empty, with the label on the first.
func (t *table) field(label string, values ...string) {
	for _, value := range values {
		if value != "" {
			t.row(label, value)
			label = ""
		}
	}
}

func (t *table) claims(set claims.Set) {
	label := "Claims"
	for claimType, values := range set.All() {
		for _, value := range values {
			if value == "" || value != strings.TrimSpace(value) {
				value = strconv.Quote(value)
			}
			t.row(label, claims.ShortName(claimType)+" = "+value)
			label = ""
		}
	}
}

// printable spells out control and formatting characters as escapes.
func printable(text string) string {
	var out strings.Builder
	for _, r := range text {
		if unicode.IsGraphic(r) {
			out.WriteRune(r)
		} else {
			out.WriteString(strings.Trim(strconv.QuoteRune(r), "'"))
		}
	}
	return out.String()
}

func when(condition bool, text string) string {
	if condition {
		return text
	}
	return ""
}

// orAll shows a list of relying parties, which admits all when it is empty.
func orAll(parties []string) []string {
	if len(parties) == 0 {
		return []string{"(all)"}
	}
	return parties
}

func shortNames(claimTypes []string) []string {
	return lists.Map(claimTypes, claims.ShortName)
}

// note tells the person something beside the command's output.
func note(c *cli.Context, format string, args ...any) {
	fmt.Fprintln(c.App.ErrWriter, printable(fmt.Sprintf(format, args...)))
}
