package userfile_test

import (
	"encoding/base64"
	"io"
	"testing"

	"example.com/cardbridge/claims"
	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/data/userfile"
	. "example.com/cardbridge/internal/testenv"
)

func TestFilesThatAreRefused(t *testing.T) {
	for name, c := range map[string]struct {
		file []byte
		want string
	}{
		"too large":              {make([]byte, userfile.MaxBytes+1), "larger than 256 MiB"},
		"an older workbook":      {[]byte("\xd0\xcf\x11\xe0"), "save the sheet as CSV"},
		"JSON with a stray end":  {[]byte(`{"username":"a"}]`), "something after its end"},
		"JSON with a plain name": {[]byte(`[{"username":"a"},"b"]`), "expected an object"},
		"LDIF without a colon":   {[]byte("dn: uid=a\nuid: a\nmail\n"), "line 3: expected NAME: VALUE"},
		"LDIF with bad base64":   {[]byte("dn: uid=a\nuid: a\nmail:: !\n"), "line 3: the value of mail is not base64"},
	} {
		t.Run(name, func(t *testing.T) {
			_, err := userfile.Read(c.file, userfile.Options{})
			Fails(t, err, c.want)
		})
	}
}

func TestAListThatIsAlsoBase64IsReadAsItStands(t *testing.T) {
	// Without its line ends, this is the base64 of a title row and a list with one user.
	list := "uid\nA\n" + base64.StdEncoding.EncodeToString([]byte("\nuid\nbob\n"))
	file, err := userfile.Read([]byte(list), userfile.Options{})
	OK(t, err)
	Equal(t, file.Entries[0].Name, "A")
}

func TestAnExportFailsIfAUserGainsAValueMeanwhile(t *testing.T) {
	user := model.User{Name: "alice"}
	err := userfile.WriteCSV(io.Discard, func(visit func(model.User) error) error {
		user.Claims.Add(claims.Role, "another")
		return visit(user)
	})
	Fails(t, err, `"alice" changed during the export`)
}
