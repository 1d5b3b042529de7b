package dotnettest

import (
	"example.com/cardbridge/claims"
	"example.com/cardbridge/internal/core/refusal"
	"example.com/cardbridge/internal/service/admin"
	"example.com/cardbridge/internal/service/bridge"
	. "example.com/cardbridge/internal/testenv"
)

const providerID = "https://idp.example.test/"

func providerChecks() map[string]check {
	return map[string]check{
		"itfoxtec-idp-metadata":                          isAProvider,
		"itfoxtec-idp-response":                          isGracesSignIn,
		"itfoxtec-idp-response-signassertion":            isGracesSignIn,
		"itfoxtec-idp-response-signassertionandresponse": isGracesSignIn,
		"itfoxtec-idp-response-encrypted-cbc":            needsAllowCBC,
		"itfoxtec-idp-logout-request":                    providerGetsSuccess,
		"itfoxtec-idp-logout-response":                   confirmsLogout,
	}
}

func (s *scene) addProvider() admin.Issuer {
	s.t.Helper()
	provider, err := s.admin.AddIssuer(s.t.Context(), "", admin.IssuerChange{
		Keys:        new(s.read("itfoxtec-idp-metadata.xml")),
		Source:      admin.Source{Signers: []string{s.read("partner.pem")}},
		SignInLabel: new("Partner"),
	})
	OK(s.t, err)
	s.Hold = "localhost:19140"
	return provider
}

func isAProvider(s *scene) {
	provider := s.addProvider()
	Equal(s.t, provider.EntityID, providerID)
	Equal(s.t, len(provider.Keys), 1)
	Equal(s.t, len(provider.Endpoints), 2)
}

// verifyAnswer does what the door does once it has found its request, which was of that run.
func (s *scene) verifyAnswer() (bridge.Token, error) {
	m := s.message()
	OK(s.t, m.CheckSuccess("Response"))
	return bridge.New(s.Env()).VerifyUpstreamAnswer(s.t.Context(), m.Raw, bridge.Expected{
		Provider: providerID, Audience: serviceID, Recipient: serviceURL + "/saml2/acs", InResponseTo: m.InResponseTo,
	})
}

func isGracesSignIn(s *scene) {
	s.addProvider()
	token, err := s.verifyAnswer()
	OK(s.t, err)
	Equal(s.t, token.Subject.Name.Value, "12345")
	Equal(s.t, token.Claims.First(claims.UPN), "grace@partner.example.test")
}

// needsAllowCBC gets as far as the key, which is gone.
func needsAllowCBC(s *scene) {
	s.addProvider()
	cause := func() string {
		_, err := s.verifyAnswer()
		refused, ok := refusal.As(err)
		Equal(s.t, ok, true)
		return refused.ForAdmin()
	}
	Contains(s.t, cause(), "`sts config set allow-cbc true`")
	s.Set("allow-cbc", "true")
	Contains(s.t, cause(), "for another key")
}

func providerGetsSuccess(s *scene) {
	s.addProvider()
	getsSuccess(s)
}
