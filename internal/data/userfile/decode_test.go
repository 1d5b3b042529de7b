package userfile_test

import (
	"encoding/base64"
	"encoding/binary"
	"net/url"
	"regexp"
	"strings"
	"testing"

	"example.com/cardbridge/internal/data/userfile"
	. "example.com/cardbridge/internal/testenv"
)

func TestAListAsABrowserOrMailWrapsIt(t *testing.T) {
	inBase64 := func(text string) string { return base64.StdEncoding.EncodeToString([]byte(text)) }
	inUTF16 := func(text string) string { return string(UTF16(text, binary.LittleEndian)) }
	encodeURI := strings.NewReplacer("%", "%25", " ", "%20", "\n", "%0A", `"`, "%22",
		"[", "%5B", "]", "%5D", "{", "%7B", "}", "%7D").Replace
	for _, list := range []string{
		"username,surname,password\nzoe,Zoë Z,a+b%0Ac???>>>\n",
		"username,mail\nzoe,zoe+x@example.test\n",
		`[{"username":"zoe","surname":"Zoë Z","password":"a+b%0Ac???>>>"}]`,
		"dn: uid=zoe,dc=x\nuid: zoe\nsn: Zoë Z\nmail: zoe+x@example.test\n",
		"username\nzoe\nbob1\n",
	} {
		want, err := userfile.Read([]byte(list), userfile.Options{})
		OK(t, err)
		Contains(t, describe(want.Entries), `"zoe"`)
		for _, wrapped := range []string{
			inBase64(list), base64.RawURLEncoding.EncodeToString([]byte(list)),
			inBase64(inUTF16(list)), inUTF16(inBase64(list) + "\r\n"),
			regexp.MustCompile(`.{16}`).ReplaceAllString(inBase64(list), "$0\r\n"),
			url.QueryEscape(inBase64(list)), "data:text/csv;base64," + inBase64(list),
			url.QueryEscape(list) + "\n", url.PathEscape(list), encodeURI(list),
			"data:text/csv;charset=utf-8," + encodeURI(list),
		} {
			got, err := userfile.Read([]byte(wrapped), userfile.Options{})
			if err != nil || describe(got.Entries) != describe(want.Entries) {
				t.Errorf("%q gave %s, %v", wrapped, describe(got.Entries), err)
			}
		}
	}
}

func TestAPlainListIsNeverUnescaped(t *testing.T) {
	for _, list := range []string{
		`{"username":"a","password":"x+%0A%41"}`, "username,password\ra,x+%0A%41", "username,password\na,x+%0A%41",
	} {
		got, err := userfile.Read([]byte(list), userfile.Options{})
		OK(t, err)
		Equal(t, got.Entries[0].Password, "x+%0A%41")
	}
}

func TestLegacyEncodings(t *testing.T) {
	read := func(name, encoding string) (userfile.File, error) {
		return userfile.Read([]byte("username\n"+name+"\n"), userfile.Options{Encoding: encoding})
	}
	for _, c := range []struct {
		saved, encoding, want string
		guessed               bool
	}{
		{"Pawe\xb3", "", "Pawe³", true},
		{"Pawe\xb3", "Windows-1250", "Paweł", false},
		{"Pawe\xb3", "cp1250", "Paweł", false},
		{"Paweł", "windows-1250", "Paweł", false},
		{"\x93\x63\x92\x86", "Shift_JIS", "田中", false},
		{"\x1b$BEDCf\x1b(B", "ISO-2022-JP", "田中", false},
	} {
		got, err := read(c.saved, c.encoding)
		OK(t, err)
		Equal(t, got.Entries[0].Name, c.want)
		Equal(t, got.GuessedEncoding, c.guessed)
	}
	_, err := read("Pawe\xb3", "utf-8")
	Fails(t, err, "line 2 is not utf-8")
	_, err = read("Pawe\x81", "")
	Fails(t, err, "line 2 is not windows-1252")
	_, err = read("a", "klingon")
	Fails(t, err, `"klingon" is not supported`)
}
