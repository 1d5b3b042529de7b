// Package userfile reads lists of users as CSV, LDIF or JSON, and writes them as CSV.
package userfile

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strings"

	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/secrets/password"
)

// MaxBytes is the largest file.
const MaxBytes = 256 << 20

// An Entry is one user of a file.
type Entry struct {
	Line           int
	Name, Password string
	// Disabled is nil if the file does not say.
	Disabled *bool
	// values is lighter than a claims.Set, which matters for many users.
	values []claimValue
}

type claimValue struct{ claim, value string }

// Apply gives user all of the entry but its password.
func (e Entry) Apply(user *model.User) {
	for _, v := range e.values {
		user.Claims.Delete(v.claim)
	}
	for _, v := range e.values {
		user.Claims.Add(v.claim, v.value)
	}
	if e.Disabled != nil {
		user.Disabled = *e.Disabled
	}
}

// Options adapt to a file.
type Options struct {
	// Split, if not empty, separates several values in one field.
	Split string
	// IgnoreUnknown skips columns that are not claims, which are otherwise an error except in LDIF.
	IgnoreUnknown bool
	// Encoding is the IANA name of the file's encoding, for a file that is not Unicode.
	Encoding string
}

// A File is the result of Read.
type File struct {
	Entries []Entry
	// Ignored names the columns that were left out.
	Ignored []string
	// GuessedEncoding says that the file was not Unicode, and was taken for Windows-1252.
	GuessedEncoding bool
}

type reader struct {
	Options
	File
	flaws   Errors
	columns map[string]column
	lineOf  map[string]int
}

// Read tells the format by the content. Its error for a flawed file is an *Errors.
func Read(data []byte, options Options) (File, error) {
	if len(data) > MaxBytes {
		return File{}, fmt.Errorf("the file is larger than %d MiB", MaxBytes>>20)
	}
	text, guessed, err := decode(data, options.Encoding)
	if err != nil {
		return File{}, err
	}
	r := &reader{
		Options: options,
		File:    File{GuessedEncoding: guessed},
		columns: map[string]column{},
		lineOf:  map[string]int{},
	}
	switch {
	case len(bytes.TrimSpace(text)) == 0:
	case jsonStart.Match(text):
		r.readJSON(text)
	case ldifStart.Match(text):
		r.IgnoreUnknown = true
		r.readLDIF(text)
	default:
		r.readCSV(text)
	}
	if r.flaws.count == 0 && len(r.Entries) == 0 {
		return File{}, errors.New("the file has no users")
	}
	return r.File, r.flaws.OrNil()
}

// A field is a value under the name that the file gave it.
type field struct {
	name, value string
	// exact says that the value is not to be trimmed or split, and counts even if empty.
	exact bool
}

// add checks one record, and makes it an entry.
func (r *reader) add(line int, fields []field) {
	entry := Entry{Line: line}
	// The best name that the record has is the user's.
	nameAt := -1
	for i, f := range fields {
		rank := r.column(f.name).nameRank
		if rank > 0 && (nameAt < 0 || rank > r.column(fields[nameAt].name).nameRank) {
			nameAt = i
		}
	}
	if nameAt < 0 {
		r.flaws.Add(line, errors.New("there is no username"))
		return
	}
	entry.Name = strings.Clone(strings.TrimSpace(fields[nameAt].value))
	fromDirectory := r.column(fields[nameAt].name).nameRank == directoryName
	for i, f := range fields {
		c := r.column(f.name)
		if fromDirectory && c.nameRank == plainName {
			c = column{kind: noise} // A directory's "name" is for display, and must not become the name claim.
		}
		if i == nameAt {
			continue
		}
		if err := r.fill(&entry, c, f); err != nil {
			r.flaws.Add(line, err)
		}
	}
	if err := r.check(entry); err != nil {
		r.flaws.Add(line, err)
	}
	r.Entries = append(r.Entries, entry)
}

func (r *reader) check(entry Entry) error {
	key := model.NameKey(entry.Name)
	if earlier, seen := r.lineOf[key]; seen && key != "" {
		return fmt.Errorf("the user %q is already on line %d", entry.Name, earlier)
	}
	r.lineOf[key] = entry.Line
	user := model.User{Name: entry.Name}
	entry.Apply(&user)
	if err := user.Validate(); err != nil || entry.Password == "" {
		return err
	}
	return password.Check(entry.Password)
}

func (r *reader) fill(entry *Entry, c column, f field) error {
	trimmed := strings.TrimSpace(f.value)
	switch {
	case c.kind == noise, c.kind == unknown:
		return r.ignore(c, f.name)
	case trimmed == "" && !f.exact:
	case c.kind == secret:
		entry.Password = strings.Clone(f.value)
	case c.kind == claim && f.exact:
		entry.values = append(entry.values, claimValue{c.claim, c.clean(f.value)})
	case c.kind == claim:
		values := []string{trimmed}
		if r.Split != "" {
			values = strings.Split(trimmed, r.Split)
		}
		for _, value := range values {
			value = strings.TrimSpace(value)
			if value != "" {
				if err := c.check(value); err != nil {
					return err
				}
				entry.values = append(entry.values, claimValue{c.claim, c.clean(value)})
			}
		}
	default:
		disabled, err := c.kind.disables(strings.TrimSpace(f.name), trimmed)
		entry.Disabled = new(disabled || entry.Disabled != nil && *entry.Disabled) // One column that says so is enough.
		return err
	}
	return nil
}

// ignore records a column that is left out. It reports an unknown one only the first time.
func (r *reader) ignore(c column, name string) error {
	const maxNamed = 200
	if len(r.Ignored) >= maxNamed || slices.Contains(r.Ignored, name) {
		return nil
	}
	r.Ignored = append(r.Ignored, strings.Clone(name))
	if c.kind == unknown && !r.IgnoreUnknown {
		return fmt.Errorf("the column %.80q is not username, password, disabled, a claim's short name or a URI; "+
			"rename it, or ignore unknown columns", name)
	}
	return nil
}
