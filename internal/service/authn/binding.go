package authn

import (
	"crypto/x509"
	"errors"
	"net/netip"
	"slices"

	"example.com/cardbridge/internal/core/settings"
	"example.com/cardbridge/internal/wire/kerberos"
)

// A Connection is how a Kerberos token came.
type Connection struct {
	From netip.Addr
	// Certificate is the one that this node showed the client, or nil without TLS.
	Certificate *x509.Certificate
	// Proxied says that TLS ended at a trusted proxy.
	Proxied bool
}

// checkBinding refuses a ticket that its client sent to another TLS server, which then passed it on.
func checkBinding(s settings.Settings, ticket kerberos.Ticket, over Connection) error {
	switch {
	case s.ChannelBinding == settings.IgnoreBinding:
		return nil
	case !ticket.HasBinding() && s.ChannelBinding == settings.RequireBinding:
		return errors.New("the ticket has no channel binding; `sts config set channel-binding allow` admits such clients")
	case !ticket.HasBinding():
		return nil
	case over.Certificate != nil && ticket.IsBoundTo(kerberos.EndPoint(over.Certificate)):
		return nil
	case slices.ContainsFunc(s.ProxyCertificates, ticket.IsBoundTo):
		return nil
	case over.Proxied && !ChecksBindingsBehindProxy(s):
		return nil
	}
	return errors.New("the ticket's channel binding is for another TLS certificate than this service's, so it was " +
		"relayed; if your own proxy did that, name its certificate with `sts kerberos proxy --cert FILE`")
}

// ChecksBindingsBehindProxy reports whether bindings count when TLS ends at a proxy. By default they do only
// once its certificate is known, since every client that sends one would be refused until then.
func ChecksBindingsBehindProxy(s settings.Settings) bool {
	return s.ChannelBinding == settings.RequireBinding ||
		s.ChannelBinding == settings.AllowBinding && len(s.ProxyCertificates) > 0
}
