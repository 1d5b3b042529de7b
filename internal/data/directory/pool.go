package directory

import (
	"context"
	"errors"
	"time"

	"github.com/go-ldap/ldap/v3"
)

const maxConnections = 8

// A pool keeps connections of one kind open, and bounds how many there are.
type pool struct {
	*servers
	// prepare, if not nil, runs on each new connection.
	prepare func(*ldap.Conn) error
	// noRetry is for binds: a server counts a wrong password towards lockout even if its answer is lost.
	noRetry bool
	// slots holds an idle connection, or nil for the right to make one.
	slots chan *connection
}

func newPool(p pool) *pool {
	p.slots = make(chan *connection, maxConnections)
	for range maxConnections {
		p.slots <- nil
	}
	return &p
}

// use runs work on a connection. If that fails, work gets one more try on a new one, at another server if there is one.
func (p *pool) use(ctx context.Context, work func(*ldap.Conn) error) (err error) {
	var c *connection
	select {
	case c = <-p.slots:
		defer func() { p.slots <- c }()
	case <-ctx.Done():
		return ctx.Err()
	}
	if c != nil && p.mayBeBroken(c) {
		_ = c.Close() // Nothing is waiting for it.
		c = nil
	}
	for retry := !p.noRetry; ; retry = false {
		err = ctx.Err()
		if err == nil && c == nil {
			c, err = p.open(ctx)
		}
		if err != nil {
			return err
		}
		if err = work(c.Conn); err == nil || isAnswer(err) {
			c.used = time.Now()
			return err
		}
		p.noteFailure(c.address)
		_ = c.Close() // It is already broken.
		c = nil
		if !retry {
			return err
		}
	}
}

// mayBeBroken reports whether to replace an idle connection. A pool that cannot retry replaces it sooner,
// because firewalls drop idle connections silently.
func (p *pool) mayBeBroken(c *connection) bool {
	const surelyAlive = 30 * time.Second
	return c.IsClosing() || c.used.Before(p.lastFailure(c.address)) || p.noRetry && time.Since(c.used) > surelyAlive
}

func (p *pool) open(ctx context.Context) (*connection, error) {
	c, err := p.dial(ctx)
	if err != nil || p.prepare == nil {
		return c, err
	}
	if err := p.prepare(c.Conn); err != nil {
		if !isAnswer(err) {
			p.noteFailure(c.address)
		}
		return nil, errors.Join(err, c.Close())
	}
	return c, nil
}

// isAnswer reports whether err is the server's verdict,
// as opposed to a broken connection or a server that cannot serve.
func isAnswer(err error) bool {
	answer, ok := errors.AsType[*ldap.Error](err)
	return ok && answer.ResultCode < ldap.ErrorNetwork &&
		answer.ResultCode != ldap.LDAPResultBusy && answer.ResultCode != ldap.LDAPResultUnavailable
}

// close ends the idle connections.
func (p *pool) close() {
	for range maxConnections {
		select {
		case c := <-p.slots:
			if c != nil {
				_ = c.Close() // Nothing is waiting for it.
			}
			p.slots <- nil
		default:
		}
	}
}
