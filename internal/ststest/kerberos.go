package ststest

import (
	"example.com/cardbridge/internal/testenv"
	"example.com/cardbridge/internal/wire/kerberos/kerberostest"
)

// UseKerberos stores a new keytab for these principals, whose realm's users are the service's, and returns it.
func (s *Service) UseKerberos(services ...string) []byte {
	s.t.Helper()
	keytab := kerberostest.Keytab(s.t, services...)
	testenv.OK(s.t, s.Store.SetKeytab(s.t.Context(), keytab))
	s.Set("kerberos-realm", kerberostest.Realm)
	return keytab
}
