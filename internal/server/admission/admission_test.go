package admission_test

import (
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"testing/iotest"
	"testing/synctest"
	"time"

	"example.com/cardbridge/internal/server/admission"
	. "example.com/cardbridge/internal/testenv"
)

// A door says how much it read. Its path tells it what else to do.
type door struct {
	*admission.Control
	t    *testing.T
	hold chan struct{}
}

func atDoor(t *testing.T, test func(door)) {
	t.Helper()
	synctest.Test(t, func(t *testing.T) {
		d := door{admission.New(time.Now), t, make(chan struct{})}
		test(d)
		close(d.hold)
		synctest.Wait()
		_, running := d.Activity()
		Equal(t, running, 0)
		Equal(t, d.post("/", stranger, text(admission.SharedBytes)),
			fmt.Sprint("served ", admission.SharedBytes, " <nil>"))
	})
}

func (d door) post(path, from string, body io.Reader) string {
	answer := func(word string) http.Handler {
		return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			size, err := io.Copy(io.Discard, r.Body)
			switch word + r.URL.Path {
			case "served/hold":
				<-d.hold
			case "served/token":
				admission.Served(r)
			case "served/refuse":
				admission.Refused(r)
			}
			fmt.Fprint(w, word+w.Header().Get("Retry-After")+" ", size, " ", err)
		})
	}
	w := httptest.NewRecorder()
	r := httptest.NewRequestWithContext(d.t.Context(), http.MethodPost, path, body)
	r.RemoteAddr = from
	d.Guard(answer("served"), answer("retry in ")).ServeHTTP(w, r)
	return w.Body.String()
}

func (d door) flood(count int, body func() io.Reader) {
	for range count {
		go d.post("/hold", stranger, body())
	}
	synctest.Wait()
}

const stranger, customer, neighbour = "192.0.2.1:1", "192.0.2.2:1", "192.0.2.2:2"

func text(size int) io.Reader { return strings.NewReader(strings.Repeat("x", size)) }

func small() io.Reader { return text(3) }

func TestStrangersAreShedWhileKnownCallersPass(t *testing.T) {
	atDoor(t, func(d door) {
		d.post("/token", customer, small())
		d.flood(admission.MaxRequests-1, small)
		Equal(t, d.post("/", stranger, small()), "served 3 <nil>")
		d.flood(1, small)
		Equal(t, d.post("/", stranger, small()), "retry in 5 3 <nil>")
		Equal(t, d.post("/refuse", neighbour, small()), "served 3 <nil>")
		Contains(t, d.post("/", neighbour, small()), "retry")
		Contains(t, d.post("/", customer, small()), "served")
		time.Sleep(admission.KnownFor)
		Contains(t, d.post("/", customer, small()), "retry")
	})
}

func TestAKnownConnectionOutlastsAFloodFromItsAddress(t *testing.T) {
	atDoor(t, func(d door) {
		d.post("/token", "192.0.2.1:2", small())
		d.flood(admission.MaxRequests, small)
		Contains(t, d.post("/", stranger, small()), "retry")
		Contains(t, d.post("/", "192.0.2.1:2", small()), "served")
	})
}

func TestAFullMemoryKeepsRecentCallers(t *testing.T) {
	atDoor(t, func(d door) {
		for i := range admission.MaxKnown {
			d.post("/token", fmt.Sprint("192.0.2.3:", i), small())
			if i == admission.MaxKnown-10 {
				d.post("/token", customer, small())
			}
		}
		d.flood(admission.MaxRequests, small)
		Contains(t, d.post("/refuse", customer, small()), "served")
		Contains(t, d.post("/", customer, small()), "retry")
	})
}

func TestLargeBodiesShareOneBudget(t *testing.T) {
	atDoor(t, func(d door) {
		d.post("/token", customer, small())
		d.flood(2, func() io.Reader { return text(admission.SharedBytes / 2) })
		large := strings.NewReader(strings.Repeat("x", 1<<20))
		Equal(t, d.post("/", stranger, large), "retry in 5 0 <nil>")
		Equal(t, large.Len(), 0)
		Contains(t, d.post("/", stranger, text(admission.SmallBody)), "served")
		Contains(t, d.post("/", customer, text(1<<20)), "served")
	})
}

func TestSlowSendersTakeNoPlace(t *testing.T) {
	atDoor(t, func(d door) {
		d.flood(2*admission.MaxRequests, func() io.Reader {
			body, sender := io.Pipe()
			go func() { <-d.hold; sender.Close() }()
			return body
		})
		Contains(t, d.post("/", stranger, small()), "served")
	})
}

func TestTheDoorSeesTheBodyAsItCame(t *testing.T) {
	atDoor(t, func(d door) {
		Equal(t, d.post("/", stranger, text(admission.SharedBytes+7)),
			fmt.Sprint("served ", admission.SharedBytes+7, " <nil>"))
		broken := io.MultiReader(small(), iotest.ErrReader(errors.New("broke off")))
		Equal(t, d.post("/", stranger, broken), "served 3 broke off")
	})
}
