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
	"time"

	"github.com/go-ldap/ldap/v3"

	"example.com/cardbridge/internal/model"
)

const (
	defaultTimeout = 5 * time.Second
	maxConnections = 8
)

// A pool keeps connections of one kind open, and bounds how many there are.
type pool struct {
	dial func() (*ldap.Conn, error)
	// slots holds an idle connection, or nil for the right to make one.
	slots chan *ldap.Conn
}

func newPool(dial func() (*ldap.Conn, error)) *pool {
	p := &pool{dial, make(chan *ldap.Conn, maxConnections)}
	for range maxConnections {
		p.slots <- nil
	}
	return p
}

// use runs work on a connection. An idle one may have died unnoticed, so work gets one more try on a new one.
func (p *pool) use(ctx context.Context, work func(*ldap.Conn) error) (err error) {
	var connection *ldap.Conn
	select {
	case connection = <-p.slots:
		defer func() { p.slots <- connection }()
	case <-ctx.Done():
		return ctx.Err()
	}
	for retry := connection != nil; ; retry = false {
		if connection == nil {
			if connection, err = p.dial(); err != nil {
				return err
			}
		}
		if err = work(connection); err == nil || isAnswer(err) {
			return err
		}
		_ = connection.Close() // It is already broken.
		if connection = nil; !retry {
			return err
		}
	}
}

// isAnswer reports whether err is the server's result code, as opposed to a broken connection.
func isAnswer(err error) bool {
	answer, ok := errors.AsType[*ldap.Error](err)
	return ok && answer.ResultCode < ldap.ErrorNetwork
}

// close ends the idle connections.
func (p *pool) close() {
	for range maxConnections {
		select {
		case connection := <-p.slots:
			if connection != nil {
				_ = connection.Close() // Nothing is waiting for it.
			}
			p.slots <- nil
		default:
		}
	}
}

// dial returns an encrypted connection to the first server that answers.
func dial(config model.Directory) (*ldap.Conn, error) {
	var failures []error
	for _, address := range config.URLs {
		connection, err := dialOne(config, address)
		if err == nil {
			return connection, nil
		}
		failures = append(failures, fmt.Errorf("%s: %w", address, err))
	}
	return nil, errors.Join(failures...)
}

func dialOne(config model.Directory, address string) (*ldap.Conn, error) {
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
	timeout, implicitTLS, port := cmp.Or(config.Timeout, defaultTimeout), u.Scheme == "ldaps", ldap.DefaultLdapPort
	if implicitTLS {
		port = ldap.DefaultLdapsPort
	}
	socket, err := net.DialTimeout("tcp", net.JoinHostPort(u.Hostname(), cmp.Or(u.Port(), port)), timeout)
	if err != nil {
		return nil, err
	}
	// The library sets no limit on a handshake.
	defer time.AfterFunc(timeout, func() { _ = socket.Close() }).Stop()
	transport := socket
	if implicitTLS {
		encrypted := tls.Client(socket, security)
		if err := encrypted.Handshake(); err != nil {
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
