package samlp_test

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/beevik/etree"

	. "example.com/cardbridge/internal/testenv"
	"example.com/cardbridge/internal/wire/metadata"
	"example.com/cardbridge/internal/wire/samlp"
	"example.com/cardbridge/internal/xml/ns"
	"example.com/cardbridge/internal/xml/xmlenc"
	"example.com/cardbridge/internal/xml/xmltree"
	"example.com/cardbridge/tokens"
)

var madeAt = time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC)

func element(t *testing.T, text string) *etree.Element {
	t.Helper()
	e, err := xmltree.Parse([]byte(text), xmltree.Options{})
	OK(t, err)
	return e
}

// messageText is a SAML 2.0 message that was made at madeAt. The prefix of assertions is "a".
func messageText(kind, attributes, content string) string {
	const format = `<%[1]s xmlns=%[2]q xmlns:a=%[3]q ID="_1" Version="2.0" IssueInstant=%[4]q %[5]s>%[6]s</%[1]s>`
	return fmt.Sprintf(format, kind, ns.SAML20P, ns.SAML20, xmltree.FormatTime(madeAt), attributes, content)
}

func readMessage(t *testing.T, kind, attributes, content string) *samlp.Message {
	t.Helper()
	m, err := samlp.Read(element(t, messageText(kind, attributes, content)), metadata.SOAP)
	OK(t, err)
	return m
}

func request11(content string) string {
	const format = `<Request xmlns=%q RequestID="_1" MajorVersion="1" MinorVersion="1" IssueInstant=%q>%s</Request>`
	return fmt.Sprintf(format, ns.SAML11P, xmltree.FormatTime(madeAt), content)
}

const nameID = "<a:NameID>alice</a:NameID>"

func TestReadRefuses(t *testing.T) {
	const unsupported = "version is not supported"
	for name, c := range map[string]struct{ text, old, replacement, want string }{
		"SAML 2.1":        {messageText("AuthnRequest", "", ""), `"2.0"`, `"2.1"`, unsupported},
		"SAML 1.0":        {request11(""), `MinorVersion="1"`, `MinorVersion="0"`, unsupported},
		"major version 2": {request11(""), `MajorVersion="1"`, `MajorVersion="2"`, unsupported},
		"a bad RequestID": {request11(""), `"_1"`, `"a b"`, "RequestID is not an XML name"},
	} {
		t.Run(name, func(t *testing.T) {
			_, err := samlp.Read(element(t, Replace(t, c.text, c.old, c.replacement)), metadata.SOAP)
			Fails(t, err, c.want)
		})
	}
}

func TestAMessageMustBeFreshAndForUs(t *testing.T) {
	m := readMessage(t, "AuthnRequest", `Destination="https://sts.test/sso"`, "")
	lastMoment := madeAt.Add(samlp.Validity + time.Minute)
	OK(t, m.CheckArrival(lastMoment, time.Minute, "https://sts.test/sso"))
	Fails(t, m.CheckArrival(lastMoment.Add(time.Second), time.Minute, "https://sts.test/sso"), "too far from now")
	Fails(t, m.CheckArrival(madeAt, time.Minute, "https://other.test/sso"), "has the Destination")
}

func TestAuthnRequestsThatAreRefused(t *testing.T) {
	const twoAddresses = `AssertionConsumerServiceIndex="0" AssertionConsumerServiceURL="https://rp.test/"`
	const confirmation = "<a:Subject><a:SubjectConfirmation/></a:Subject>"
	for name, c := range map[string]struct{ kind, attributes, content, want string }{
		"another message":     {"LogoutRequest", "", "", "expected an AuthnRequest"},
		"two reply addresses": {"AuthnRequest", twoAddresses, "", "both by index and by URL"},
		"a confirmation":      {"AuthnRequest", "", confirmation, "must not have a confirmation"},
	} {
		t.Run(name, func(t *testing.T) {
			_, err := readMessage(t, c.kind, c.attributes, c.content).AuthnRequest(xmlenc.Decrypter{})
			Fails(t, err, c.want)
		})
	}
}

func TestLogoutRequestsThatAreRefused(t *testing.T) {
	_, err := readMessage(t, "LogoutRequest", "", nameID).LogoutRequest(xmlenc.Decrypter{}, madeAt, 0)
	OK(t, err)
	for name, c := range map[string]struct{ attributes, content string }{
		"no name":           {"", ""},
		"too many sessions": {"", nameID + strings.Repeat("<SessionIndex>1</SessionIndex>", 101)},
		"expired":           {`NotOnOrAfter="2029-12-31T23:59:59Z"`, nameID},
	} {
		t.Run(name, func(t *testing.T) {
			m := readMessage(t, "LogoutRequest", c.attributes, c.content)
			_, err := m.LogoutRequest(xmlenc.Decrypter{}, madeAt, 0)
			Fails(t, err, "names nobody or over 100 sessions, or has expired")
		})
	}
}

func TestNameChangesThatAreRefused(t *testing.T) {
	data, err := xmlenc.Recipient{Certificate: Pair(t, "rp").Certificate}.Encrypt(element(t, "<Other>new</Other>"))
	OK(t, err)
	encrypted, err := xmltree.Marshal(data)
	OK(t, err)
	const malformed = "must have a name, and either Terminate or a NewID"
	for name, c := range map[string]struct{ content, want string }{
		"no name":      {"<Terminate/>", malformed},
		"no change":    {nameID, malformed},
		"both changes": {nameID + "<NewID>new</NewID><Terminate/>", malformed},
		"a long NewID": {nameID + "<NewID>" + strings.Repeat("a", 257) + "</NewID>", malformed},
		"something else encrypted": {
			nameID + "<NewEncryptedID>" + string(encrypted) + "</NewEncryptedID>", "holds no NewID",
		},
	} {
		t.Run(name, func(t *testing.T) {
			m := readMessage(t, "ManageNameIDRequest", "", c.content)
			_, err := m.NameChange(xmlenc.Decrypter{Keys: Decrypters(t, "rp")})
			Fails(t, err, c.want)
		})
	}
}

func TestQueriesThatAreRefused(t *testing.T) {
	for want, text := range map[string]string{
		"names no assertion":  messageText("AssertionIDRequest", "", ""),
		"names no action":     messageText("AuthzDecisionQuery", "", "<a:Subject>"+nameID+"</a:Subject>"),
		"more than one query": request11("<AttributeQuery/><AuthenticationQuery/>"),
	} {
		t.Run(want, func(t *testing.T) {
			m, err := samlp.Read(element(t, text), metadata.SOAP)
			OK(t, err)
			_, err = m.Query(xmlenc.Decrypter{})
			Fails(t, err, want)
		})
	}
}

func TestASignOnMustNameItsRecipientAndRequest(t *testing.T) {
	a := tokens.Assertion{Version: tokens.SAML20, Authentications: []tokens.Authentication{{}}}
	met := tokens.Confirmation{Method: tokens.Bearer, Recipient: "urn:rp", NotOnOrAfter: madeAt, InResponseTo: "_1"}
	OK(t, samlp.CheckSignOn(a, met, "_1"))
	Fails(t, samlp.CheckSignOn(a, met, "_2"), "answers another request")
	met.Recipient = ""
	Fails(t, samlp.CheckSignOn(a, met, "_1"), "with a Recipient")
}

func TestFormsThatAreRefused(t *testing.T) {
	for name, c := range map[string]struct{ query, want string }{
		"malformed":            {"SAMLRequest=%zz", "the query is malformed"},
		"a repeated parameter": {"RelayState=a&RelayState=b", `"RelayState" is repeated`},
		"no message":           {"RelayState=a", "no SAMLRequest or SAMLResponse"},
		"not base64":           {"SAMLRequest=AAAA!", "no SAMLRequest or SAMLResponse"},
	} {
		t.Run(name, func(t *testing.T) {
			r := httptest.NewRequestWithContext(t.Context(), http.MethodGet, "/sso?"+c.query, nil)
			form, err := samlp.ReadForm(httptest.NewRecorder(), r)
			if err == nil {
				_, err = samlp.FromBrowser(r, form)
			}
			Fails(t, err, c.want)
		})
	}
}

func TestMessagesArePostedOnlyToSafeAddresses(t *testing.T) {
	for _, address := range []string{"://", "http://peer.test/"} {
		t.Run(address, func(t *testing.T) {
			_, err := samlp.Post(t.Context(), address, samlp.Envelope(ns.SAML20P.New("LogoutRequest")))
			Fails(t, err, "must be https")
		})
	}
}

// resolvingPeer answers each request with an ArtifactResponse that has this content.
func resolvingPeer(t *testing.T, content string) samlp.Peer {
	t.Helper()
	answer := element(t, messageText("ArtifactResponse", "", content))
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		request, _, err := samlp.FromSOAP(r.Body)
		if err == nil {
			answer.CreateAttr("InResponseTo", request.ID)
			err = samlp.Sender{}.Reply(w, answer)
		}
		if err != nil {
			t.Error(err)
		}
	}))
	t.Cleanup(server.Close)
	endpoint := metadata.Endpoint{Service: metadata.ArtifactResolution, Binding: metadata.SOAP, URL: server.URL}
	return samlp.Peer{EntityID: "urn:peer", Endpoints: metadata.Endpoints{endpoint}}
}

func TestArtifactsThatCannotBeResolved(t *testing.T) {
	artifact := samlp.NewArtifact("urn:peer")
	for name, c := range map[string]struct {
		peer     samlp.Peer
		artifact samlp.Artifact
		want     string
	}{
		"text after the artifact": {resolvingPeer(t, ""), artifact + "!", "not of type 4"},
		"no endpoint":             {samlp.Peer{EntityID: "urn:peer"}, artifact, "not one that urn:peer can resolve"},
		"an empty answer":         {resolvingPeer(t, ""), artifact, "has been used"},
		"only a status":           {resolvingPeer(t, "<Status/>"), artifact, "has been used"},
	} {
		t.Run(name, func(t *testing.T) {
			_, err := samlp.Sender{EntityID: "urn:us", Now: madeAt}.Resolve(t.Context(), nil, c.peer, c.artifact)
			Fails(t, err, c.want)
		})
	}
}
