package authn

import (
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"encoding/json"
	"sync"
	"time"

	"example.com/cardbridge/internal/core/model"
)

const (
	recentLifetime = 5 * time.Minute
	// maxRecent is more than can be hashed within recentLifetime.
	maxRecent = 50_000
)

// recentPasswords spares a caller who comes back the slow hash. It holds only
// keyed hashes, under a key that is never stored.
type recentPasswords struct {
	key    []byte
	mutex  sync.Mutex
	byUser map[string]recentPassword
}

type recentPassword struct {
	mac   []byte
	until time.Time
}

func newRecentPasswords() *recentPasswords {
	return &recentPasswords{key: []byte(rand.Text()), byUser: map[string]recentPassword{}}
}

// mac covers the whole account as it was just read, so any change voids it on every node.
func (r *recentPasswords) mac(user model.User, password string) []byte {
	mac := hmac.New(sha256.New, r.key)
	if json.NewEncoder(mac).Encode(user) != nil {
		return []byte(rand.Text()) // It matches nothing.
	}
	mac.Write([]byte(password))
	return mac.Sum(nil)
}

func (r *recentPasswords) add(user model.User, password string, now time.Time) {
	if user.Directory != "" {
		return // Only the directory knows when its password changes.
	}
	r.mutex.Lock()
	defer r.mutex.Unlock()
	if len(r.byUser) >= maxRecent {
		clear(r.byUser)
	}
	r.byUser[user.ID] = recentPassword{r.mac(user, password), now.Add(recentLifetime)}
}

// has forgets the entry at a wrong guess. Under overload, guesses are turned away
// before they are counted, and could otherwise try the entry at full speed.
func (r *recentPasswords) has(user model.User, password string, now time.Time) bool {
	mac := r.mac(user, password)
	r.mutex.Lock()
	defer r.mutex.Unlock()
	if entry := r.byUser[user.ID]; now.Before(entry.until) && hmac.Equal(entry.mac, mac) {
		return true
	}
	delete(r.byUser, user.ID)
	return false
}
