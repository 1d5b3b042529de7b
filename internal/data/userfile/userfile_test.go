package userfile_test

import (
	"bytes"
	"encoding/binary"
	"encoding/csv"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"example.com/cardbridge/claims"
	"example.com/cardbridge/internal/base/lists"
	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/data/userfile"
	. "example.com/cardbridge/internal/testenv"
)

func describe(entries []userfile.Entry) (text string) {
	for _, entry := range entries {
		user := model.User{Name: entry.Name}
		entry.Apply(&user)
		text += describeUser(user) + entry.Password + "\n"
	}
	return text
}

func describeUser(user model.User) string {
	return fmt.Sprintf("%q %t %q", user.Name, user.Disabled, maps.Collect(user.Claims.All()))
}

const clean = "username,givenname,group,group,disabled\nzoe,Zoë,a,b,\nbob,\"B, b\",,,true\n"

func TestFilesAsProgramsWriteThem(t *testing.T) {
	want, err := userfile.Read([]byte(clean), userfile.Options{})
	OK(t, err)
	Contains(t, describe(want.Entries), `["Zoë"]`, `["a" "b"]`, `"bob" true`)
	for name, text := range map[string]string{
		"Excel in Germany": "Staff list;;;\r\n;;;\r\nUser Name;First Name;Groups;Disabled;\r\n" +
			" zoe ;Zo\xeb;a|b;FALSCH;\r\nbob;B, b;;WAHR;\r\n;;;;\r\n",
		"sep and tabs": string(UTF16("sep=\t\r\nUSERNAME\tGivenName\tgroup\tdisabled\r\n"+
			"zoe\tZoë\ta| b\t\r\nbob\tB, b\t\tyes", binary.LittleEndian)),
		"Export-Csv": "\ufeff#TYPE ADUser\r\n" +
			"\"Name\",\"Enabled\",\"GivenName\",\"SamAccountName\",\"SID\",\"MemberOf\"\r\n" +
			"\"Z Z\",\"True\",\"Zoë\",\"zoe\",\"S-1\",\"CN=a,DC=x|CN=b,DC=x\"\r\n" +
			"\"B\",\"False\",\"B, b\",\"bob\",,\r\n",
		"ConvertTo-Json": `[{"SamAccountName":"zoe","GivenName":"Zo\u00eb","Surname":null,"SID":{"Value":"S"},` +
			`"MemberOf":["CN=a,DC=x","CN=b,DC=x"]},{"SamAccountName":"bob","GivenName":"B, b","Enabled":false}]`,
		"JSON lines": "{\"name\":\"zoe\",\"claims\":{\"givenname\":[\"Zoë\"],\"group\":\"a|b\"}}\n" +
			"{\"username\":\"bob\",\"givenname\":\"B, b\",\"disabled\":true}\n",
		"ldapsearch": "# extended LDIF\n# a long\n  comment\n\ndn: ou=people,dc=x\nou: people\n\n" +
			"# zoe\ndn: uid=zoe,dc=x\nuid: zoe\ngivenName:: Wm\n /Dqw==\n" +
			"userPassword:: e1NTSEF9\njpegPhoto:< file:///etc/passwd\n" +
			"memberOf: cn=a,dc=x\nmemberOf: cn=b,dc=x\n\ndn: CN=G,DC=x\nobjectClass: group\nsAMAccountName: G\n\n" +
			"dn: CN=B,DC=x\nchangetype: add\nname: B\nsAMAccountName: bob\ngivenName: B, b\n" +
			"pwdAccountLockedTime: 000001010000Z\nuserAccountControl: 512\npassword: x\n\n" +
			"# search result\nsearch: 2\nresult: 0 Success\n",
	} {
		t.Run(name, func(t *testing.T) {
			got, err := userfile.Read([]byte(text), userfile.Options{Split: "|"})
			OK(t, err)
			Equal(t, describe(got.Entries), describe(want.Entries))
		})
	}
}

func TestFlawsAreReportedByLine(t *testing.T) {
	for text, words := range map[string]string{
		"title\nusername\na\nA\n": `line 4: the user "A" is already on line 3`,
		"username,pasword\na,b\n": `line 2: the column "pasword"`,
		"username,surname\na,b,c\n,d\n": "line 2: column 3 has a value and no heading; " +
			"put quotes around a value that has the separator in it; line 3: a user name",
		"username,disabled\na,maybe\n\"b,\n":          `line 2: "disabled" must be true or false; line 3: extraneous`,
		"username,password\na,\x01\n":                 "line 2: the password",
		"name,mail\na,b\n":                            "no header row",
		"username\n":                                  "no users",
		"[{\"username\":\"a\"},\n{\"mail\":\"b\"}]":   "line 2: there is no username",
		"[{\"username\":\"a\"}":                       "line 1",
		"dn: uid=a\nuid: a\n\nresult: 4 Size limit\n": "line 4: the search ended",
		"dn: uid=a\nchangetype: delete\n":             "line 2: only whole entries",
		"dn: uid=a\nuid: a\ndn: uid=b\nuid: b\n":      "line 3: an entry starts here",
		"uid,memberOf\na,System.Object[]\n":           "-join",
		"uid,memberOf\na,CN=x;CN=y\n":                 "several DNs",
		"username\nMüller\nZo\xeb\n":                  "partly UTF-8",
		"username,surname\na,b\nTotal: 1\n":           "line 3: the row has no separator",
		"PK\x03\x04":                                  "save the sheet as CSV",
	} {
		_, err := userfile.Read([]byte(text), userfile.Options{})
		Fails(t, err, words)
	}
}

func TestAnExportIsSafeAndImportsBackTheSame(t *testing.T) {
	value := rapid.StringOfN(rapid.RuneFrom([]rune("aä=+-@'\",; \t\n|#")), 0, 4, -1)
	Property(t, func(t *rapid.T) {
		var users []model.User
		want := ""
		names := rapid.SliceOfNDistinct(rapid.StringMatching(`[a=@'";]{1,3}`), 1, 3, rapid.ID)
		for _, name := range names.Draw(t, "names") {
			user := model.User{Name: name, Disabled: rapid.Bool().Draw(t, "disabled")}
			for _, claimType := range []string{claims.Name, "urn:x:a,b"} {
				for _, v := range rapid.SliceOfN(value, 0, 2).Draw(t, "values") {
					user.Claims.Add(claimType, v)
				}
			}
			users = append(users, user)
			want = want + describeUser(user) + "\n"
		}
		var out bytes.Buffer
		each := func(visit func(model.User) error) error { return errors.Join(lists.Map(users, visit)...) }
		OK(t, userfile.WriteCSV(&out, each))
		got, err := userfile.Read(out.Bytes(), userfile.Options{})
		OK(t, err)
		Equal(t, describe(got.Entries), want)

		rows, err := csv.NewReader(&out).ReadAll()
		OK(t, err)
		for _, cell := range slices.Concat(rows...) {
			Equal(t, strings.IndexAny(cell, "=+-@\t\r ") == 0, false)
		}
	})
}

func FuzzRead(f *testing.F) {
	for _, seed := range []string{clean, `[{"uid":"a","claims":{"role":["b",1]}}]`, "dn: a\nuid:: YQ==\n b\n"} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		if file, err := userfile.Read(data, userfile.Options{Split: "|"}); err == nil {
			for _, entry := range file.Entries {
				OK(t, model.CheckUserName(entry.Name))
			}
		}
	})
}
