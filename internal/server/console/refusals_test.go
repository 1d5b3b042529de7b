package console_test

import (
	"testing"

	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/service/admin"
	. "example.com/cardbridge/internal/testenv"
)

func TestWrongFormsChangeNothing(t *testing.T) {
	s := start(t)
	s.AddUser("second", func(user *model.User) { user.Admin = true })
	root := signIn(t, s, "root")
	for name, test := range map[string]struct {
		page   string
		fields []string
		want   string
	}{
		"an unknown action":      {"users", []string{"action", "fly"}, "no such form"},
		"a claim with no value":  {"user?id=alice", []string{"action", "save", "claims", "role"}, "not of the form"},
		"an unconfirmed removal": {"user?id=alice", []string{"action", "remove"}, "Tick the box"},
		"demoting oneself":       {"user?id=ROOT", []string{"action", "save"}, "lock you out"},
		"removing oneself":       {"user?id=root", []string{"action", "remove", "sure", "on"}, "lock you out"},
		"disabling oneself": {
			"user?id=root", []string{"action", "save", "admin", "on", "disabled", "on"}, "lock you out",
		},
	} {
		t.Run(name, func(t *testing.T) {
			Contains(t, root.post("/admin/"+test.page, test.fields...), "400 Bad Request", test.want)
			Lacks(t, root.get("/admin/audit"), "(console)")
		})
	}
}

func TestTheAPIWarnsInAHeaderAndHidesOutages(t *testing.T) {
	s := start(t)
	token, err := admin.New(s.Store).AddAPIToken(t.Context(), admin.APIToken{Name: "ci", User: "root"})
	OK(t, err)
	api := newBrowser(t, s)
	api.header.Set("Authorization", "Bearer "+token.Token)

	answer := api.send("POST", "/api/v1/relying-parties", `{"entity_id":"urn:a","maps_to":["urn:b\r\nX: y"]}`)
	Contains(t, answer, "201 Created", "Cardbridge-Warning: ", "is not registered")
	Lacks(t, answer, "\r\nX: y")

	s.Exec(`DROP TABLE changes`)
	answer = api.get("/api/v1/changes")
	Contains(t, answer, "503", "could not answer just now")
	Lacks(t, answer, "no such table")
	Contains(t, s.Log.String(), "no such table")
}
