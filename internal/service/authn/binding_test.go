package authn_test

import (
	"crypto/x509"
	"testing"

	"example.com/cardbridge/internal/core/refusal"
	"example.com/cardbridge/internal/core/settings"
	"example.com/cardbridge/internal/service/authn"
	"example.com/cardbridge/internal/ststest"
	. "example.com/cardbridge/internal/testenv"
	"example.com/cardbridge/internal/wire/kerberos"
	"example.com/cardbridge/internal/wire/kerberos/kerberostest"
)

func TestChannelBindings(t *testing.T) {
	const (
		accepted = ""
		relayed  = "`sts kerberos proxy --cert FILE`"
		unbound  = "`sts config set channel-binding allow`"
	)
	s := ststest.Start(t)
	keytab := s.UseKerberos("HTTP/sts.test")
	ours := Pair(t, "ec-tls").Certificate
	proxy := Pair(t, "ec-proxy").Certificate
	other := Pair(t, "ec-client").Certificate
	named := settings.CertificateHashes{make([]byte, 48), kerberos.EndPoint(proxy)}.String()
	direct := authn.Connection{Certificate: ours}
	proxied := authn.Connection{Proxied: true}
	plain := authn.Connection{}

	for name, c := range map[string]struct {
		over           authn.Connection
		proxies        string
		boundTo        *x509.Certificate
		allow, require string
	}{
		"not bound":                       {direct, "", nil, accepted, unbound},
		"not bound, at a proxy":           {proxied, named, nil, accepted, unbound},
		"to us":                           {direct, "", ours, accepted, accepted},
		"to us, beside a proxy":           {direct, named, ours, accepted, accepted},
		"to another":                      {direct, named, other, relayed, relayed},
		"to another, over plain HTTP":     {plain, "", other, relayed, relayed},
		"to another, at a proxy":          {proxied, named, other, relayed, relayed},
		"to a proxy":                      {proxied, named, proxy, accepted, accepted},
		"to a proxy that speaks TLS":      {direct, named, proxy, accepted, accepted},
		"to an unnamed proxy":             {proxied, "", proxy, accepted, relayed},
		"to an unnamed proxy, behind TLS": {direct, "", proxy, relayed, relayed},
	} {
		for mode, want := range map[string]string{"allow": c.allow, "require": c.require, "off": accepted} {
			t.Run(name+", "+mode, func(t *testing.T) {
				s.Set("channel-binding", mode)
				s.Set("proxy-certificates", c.proxies)
				client := kerberostest.New(t, kerberostest.Request{Keytab: keytab, At: s.Clock.Now(), BoundTo: c.boundTo})
				_, err := authn.AcceptTicket(s.Env().Config, client.Token, c.over, s.Clock.Now())
				if want == accepted {
					OK(t, err)
					return
				}
				refused, ok := refusal.As(err)
				Equal(t, ok, true)
				Contains(t, refused.Cause, "alice@EXAMPLE.TEST", want)
			})
		}
	}
}
