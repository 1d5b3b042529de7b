package server

import (
	"crypto/tls"
	"net"
	"net/http"
	"testing"

	. "example.com/cardbridge/internal/testenv"
)

// A socket can only be closed.
type socket struct {
	net.Conn
	closes int
}

func (s *socket) Close() error { s.closes++; return nil }

func TestANewConnectionTakesThePlaceOfTheStalest(t *testing.T) {
	var tracked connections
	open := func() (*socket, net.Conn) {
		raw := new(socket)
		secured := tls.Server(raw, nil)
		tracked.track(secured, http.StateNew)
		return raw, secured
	}
	busySocket, busy := open()
	stalestSocket, stalest := open()
	nextSocket, _ := open()
	_, leaving := open()
	for range maxConnections - 4 {
		open()
	}
	tracked.track(busy, http.StateActive)
	tracked.track(leaving, http.StateClosed)
	closes := func() [3]int { return [3]int{busySocket.closes, stalestSocket.closes, nextSocket.closes} }

	open()
	Equal(t, closes(), [3]int{0, 0, 0})
	open()
	Equal(t, closes(), [3]int{0, 1, 0})
	tracked.track(stalest, http.StateIdle)
	tracked.track(stalest, http.StateClosed)
	open()
	Equal(t, closes(), [3]int{0, 1, 1})
}
