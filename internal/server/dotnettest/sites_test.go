package dotnettest

import (
	"net/http"
	"net/http/httptest"
	"strings"

	"example.com/cardbridge/claims"
	"example.com/cardbridge/internal/base/algorithm"
	"example.com/cardbridge/internal/service/admin"
	. "example.com/cardbridge/internal/testenv"
	"example.com/cardbridge/internal/wire/samlp"
	"example.com/cardbridge/internal/xml/xmltree"
	"example.com/cardbridge/proofkeys"
	"example.com/cardbridge/tokens"
)

func siteChecks() map[string]check {
	const (
		sustainsys        = "sustainsys-metadata-cert.xml"
		sustainsysSigning = "sustainsys-metadata-signs-requests.xml"
		itfoxtec          = "itfoxtec-metadata.xml"
		itfoxtecSigning   = "itfoxtec-metadata-signs-requests.xml"
	)
	return map[string]check{
		"aspnet-wsfed-signin":               aspNetSignsIn,
		"aspnet-wsfed-signout":              aspNetSignsOut,
		"sustainsys-authn-redirect":         from(sustainsys, signsIn),
		"sustainsys-authn-artifact":         from(sustainsys, getsAnArtifact),
		"sustainsys-authn-redirect-signed":  from(sustainsysSigning, signsIn),
		"sustainsys-authn-post-signed":      from(sustainsysSigning, signsIn),
		"sustainsys-logout-request":         from(sustainsys, getsSuccess),
		"sustainsys-logout-response":        confirmsLogout,
		"itfoxtec-authn-redirect":           from(itfoxtec, signsIn),
		"itfoxtec-authn-post":               from(itfoxtec, signsIn),
		"itfoxtec-authn-index":              from(itfoxtec, signsIn),
		"itfoxtec-authn-redirect-signed":    from(itfoxtecSigning, signsIn),
		"itfoxtec-authn-post-signed":        from(itfoxtecSigning, signsIn),
		"itfoxtec-authn-post-with-comments": from(itfoxtecSigning, signsIn),
		"itfoxtec-authn-post-sha512":        from(itfoxtecSigning, signsIn),
		"itfoxtec-authn-post-pss":           from(itfoxtecSigning, signsIn),
		"itfoxtec-authn-scoping":            from(itfoxtec, findsNoProvider),
		"itfoxtec-artifact-resolve":         from("itfoxtec-metadata-artifact.xml", resolvesASpentArtifact),
		"itfoxtec-logout-request-post":      from(itfoxtec, getsSuccess),
		"itfoxtec-logout-request-redirect":  from(itfoxtec, getsSuccess),
		"itfoxtec-logout-response":          confirmsLogout,
	}
}

// from first registers the sender by its metadata. Its tokens stay plain, since its private key is gone.
func from(metadataFile string, then check) check {
	return func(s *scene) {
		s.addParty("", admin.PartyChange{Metadata: new(s.read(metadataFile)), Preset: "dotnet", Encrypt: new(false)})
		then(s)
	}
}

func (s *scene) message() *samlp.Message {
	s.t.Helper()
	request := s.request()
	m, err := samlp.FromBrowser(request, request.Form)
	OK(s.t, err)
	return m
}

// answer returns the message that the browser is about to take to the capture's sender, once its signature holds.
func (s *scene) answer(p Page) *samlp.Message {
	s.t.Helper()
	method := http.MethodPost
	if p.Fields.Has("SigAlg") {
		method = http.MethodGet
	}
	m, err := samlp.FromBrowser(httptest.NewRequestWithContext(s.t.Context(), method, p.Action, nil), p.Fields)
	if err != nil {
		s.t.Fatalf("%v; the log has: %s", err, s.Log)
	}
	ours := []proofkeys.Key{proofkeys.FromCertificate(Pair(s.t, "signing").Certificate)}
	OK(s.t, m.Verify(ours, algorithm.Modern))
	asked := s.message()
	Equal(s.t, m.InResponseTo, asked.ID)
	Equal(s.t, m.RelayState, asked.RelayState)
	return m
}

func signsIn(s *scene) {
	page := s.signIn(s.send())
	sender := s.message().Issuer
	Equal(s.t, page.Action, map[string]string{sustainsysID: sustainsysACS, itfoxtecID: itfoxtecACS}[sender])
	token := s.verified(string(s.answer(page).Raw), sender)
	Equal(s.t, token.Subject.Name.Value, "alice")
	Equal(s.t, token.Claims.First(claims.Name), "alice")
}

func getsAnArtifact(s *scene) {
	page := s.signIn(s.send())
	Contains(s.t, page.Action, sustainsysACS+"?")
	source, _, err := samlp.Artifact(page.Fields.Get("SAMLart")).Source()
	OK(s.t, err)
	Equal(s.t, source, samlp.SourceOf(serviceID))
}

func findsNoProvider(s *scene) {
	status, err := s.answer(s.send()).Status()
	OK(s.t, err)
	Equal(s.t, status.Code, samlp.Responder)
	Equal(s.t, status.Detail, samlp.NoSupportedIDP)
}

// getsSuccess is for a LogoutRequest, whose session ended with the run that made it.
func getsSuccess(s *scene) { OK(s.t, s.answer(s.send()).CheckSuccess("LogoutResponse")) }

// confirmsLogout checks shape and signature, since the request that it answers was of that run.
func confirmsLogout(s *scene) {
	m := s.message()
	OK(s.t, m.Verify(s.keys(), algorithm.Modern))
	OK(s.t, m.CheckArrival(s.Clock.Now(), 0, serviceURL+"/saml2/slo"))
	OK(s.t, m.CheckSuccess("LogoutResponse"))
}

func resolvesASpentArtifact(s *scene) {
	request := s.read(s.File)
	// Every requester gets an empty answer, so only the log tells an accepted signature from a refused one.
	s.PostTo(s.t, "/saml2/soap", Replace(s.t, request, "AAQAAOz", "AAQAAOy"))
	Contains(s.t, s.Log.String(), "was changed")
	Lacks(s.t, s.Log.String(), "UnknownArtifact")
	answer := s.PostTo(s.t, "/saml2/soap", request).Body.FindElement("ArtifactResponse")
	Contains(s.t, s.Log.String(), "UnknownArtifact")
	Equal(s.t, strings.HasSuffix(xmltree.Attr(answer.FindElement("Status/StatusCode"), "Value"), ":Success"), true)
	Equal(s.t, answer.FindElement("Response") == nil, true)
}

const (
	aspNetRealm = "https://web22.example.test/"
	aspNetReply = "https://localhost:19110/signin-wsfed"
)

func aspNetSignsIn(s *scene) {
	s.addParty(aspNetRealm, admin.PartyChange{Preset: "dotnet", AddReplyURLs: []string{aspNetReply}})
	page := s.signIn(s.send())
	Equal(s.t, page.Action, aspNetReply)
	Equal(s.t, page.Fields.Get("wctx"), s.request().Form.Get("wctx"))
	token := s.verified(page.Fields.Get("wresult"), aspNetRealm)
	Equal(s.t, token.Version, tokens.SAML11)
	Equal(s.t, token.Claims.First(claims.Name), "alice")
}

func aspNetSignsOut(s *scene) {
	s.addParty(aspNetRealm, admin.PartyChange{AddReplyURLs: []string{aspNetReply}})
	challenge := s.read("aspnet-wsfed-signin.url")
	s.signIn(s.Get(challenge))
	site := s.Hold
	s.Hold = "/sign-out"
	page := s.send()
	Contains(s.t, page.Text, aspNetReply+"?wa=wsignoutcleanup1.0")
	s.Hold = site
	Equal(s.t, s.Get(page.Action).Action, "https://localhost:19110/")
	Contains(s.t, s.Get(challenge).Text, `name="password"`)
}
