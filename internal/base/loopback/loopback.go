// Package loopback tells which addresses are safe from the network.
package loopback

import (
	"net/netip"
	"net/url"
	"strings"
)

// IsHost reports whether a host name or address is this machine's own.
func IsHost(host string) bool {
	address, err := netip.ParseAddr(host)
	return strings.EqualFold(host, "localhost") || err == nil && address.IsLoopback()
}

// OrHTTPS reports whether u is https, or http that never leaves this machine.
func OrHTTPS(u *url.URL) bool {
	return u.Hostname() != "" && (u.Scheme == "https" || u.Scheme == "http" && IsHost(u.Hostname()))
}
