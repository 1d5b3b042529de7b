package userfile

import (
	"bytes"
	"errors"
	"fmt"
	"regexp"
	"strings"

	"example.com/cardbridge/internal/xml/xmltree"
)

// ldifStart passes over comments, which may be folded.
var ldifStart = regexp.MustCompile(`(?i)^(?:\s|#.*\n(?: .*\n)*)*(?:version: *1|dn::?)`)

type ldifLine struct {
	number int
	text   string
}

// readLDIF reads RFC 2849 as ldapsearch, slapcat and ldifde write it.
func (r *reader) readLDIF(text []byte) {
	var record []ldifLine
	number := 0
	for raw := range bytes.Lines(text) {
		number++
		switch line := strings.TrimRight(string(raw), "\r\n"); {
		case line == "":
			r.addRecord(record)
			record = record[:0]
		case line[0] == ' ' && len(record) > 0:
			record[len(record)-1].text += line[1:]
		default:
			record = append(record, ldifLine{number, line})
		}
	}
	r.addRecord(record)
}

func (r *reader) addRecord(record []ldifLine) {
	var fields []field
	start := 0
	named := false
	isUser := true
	for _, line := range record {
		if strings.HasPrefix(line.text, "#") || strings.TrimSpace(line.text) == "" {
			continue
		}
		f, err := parseLDIFLine(line.text)
		name := strings.ToLower(f.name)
		value := strings.ToLower(f.value)
		switch {
		case err != nil:
			r.flaws.Add(line.number, err)
			return
		case name == "result" && start == 0 && !strings.HasPrefix(value, "0 "):
			r.flaws.Add(line.number, fmt.Errorf("the search ended with %.80q, so users may be missing", f.value))
		case name == "changetype" && value != "add":
			r.flaws.Add(line.number, errors.New("only whole entries can be imported, not changes"))
			return
		case name == "dn" && start > 0:
			r.flaws.Add(line.number, errors.New("an entry starts here without an empty line before it"))
			return
		case name == "password":
			fields = append(fields, field{name: "userPassword"})
		case name == "dn":
			start = line.number
		case name == "objectclass":
			isUser = isUser && value != "group" && value != "computer"
		case start > 0 && name != "changetype":
			fields = append(fields, f)
			named = named || r.column(f.name).nameRank == directoryName
		}
	}
	// Containers and groups have no account name, except in Active Directory.
	if named && isUser {
		r.add(start, fields)
	}
}

func parseLDIFLine(line string) (field, error) {
	name, value, found := strings.Cut(line, ":")
	f := field{name: name, value: strings.TrimLeft(value, " ")}
	encoded, isBase64 := strings.CutPrefix(value, ":")
	switch {
	case !found:
		return f, errors.New("expected NAME: VALUE")
	case strings.HasPrefix(value, "<"):
		f.name += " (a URL)" // Never opened, and so reported as ignored.
	case isBase64:
		decoded, err := xmltree.DecodeBase64(encoded)
		if err != nil {
			return f, fmt.Errorf("the value of %.40s is not base64", name)
		}
		f.value = string(decoded)
		f.exact = true
	}
	return f, nil
}
