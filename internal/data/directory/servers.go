package directory

import (
	"cmp"
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"net"
	"net/url"
	"slices"
	"sync"
	"time"

	"github.com/go-ldap/ldap/v3"

	"example.com/cardbridge/internal/core/model"
)

const (
	defaultTimeout = 5 * time.Second
	// failureMemory is how long a server that failed is tried last.
	failureMemory = time.Minute
)

// servers are those of one directory. Both pools share what either learns of them.
type servers struct {
	config model.Directory
	mutex  sync.Mutex
	failed map[string]time.Time
}

// A connection knows its server, and since when it is known to work.
type connection struct {
	*ldap.Conn
	address string
	used    time.Time
}

func (s *servers) noteFailure(address string) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	s.failed[address] = time.Now()
}

func (s *servers) lastFailure(address string) time.Time {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	return s.failed[address]
}

// dial returns an encrypted connection to the first server that answers.
func (s *servers) dial(ctx context.Context) (*connection, error) {
	var working, failed []string
	for _, address := range s.config.URLs {
		if time.Since(s.lastFailure(address)) < failureMemory {
			failed = append(failed, address)
		} else {
			working = append(working, address)
		}
	}
	// Among the failed servers, try the latest failure first, since that server worked most recently.
	slices.SortFunc(failed, func(a, b string) int { return s.lastFailure(b).Compare(s.lastFailure(a)) })
	var failures []error
	for _, address := range append(working, failed...) {
		opened, err := dialOne(ctx, s.config, address)
		if err == nil {
			return &connection{opened, address, time.Now()}, nil
		}
		failures = append(failures, fmt.Errorf("%s: %w", address, err))
		if ctx.Err() != nil {
			break
		}
		s.noteFailure(address)
	}
	return nil, errors.Join(failures...)
}

func dialOne(ctx context.Context, config model.Directory, address string) (*ldap.Conn, error) {
	u, err := url.Parse(address)
	if err != nil {
		return nil, err
	}
	security := &tls.Config{MinVersion: tls.VersionTLS12, ServerName: u.Hostname()}
	if len(config.Roots) > 0 {
		security.RootCAs = x509.NewCertPool()
		for _, root := range config.Roots {
			security.RootCAs.AddCert(root.Certificate)
		}
	}
	timeout := cmp.Or(config.Timeout, defaultTimeout)
	implicitTLS := u.Scheme == "ldaps"
	port := ldap.DefaultLdapPort
	if implicitTLS {
		port = ldap.DefaultLdapsPort
	}
	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	socket, err := new(net.Dialer).DialContext(ctx, "tcp", net.JoinHostPort(u.Hostname(), cmp.Or(u.Port(), port)))
	if err != nil {
		return nil, err
	}
	// The library sets no limit on a handshake.
	defer context.AfterFunc(ctx, func() { _ = socket.Close() })()
	transport := socket
	if implicitTLS {
		encrypted := tls.Client(socket, security)
		if err := encrypted.HandshakeContext(ctx); err != nil {
			return nil, errors.Join(err, socket.Close())
		}
		transport = encrypted
	}
	connection := ldap.NewConn(transport, implicitTLS)
	connection.Start()
	connection.SetTimeout(timeout)
	if !implicitTLS {
		if err := connection.StartTLS(security); err != nil {
			_ = connection.Close() // err is the cause.
			return nil, fmt.Errorf("StartTLS: %w", err)
		}
	}
	return connection, nil
}
