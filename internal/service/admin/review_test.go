package admin_test

import (
	"testing"

	"example.com/cardbridge/internal/service/admin"
	. "example.com/cardbridge/internal/testenv"
)

func TestTheDoctorWarnsOfPlainHTTPAndReusableTokens(t *testing.T) {
	s := start(t)
	OK(t, failure(s.AddIssuer(t.Context(), "urn:partner", admin.IssuerChange{Keys: new(pem(t, "rp"))})))
	Lacks(t, s.findings(), "allow-plain-http", "reusable")
	OK(t, failure(s.ChangeSetting(t.Context(), "allow-plain-http", "true")))
	OK(t, failure(s.ChangeIssuer(t.Context(), "urn:partner", admin.IssuerChange{ReusableBearer: new(true)})))
	Contains(t, s.findings(), "warning settings: allow-plain-http", "warning urn:partner: its bearer tokens are reusable")
}
