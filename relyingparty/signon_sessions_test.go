package relyingparty

import (
	"strconv"
	"testing"
	"time"

	"example.com/cardbridge/internal/testenv"
)

func TestAFullTableOfSessionsRefusesNewOnesUntilSomeExpire(t *testing.T) {
	now, all := time.Now(), &sessions{byCookie: map[string]session{}}
	for i := range maxSessions {
		all.byCookie[strconv.Itoa(i)] = session{expires: now.Add(time.Hour)}
	}
	_, err := all.start(Identity{}, now, now.Add(time.Hour))
	testenv.Fails(t, err, "too many sessions")
	_, found := all.find("0", now)
	testenv.Equal(t, found, true)
	_, err = all.start(Identity{}, now.Add(time.Hour), now.Add(2*time.Hour))
	testenv.OK(t, err)
}
