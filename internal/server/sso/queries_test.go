package sso_test

import (
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strings"
	"testing"
	"time"

	"example.com/cardbridge/claims"
	"example.com/cardbridge/internal/base/lists"
	"example.com/cardbridge/internal/core/access"
	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/secrets/keyfile"
	"example.com/cardbridge/internal/ststest"
	. "example.com/cardbridge/internal/testenv"
	"example.com/cardbridge/internal/wire/attrprofile"
	"example.com/cardbridge/internal/wire/saml"
	"example.com/cardbridge/internal/wire/samlp"
	"example.com/cardbridge/internal/xml/xmltree"
	"example.com/cardbridge/proofkeys"
	"example.com/cardbridge/relyingparty"
	"example.com/cardbridge/tokens"
	"example.com/cardbridge/wstrust"
)

const denied = "may not ask this"

var (
	alice = named("alice", "")
	get   = []tokens.Action{{Namespace: tokens.ActionsHTTP, Name: "GET"}}
)

func named(value, format string) tokens.Subject {
	return tokens.Subject{Name: tokens.NameID{Value: value, Format: format}}
}

func (s scene) requester(entityID, key, secret string) *relyingparty.Requester {
	config := relyingparty.Authority{MetadataURL: s.URL + "/metadata", EntityID: entityID, Secret: secret, HTTPClient: s.HTTPClient(), Now: s.Clock.Now}
	if key != "" {
		config.Certificate = new(Pair(s.t, key).TLS())
	}
	requester, err := relyingparty.NewRequester(config)
	OK(s.t, err)
	return requester
}

// allow lets a relying party query, signing with testenv's key of that name.
func (s scene) allow(entityID, key string) *relyingparty.Requester {
	s.EditParty(entityID, func(p *model.RelyingParty) {
		p.Queries = true
		p.SigningCertificates = []model.Certificate{{Certificate: Pair(s.t, key).Certificate}}
	})
	return s.requester(entityID, key, "")
}

func (s scene) policy(name, text string) {
	OK(s.t, s.Store.Policies().Add(s.t.Context(), access.Source{Name: name, Text: text}))
}

// call returns the status and the text of an answer, to a GET if there is no body.
func (s scene) call(path, body, basic string, certificates ...tls.Certificate) string {
	method := http.MethodGet
	if body != "" {
		method = http.MethodPost
		body = `<s:Envelope xmlns:s="http://schemas.xmlsoap.org/soap/envelope/"><s:Body>` + body + `</s:Body></s:Envelope>`
	}
	request, err := http.NewRequestWithContext(s.t.Context(), method, s.URL+path, strings.NewReader(body))
	OK(s.t, err)
	if basic != "" {
		request.Header.Set("Authorization", "Basic "+xmltree.EncodeBase64([]byte(basic)))
	}
	response, err := s.HTTPClient(certificates...).Do(request)
	OK(s.t, err)
	defer response.Body.Close()
	text, err := io.ReadAll(response.Body)
	OK(s.t, err)
	return response.Status + " " + string(text)
}

func (s scene) attributeQuery(key string) string {
	e, err := s.sender(key).Query("", samlp.Query{Kind: samlp.AttributeQuery, QueryParts: saml.QueryParts{Subject: alice}})
	OK(s.t, errors.Join(err, s.sender(key).Sign(e)))
	text, err := xmltree.Marshal(e)
	OK(s.t, err)
	return string(text)
}

// failure returns the error of a call that has a result.
func failure[T any](_ T, err error) error { return err }

func TestAttributeQuery(t *testing.T) {
	s := newScene(t)
	ctx := t.Context()
	q := s.allow(ststest.EncryptedRP, "rp")
	a, err := q.Attributes(ctx, alice, claims.Set{})
	OK(t, err)
	Equal(t, fmt.Sprint(a.Claims.Len(), a.Claims.Values(claims.Role), a.Subject.Confirmations[0].Method), "3 [reader editor]sender-vouches")

	var wanted claims.Set
	wanted.Add(claims.DateOfBirth)
	Equal(t, failure(q.Attributes(ctx, alice, wanted)), relyingparty.ErrNoAssertion)
	wanted.Add(claims.Role, "editor", "admin")
	a, err = q.Attributes(ctx, alice, wanted)
	OK(t, err)
	Equal(t, fmt.Sprint(a.Claims.Len(), a.Claims.Values(claims.Role)), "1 [editor]")

	bearer := alice
	elsewhere := alice
	bearer.Confirmations = []tokens.Confirmation{{Method: tokens.Bearer}}
	elsewhere.Name.NameQualifier = "urn:other"
	Fails(t, failure(q.Attributes(ctx, bearer, wanted)), "can be confirmed only")
	for _, c := range []tokens.Confirmation{
		{Method: tokens.Bearer, Key: proofkeys.FromCertificate(Pair(t, "user").Certificate)}, {Method: tokens.HolderOfKey, Key: proofkeys.FromPublicKey(Pair(t, "user").Key.Public())},
	} {
		Fails(t, failure(q.Attributes(ctx, tokens.Subject{Confirmations: []tokens.Confirmation{c}}, wanted)), "can be confirmed only")
	}
	s.AddUser("bob", func(u *model.User) { u.Certificates = []model.Certificate{{Certificate: Pair(t, "user").Certificate}} })
	s.AddUser("gone", func(u *model.User) { u.Disabled = true })
	bobsKey := alice
	bobsKey.Confirmations = []tokens.Confirmation{{Method: tokens.HolderOfKey, Key: proofkeys.FromCertificate(Pair(t, "user").Certificate)}}
	for _, subject := range []tokens.Subject{{}, named("nobody", ""), named("gone", ""), named("alice", tokens.FormatPersistent), elsewhere, bobsKey} {
		Equal(t, failure(q.Attributes(ctx, subject, wanted)), relyingparty.ErrUnknownSubject)
	}
	s.EditParty(ststest.EncryptedRP, func(p *model.RelyingParty) { p.Rules = ststest.Rules(t, "require role admin") })
	Equal(t, failure(q.Attributes(ctx, alice, wanted)), relyingparty.ErrUnknownSubject)
}

func TestOnlyAProvedRequesterWithTheRightIsAnswered(t *testing.T) {
	s := newScene(t)
	secret, hash := model.NewSecret()
	basic := ststest.PlainRP + ":" + secret
	ours := Pair(t, "rp").TLS()
	stranger := Pair(t, "stranger").TLS()
	ask := func(key, basic string, certificates ...tls.Certificate) bool {
		answer := s.call("/saml2/soap", s.attributeQuery(key), basic, certificates...)
		Equal(t, strings.Contains(answer, denied), !strings.Contains(answer, "Alice"))
		return strings.Contains(answer, "Alice")
	}
	s.EditParty(ststest.PlainRP, func(p *model.RelyingParty) { p.QuerySecret = hash })
	s.EditParty(ststest.EncryptedRP, func(p *model.RelyingParty) {
		p.Queries = true
		p.QuerySecret = model.HashSecret("other")
	})
	Equal(t, ask("rp", "") || ask("", basic), false)
	s.addTicketKey(ststest.PlainRP, "1", time.Hour)
	Equal(t, ask("rp", ""), false)

	s.allow(ststest.PlainRP, "rp")
	Equal(t, ask("rp", ""), true)
	Equal(t, ask("", basic), true)
	Equal(t, ask("", "", ours), true)
	OK(t, failure(s.requester(ststest.PlainRP, "", secret).Attributes(t.Context(), alice, claims.Set{})))
	Equal(t, ask("", "") || ask("stranger", "") || ask("", basic+"x") || ask("", "", stranger) || ask("", ststest.EncryptedRP+":other"), false)
	once := s.attributeQuery("rp")
	Contains(t, s.call("/saml2/soap", once, ""), "Alice")
	Contains(t, s.call("/saml2/soap", once, ""), denied)

	s.Set("anonymous-queries-as", ststest.PlainRP)
	Equal(t, ask("", ""), true)
	Equal(t, ask("stranger", ""), false)
	Equal(t, ask("", basic+"x"), false)
	Fails(t, s.requester(ststest.PlainRP, "", "").Terminate(t.Context(), alice.Name), denied)
	s.refused(s.signIn(s.wsfed()), "only for anonymous queries")
	Fails(t, failure(s.requester(ststest.PlainRP, "", "").Assertion(t.Context(), "_a")), denied)
	Lacks(t, s.Log.String(), secret)
}

func TestAssertionsAreKeptOnlyForTheirRelyingParty(t *testing.T) {
	s := newScene(t)
	ctx := t.Context()
	early := s.token(s.signIn(s.ask(samlp.AuthnRequest{})))
	own := s.allow(ststest.PlainRP, "rp")
	other := s.allow(ststest.EncryptedRP, "partner")
	id := s.token(s.ask(samlp.AuthnRequest{})).ID
	byURI := func(key string) string { return s.call("/saml2/assertion?ID="+id, "", "", Pair(t, key).TLS()) }

	OK(t, failure(own.Assertion(ctx, id)))
	Equal(t, failure(own.Assertion(ctx, early.ID)), relyingparty.ErrNoAssertion)
	Equal(t, failure(other.Assertion(ctx, id)), relyingparty.ErrNoAssertion)
	Contains(t, byURI("rp"), "200 OK", id)
	Contains(t, byURI("partner"), "404")
	Contains(t, byURI("stranger"), "403")
	s.Clock.Advance(30 * time.Minute)
	Contains(t, byURI("rp"), "404")

	token, err := s.Service.Client().Issue(ctx, wstrust.Request{AppliesTo: ststest.PlainRP, TokenType: tokens.TypeSAML20, KeyType: proofkeys.Bearer})
	OK(t, err)
	id = s.Check(t, token.XML).ID
	Contains(t, byURI("rp"), "200 OK")
	OK(t, s.Service.Client().Cancel(ctx, token))
	Contains(t, byURI("rp"), "404")
}

func TestAuthnQuery(t *testing.T) {
	s := newScene(t)
	ctx := t.Context()
	own := s.allow(ststest.PlainRP, "rp")
	other := s.allow(ststest.EncryptedRP, "partner")
	Equal(t, failure(own.Authentications(ctx, alice, "")), relyingparty.ErrNoAssertion)
	token := s.token(s.signIn(s.ask(samlp.AuthnRequest{NameFormat: tokens.FormatTransient})))
	subject := tokens.Subject{Name: token.Subject.Name}
	index := token.Authentications[0].SessionIndex
	another := s.inAnotherBrowser()
	another.signIn(another.ask(samlp.AuthnRequest{}))

	a, err := own.Authentications(ctx, subject, index)
	OK(t, err)
	Equal(t, fmt.Sprint(a.Authentications), fmt.Sprint(token.Authentications))
	a, err = own.Authentications(ctx, alice, "")
	OK(t, err)
	Equal(t, len(a.Authentications), 2)
	Equal(t, failure(own.Authentications(ctx, subject, "other")), relyingparty.ErrNoAssertion)
	Equal(t, failure(other.Authentications(ctx, alice, index)), relyingparty.ErrNoAssertion)
	s.EditParty(ststest.EncryptedRP, func(p *model.RelyingParty) {
		p.ReplyURLs = []string{acs + "2"}
		p.PlainTokens = true
	})
	s.token(s.wsfed("wtrealm", ststest.EncryptedRP))
	OK(t, failure(other.Authentications(ctx, alice, "")))
	Equal(t, failure(other.Authentications(ctx, alice, index)), relyingparty.ErrNoAssertion)
	Equal(t, failure(other.Authentications(ctx, named(subject.Name.Value, tokens.FormatTransient), "")), relyingparty.ErrUnknownSubject)
}

func TestSAML11Queries(t *testing.T) {
	s := newScene(t)
	s.allow(ststest.PlainRP, "rp")
	s.policy("all", `permit(principal, action, resource);`)
	id := s.token(s.signIn(s.wsfed())).ID
	ask := func(content, key string) string {
		return s.call("/saml2/soap", fmt.Sprintf(`<p:Request xmlns:p="urn:oasis:names:tc:SAML:1.0:protocol" xmlns="urn:oasis:names:tc:SAML:1.0:assertion" RequestID=%q MajorVersion="1" MinorVersion="1" IssueInstant=%q>%s</p:Request>`,
			xmltree.NewID(), xmltree.FormatTime(s.Clock.Now()), strings.Replace(content, "$", "<Subject><NameIdentifier>alice</NameIdentifier></Subject>", 1)), "", Pair(t, key).TLS())
	}
	for content, words := range map[string]string{
		`<p:AttributeQuery Resource="urn:page">$<AttributeDesignator AttributeNamespace="http://schemas.xmlsoap.org/ws/2005/05/identity/claims" AttributeName="surname"/></p:AttributeQuery>`: ">Example<",
		`<p:AuthenticationQuery AuthenticationMethod="urn:oasis:names:tc:SAML:1.0:am:password">$</p:AuthenticationQuery>`:                                                                     "am:password",
		`<p:AuthorizationDecisionQuery Resource="urn:a">$<Action>Read</Action></p:AuthorizationDecisionQuery>`:                                                                                `Decision="Permit"`,
		`<AssertionIDReference>` + id + `</AssertionIDReference>`:                                                                                                                             id,
	} {
		answer := ask(content, "rp")
		Contains(t, answer, words, "samlp:Success")
		Equal(t, s.Check(t, []byte(strings.TrimPrefix(answer, "200 OK "))).Subject.Name.Value, "alice")
		Contains(t, ask(content, "stranger"), "samlp:RequestDenied")
	}
	Lacks(t, ask(`<p:AuthenticationQuery AuthenticationMethod="urn:ietf:rfc:1510">$</p:AuthenticationQuery>`, "rp"), "Assertion")
	Contains(t, ask(`<p:AttributeQuery>$</p:AttributeQuery><p:AuthenticationQuery/>`, "rp"), "more than one query")
}

func TestEvidenceIsVerifiedBeforeUse(t *testing.T) {
	s := newScene(t)
	q := s.allow(ststest.PlainRP, "rp")
	s.Trust(nil)
	s.AddUser("bob", func(*model.User) {})
	s.EditUser("alice", func(u *model.User) { u.Links = []model.Link{{Authority: ststest.Partner, Subject: "alice"}} })
	s.policy("vouched", `permit(principal, action, resource) when { context.evidence has givenname && context.evidence.givenname.contains("Alicia") };
		forbid(principal, action, resource) when { context.evidence has surname && context.evidence.surname.contains("Forbidden") };`)
	decide := func(subject tokens.Subject, evidence ...string) tokens.Effect {
		a, err := q.Decision(t.Context(), subject, "urn:a", get, lists.Map(evidence, func(text string) []byte { return []byte(text) })...)
		OK(t, err)
		return a.Decisions[0].Effect
	}
	good := s.PartnerToken(tokens.SAML20, nil)
	Equal(t, decide(alice), tokens.Deny)
	Equal(t, decide(alice, good), tokens.Permit)
	Equal(t, decide(named("bob", ""), good), tokens.Indeterminate)
	Equal(t, decide(alice, Replace(t, good, "Forbidden", "Other")), tokens.Indeterminate)
	Equal(t, decide(alice, s.PartnerToken(tokens.SAML20, func(a *tokens.Assertion) { a.Conditions.AudienceRestrictions[0][0] = ststest.EncryptedRP })), tokens.Indeterminate)
	s.Trust(func(i *model.TrustedIssuer) { i.Parties = []string{ststest.EncryptedRP} })
	Equal(t, decide(alice, good), tokens.Indeterminate)
	Contains(t, s.Log.String(), `"policies":"vouched:1:1"`)
}

func TestAnAnswerIsNoCredential(t *testing.T) {
	s := newScene(t)
	s.allow(ststest.PlainRP, "rp")
	answer := s.call("/saml2/soap", s.attributeQuery("rp"), "")
	assertion := []byte(answer[strings.Index(answer, "<saml:Assertion"):strings.Index(answer, "</samlp:Response>")])
	verifier, err := relyingparty.NewVerifier(s.Options())
	OK(t, err)
	Fails(t, failure(verifier.Verify(t.Context(), assertion, relyingparty.Presentation{})), "method is not supported")
	s.EditParty(ststest.EncryptedRP, func(p *model.RelyingParty) { p.ActAs = []string{"alice"} })
	Fails(t, failure(s.Service.Client().Issue(t.Context(), wstrust.Request{AppliesTo: ststest.EncryptedRP, ActAs: &wstrust.Token{XML: assertion}})), "does not stand for an account")
}

func TestAttributeProfiles(t *testing.T) {
	const uuid, realm = "003c6cc1-9ff8-10f9-990f-004005b13a2b", "urn:oasis:names:tc:SAML:2.0:profiles:attribute:DCE:realm"
	s := newScene(t)
	q := s.allow(ststest.PlainRP, "rp")
	s.EditUser("alice", func(u *model.User) { u.Claims.Add(realm, strings.ToUpper(uuid)) })
	for profile, words := range map[attrprofile.Profile][]string{
		attrprofile.Basic: {`Name="givenname"`, "attrname-format:basic", `type="xsd:string"`, `PrefixList="xsd"`},
		attrprofile.UUID:  {`type="xsd:anyURI">urn:uuid:` + uuid},
		attrprofile.DCE:   {`type="dce:DCEValueType">urn:uuid:` + uuid},
		attrprofile.XACML: {`DataType="http://www.w3.org/2001/XMLSchema#string"`},
		attrprofile.X500:  {`Name="urn:oid:2.5.4.42"`, `FriendlyName="givenName"`, `Encoding="LDAP"`},
	} {
		s.EditParty(ststest.PlainRP, func(p *model.RelyingParty) {
			p.AttributeProfile = profile
			p.Release = []string{claims.GivenName, realm}
		})
		Contains(t, s.call("/saml2/soap", s.attributeQuery("rp"), ""), words...)
		var wanted claims.Set
		wanted.Add(profile.Name(claims.GivenName))
		a, err := q.Attributes(t.Context(), alice, wanted)
		OK(t, err)
		Equal(t, a.Claims.First(profile.Name(claims.GivenName))+profile.Undo(a.Claims).First(claims.GivenName), "AliceAlice")
	}
	s.EditParty(ststest.PlainRP, func(p *model.RelyingParty) { p.AttributeProfile = attrprofile.DCE })
	Contains(t, s.response(s.signIn(s.ask(samlp.AuthnRequest{}))), "DCEValueType")
	s.EditUser("alice", func(u *model.User) { u.Claims.Add(realm, "text") })
	Fails(t, failure(q.Attributes(t.Context(), alice, claims.Set{})), "must have UUIDs")
}

// rewriter changes unsigned requests on their way.
type rewriter struct {
	http.RoundTripper
	*strings.Replacer
}

func (w rewriter) RoundTrip(r *http.Request) (*http.Response, error) {
	r = r.Clone(r.Context())
	if r.Body != nil {
		text, err := io.ReadAll(r.Body)
		if err != nil {
			return nil, err
		}
		r.Body = io.NopCloser(strings.NewReader(w.Replace(string(text))))
		r.ContentLength = -1
	}
	return w.RoundTripper.RoundTrip(r)
}

func TestARequesterTakesOnlyAnAnswerToItsQuestion(t *testing.T) {
	s := newScene(t)
	ctx := t.Context()
	s.EditParty(ststest.PlainRP, func(p *model.RelyingParty) {
		p.Queries = true
		p.QuerySecret = model.HashSecret("secret")
	})
	a, err := s.requester(ststest.PlainRP, "", "secret").Attributes(ctx, alice, claims.Set{})
	OK(t, err)
	client := &http.Client{Transport: rewriter{s.HTTPClient().Transport, strings.NewReplacer(">bob<", ">alice<", "urn:vault", "urn:open", ">PUT<", ">GET<", "_wanted", a.ID)}}
	q, err := relyingparty.NewRequester(relyingparty.Authority{MetadataURL: s.URL + "/metadata", EntityID: ststest.PlainRP, Secret: "secret", HTTPClient: client, Now: s.Clock.Now})
	OK(t, err)
	Fails(t, failure(q.Attributes(ctx, named("bob", ""), claims.Set{})), "another subject")
	Fails(t, failure(q.Assertion(ctx, "_wanted")), "another subject or assertion")
	Fails(t, failure(q.Decision(ctx, alice, "urn:vault", get)), "another resource")
	Fails(t, failure(q.Decision(ctx, alice, "urn:open", []tokens.Action{{Namespace: tokens.ActionsHTTP, Name: "PUT"}})), "other actions")
}

func TestACertificateNamesItsUserOnlyWhileItLasts(t *testing.T) {
	s := newScene(t)
	q := s.allow(ststest.PlainRP, "rp")
	pair, err := keyfile.Template{Name: "alice", Now: s.Clock.Now(), Validity: time.Minute}.Sign(Pair(t, "ec").Key)
	OK(t, err)
	s.EditUser("alice", func(u *model.User) { u.Certificates = []model.Certificate{{Certificate: pair.Certificate}} })
	holder := tokens.Subject{Confirmations: []tokens.Confirmation{{Method: tokens.HolderOfKey, Key: proofkeys.FromCertificate(pair.Certificate)}}}
	OK(t, failure(q.Attributes(t.Context(), holder, claims.Set{})))
	s.Clock.Advance(2 * time.Minute)
	Equal(t, failure(q.Attributes(t.Context(), holder, claims.Set{})), relyingparty.ErrUnknownSubject)
}
