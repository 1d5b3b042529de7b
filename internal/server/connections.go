package server

import (
	"container/list"
	"crypto/tls"
	"net"
	"net/http"
	"sync"
	"sync/atomic"
)

// maxConnections bounds the memory that callers can hold without sending a whole request.
const maxConnections = 4096

// connections makes room for a new one by closing the one that has stood still longest.
// Making the new one wait would let slow clients shut everyone else out. The zero value is ready.
type connections struct {
	closed atomic.Uint64

	mutex sync.Mutex
	// byProgress starts with the connection whose state changed longest ago.
	byProgress list.List
	places     map[net.Conn]*list.Element
}

// track is a [http.Server.ConnState] hook.
func (c *connections) track(connection net.Conn, state http.ConnState) {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	place := c.places[connection]
	switch {
	case state == http.StateNew:
		c.add(connection)
	case state == http.StateClosed:
		c.forget(connection)
		c.closed.Add(1)
	case place != nil:
		c.byProgress.MoveToBack(place)
	}
}

func (c *connections) add(connection net.Conn) {
	if c.places == nil {
		c.places = map[net.Conn]*list.Element{}
	}
	c.places[connection] = c.byProgress.PushBack(connection)
	if len(c.places) <= maxConnections {
		return
	}
	stalest := c.byProgress.Front().Value.(net.Conn)
	c.forget(stalest)
	if secured, ok := stalest.(*tls.Conn); ok {
		stalest = secured.NetConn() // TLS would wait for the peer to read its goodbye.
	}
	_ = stalest.Close() // An error means that it was closing already.
}

func (c *connections) forget(connection net.Conn) {
	if place := c.places[connection]; place != nil {
		c.byProgress.Remove(place)
		delete(c.places, connection)
	}
}
