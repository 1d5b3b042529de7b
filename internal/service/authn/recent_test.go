package authn

import (
	"testing"
	"time"

	"example.com/cardbridge/internal/core/model"
)

func TestARememberedPasswordIsVoidAfterAnyChange(t *testing.T) {
	now := time.Now()
	alice := model.User{ID: "1", PasswordHash: "first"}
	for name, after := range map[string]func(*recentPasswords) bool{
		"nothing": func(r *recentPasswords) bool { return !r.has(alice, "secret", now) },
		"time":    func(r *recentPasswords) bool { return r.has(alice, "secret", now.Add(recentLifetime)) },
		"new hash": func(r *recentPasswords) bool {
			return r.has(model.User{ID: "1", PasswordHash: "second"}, "secret", now)
		},
		"disabled": func(r *recentPasswords) bool {
			return r.has(model.User{ID: "1", PasswordHash: "first", Disabled: true}, "secret", now)
		},
		"another field": func(r *recentPasswords) bool {
			return r.has(model.User{ID: "1", PasswordHash: "first", Admin: true}, "secret", now)
		},
		"wrong guess": func(r *recentPasswords) bool {
			return r.has(alice, "guess", now) || r.has(alice, "secret", now)
		},
		"an account that cannot be hashed": func(r *recentPasswords) bool {
			bob := model.User{ID: "2", Created: time.Date(10_000, 1, 1, 0, 0, 0, 0, time.UTC)}
			r.add(bob, "secret", now)
			return r.has(bob, "secret", now)
		},
		"directory": func(r *recentPasswords) bool {
			bob := model.User{ID: "2", Directory: "corp"}
			r.add(bob, "secret", now)
			return r.has(bob, "secret", now)
		},
	} {
		r := newRecentPasswords()
		r.add(alice, "secret", now)
		if after(r) {
			t.Errorf("wrong after %s", name)
		}
	}
}
