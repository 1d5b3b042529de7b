package interop

import (
	"net/url"
	"testing"

	"github.com/vmware/govmomi/vim25/methods"
	"github.com/vmware/govmomi/vim25/types"

	"github.com/vmware/govmomi/sts"
	"github.com/vmware/govmomi/vim25/soap"

	. "example.com/cardbridge/internal/testenv"
)

// govmomiClient avoids sts.NewClient, which asks a vCenter where the service is.
func (s *service) govmomiClient() *sts.Client {
	s.t.Helper()
	address, err := url.Parse(s.url)
	OK(s.t, err)
	base := soap.NewClient(address, false)
	OK(s.t, base.SetRootCAs(s.tlsCertificate))
	client := base.NewServiceClient(s.url+"/trust", sts.Namespace)
	s.t.Cleanup(client.CloseIdleConnections)
	return &sts.Client{Client: client, RoundTripper: client}
}

func TestGovmomi(t *testing.T) {
	s, alice, holder := startService(t), url.UserPassword("alice", awkwardPassword), Pair(t, "holder").TLS()
	client := s.govmomiClient()
	_, err := client.Issue(t.Context(), sts.TokenRequest{Userinfo: alice})
	Fails(t, err, "no AppliesTo")
	_, err = client.Issue(t.Context(), sts.TokenRequest{Certificate: &holder})
	Fails(t, err, "not accepted")

	s.sts("config", "set", "default-rp", plainRP)
	bearer, err := client.Issue(t.Context(), sts.TokenRequest{Userinfo: alice})
	OK(t, err)
	Contains(t, s.validate(t, s.checkToken(t, bearer.Token)), `"version":"2.0"`, `"confirmation":"bearer"`)

	certificate, _ := PairFiles(t, "holder")
	for _, request := range []sts.TokenRequest{{Userinfo: alice, Certificate: &holder}, {Certificate: &holder}} {
		signer, err := client.Issue(t.Context(), request)
		OK(t, err)
		s.checkToken(t, signer.Token)

		// govmomi now proves the key to a relying party, as it would to vCenter.
		message, err := signer.Sign(soap.Envelope{Header: new(soap.Header), Body: &methods.LoginByTokenBody{Req: new(types.LoginByToken)}})
		OK(t, err)
		Contains(t, s.validate(t, string(message)), `"subject":"alice"`, `"confirmation":"holder-of-key"`)
		s.sts("user", "update", "alice", "--cert", certificate)
	}
}
