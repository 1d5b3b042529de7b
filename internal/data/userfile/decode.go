package userfile

import (
	"bytes"
	"encoding/base64"
	"errors"
	"fmt"
	"net/url"
	"regexp"
	"strings"
	"unicode/utf8"

	"example.com/cardbridge/internal/base/charset"
)

// excelEncoding is what Excel calls just "CSV" in Western Europe and the Americas.
const excelEncoding = "windows-1252"

// decode returns the list in data as UTF-8. guessed says that nothing told its legacy encoding.
func decode(data []byte, encoding string) (text []byte, guessed bool, err error) {
	if inner, found := unwrap(data); found {
		data = inner
	}
	if bytes.HasPrefix(data, []byte("PK\x03\x04")) || bytes.HasPrefix(data, []byte("\xd0\xcf\x11\xe0")) {
		return nil, false, errors.New("this is a workbook or an archive; save the sheet as CSV")
	}
	text, marked, err := charset.Decode(data)
	switch {
	case err != nil || marked:
	case utf8.Valid(text) && (encoding == "" || hasUTF8Sequence(text)):
	case encoding != "":
		text, err = decodeLegacy(text, encoding)
	case hasUTF8Sequence(text):
		err = errors.New("the file is partly UTF-8 and partly not; name its encoding, or save it again as UTF-8")
	default:
		guessed = true
		text, err = decodeLegacy(text, excelEncoding)
	}
	return withLineFeeds(text), guessed, err
}

func hasUTF8Sequence(text []byte) bool {
	valid := bytes.ToValidUTF8(text, nil)
	return len(valid) != utf8.RuneCount(valid)
}

func decodeLegacy(data []byte, encoding string) ([]byte, error) {
	text, err := charset.DecodeLabelled(data, encoding)
	if at := bytes.IndexRune(text, utf8.RuneError); err == nil && at >= 0 {
		line := bytes.Count(text[:at], []byte("\n")) + 1
		err = fmt.Errorf("line %d is not %s; name the right encoding, or save the file as UTF-8", line, encoding)
	}
	return text, err
}

func withLineFeeds(text []byte) []byte {
	if bytes.Contains(text, []byte("\n")) {
		return text
	}
	return bytes.ReplaceAll(text, []byte("\r"), []byte("\n")) // Excel's "CSV (Macintosh)".
}

// unwrap undoes base64 or URL encoding. A list that can be read as it stands is left alone,
// because a single column of names would also pass for base64.
func unwrap(data []byte) (inner []byte, found bool) {
	outer, _, _ := charset.Decode(data) // Data that cannot be decoded has nothing to unwrap.
	outer = bytes.TrimSpace(outer)
	oneLine := !bytes.ContainsAny(outer, "\r\n")
	if jsonStart.Match(outer) || !oneLine && isList(outer) {
		return nil, false
	}
	text := dataURLStart.ReplaceAllString(string(outer), "")
	unescaped, err := unescape(text)
	if err != nil {
		return nil, false
	}
	if decoded, err := base64.RawStdEncoding.DecodeString(rawBase64.Replace(unescaped)); err == nil && isList(decoded) {
		return decoded, true
	}
	return []byte(unescaped), oneLine && isList([]byte(unescaped))
}

// dataURLStart is what a page's download link has before the file (RFC 2397).
var dataURLStart = regexp.MustCompile(`^data:[^,]*,`)

var rawBase64 = strings.NewReplacer(" ", "", "\t", "", "=", "", "-", "+", "_", "/")

// unescape takes a plus sign for a space only in what a form could have sent,
// which escapes line ends, quotes and separators.
func unescape(text string) (string, error) {
	if formEncoded.MatchString(text) && !strings.Contains(text, "%20") && !strings.ContainsAny(text, ",;:@=") {
		return url.QueryUnescape(text)
	}
	return url.PathUnescape(text)
}

var formEncoded = regexp.MustCompile(`(?i)%0[AD]|%22`)

// isList needs only the names of the format, which are ASCII in every encoding but UTF-16.
func isList(data []byte) bool {
	text, _, _ := charset.Decode(data) // Data that cannot be decoded is no list.
	text = withLineFeeds(text)
	header, _, _ := findHeader(text)
	return header != nil || jsonStart.Match(text) || ldifStart.Match(text)
}
