package trust_test

import (
	"fmt"
	"mime"
	"net/http"
	"net/url"
	"regexp"
	"strings"
	"testing"
	"time"

	"example.com/cardbridge/claims"
	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/ststest"
	. "example.com/cardbridge/internal/testenv"
	"example.com/cardbridge/internal/wire/soap"
	"example.com/cardbridge/internal/wire/trustmsg"
	"example.com/cardbridge/internal/xml/ns"
	"example.com/cardbridge/internal/xml/xmltree"
	"example.com/cardbridge/proofkeys"
	"example.com/cardbridge/relyingparty"
)

const (
	wcfPassword = "correct horse battery"
	wcfMTOM     = `multipart/related; type="application/xop+xml"; start="<http://tempuri.org/0>"; ` +
		`boundary="uuid:0ec2ba5f-0d55-4bd3-8a41-d7c836273757+id=1"; start-info="application/soap+xml"`
)

// A dotnetCapture is a request that WCF sent, as its manifest describes it.
type dotnetCapture struct {
	File, Path  string
	ContentType string `json:"content_type"`
}

// A replay is a service that is set up as the one that a capture was sent to.
type replay struct {
	*ststest.Service
	dotnetCapture
	t       *testing.T
	message string
	request *soap.Envelope
	rst     trustmsg.Request
}

func newWCFReplay(t *testing.T, file string) replay {
	t.Helper()
	r := replay{Service: ststest.Start(t), t: t, message: string(ReadShared(t, "captures", "wcf", file))}
	for _, c := range Manifest[dotnetCapture](t, "captures/wcf") {
		if c.File == file {
			r.dotnetCapture = c
		}
	}
	document := r.message
	if strings.HasPrefix(r.ContentType, "multipart/") {
		document = regexp.MustCompile(`<s:Envelope.*</s:Envelope>`).FindString(document)
	}
	var err error
	r.request, err = soap.Parse([]byte(document), xmltree.Options{})
	OK(t, err)
	r.rst, err = trustmsg.ReadRequest(r.request.Body.ChildElements()[0])
	OK(t, err)

	to, err := url.Parse(r.request.Header.FindElement("To").Text())
	OK(t, err)
	r.Set("url", "https://"+to.Host)
	if created := r.request.Header.FindElement("Security/Timestamp/Created"); created != nil {
		sent, err := time.Parse(time.RFC3339, created.Text())
		OK(t, err)
		r.Clock.Set(sent)
	}
	party := model.RelyingParty{
		EntityID: r.rst.AppliesTo.Address, Release: []string{claims.GivenName, claims.Surname, claims.Role},
	}
	if trustmsg.KeyTypeOf(r.rst.KeyType) == proofkeys.Symmetric {
		party.EncryptionCertificate.Certificate = Pair(t, "rp").Certificate
	}
	OK(t, r.Store.RelyingParties().Add(t.Context(), party))
	r.EditUser("alice", func(u *model.User) { enrol(t, u, wcfPassword, []byte(document)) })
	return r
}

func (r replay) send(header http.Header) ststest.Reply {
	r.t.Helper()
	if header == nil {
		header = http.Header{}
	}
	header.Set("Content-Type", r.ContentType)
	return r.PostWith(r.t, r.Path, header, r.message)
}

// wifReads are the children of a response that WIF knows. It throws on any other.
const wifReads = " Entropy KeySize RequestType Lifetime AppliesTo RequestedSecurityToken RequestedProofToken " +
	"RequestedAttachedReference RequestedUnattachedReference TokenType KeyType "

// accept checks what WCF and WIF insist on in the answer to Issue, and returns the token.
func (r replay) accept(reply ststest.Reply) *relyingparty.Token {
	t := r.t
	t.Helper()
	rstr := reply.Granted()
	sent, err := r.request.Addressing()
	OK(t, err)
	received, err := reply.Addressing()
	OK(t, err)
	Equal(t, received.RelatesTo, sent.MessageID)
	Equal(t, rstr.Context, r.rst.Context)

	response := reply.Body.ChildElements()[0]
	if ns.Of(response) == ns.Trust13 {
		Equal(t, received.Action, t13+"/RSTRC/IssueFinal")
		Equal(t, fmt.Sprint(response.Tag, len(response.ChildElements())), "RequestSecurityTokenResponseCollection1")
		response = response.ChildElements()[0]
	} else {
		Equal(t, received.Action, string(ns.Trust12)+"/RSTR/Issue")
	}
	Equal(t, r.rst.Dialect.Namespace().Is(response, "RequestSecurityTokenResponse"), true)
	for _, child := range response.ChildElements() {
		Contains(t, wifReads, " "+child.Tag+" ")
	}
	const timestamp = "Header/Security/Timestamp"
	Equal(t, reply.Root.FindElement(timestamp) != nil, r.request.Root.FindElement(timestamp) != nil)
	Equal(t, regexp.MustCompile(`^[\dT:-]{19}(\.\d{1,7})?Z$`).MatchString(response.FindElement("Lifetime/Expires").Text()), true)
	Equal(t, len(reply.Text) < 64<<10, true)

	token := r.Check(t, []byte(reply.Text))
	Equal(t, fmt.Sprint(token.Conditions.Audiences()), "["+r.rst.AppliesTo.Address+"]")
	Equal(t, token.Confirmation.Key.Type(), trustmsg.KeyTypeOf(r.rst.KeyType))
	Equal(t, string(token.Confirmation.Key.Secret()), string(rstr.Secret))
	return token
}

func TestWCFsCapturedRequestsGetTokens(t *testing.T) {
	for _, file := range []string{
		"password-bearer.xml", "password-symmetric.xml", "password-symmetric-2005.xml",
		"certificate-sha256.xml", "utf16.bin", "mtom.bin",
	} {
		t.Run(file, func(t *testing.T) {
			r := newWCFReplay(t, file)
			Equal(t, r.accept(r.send(nil)).Subject.Name.Value, "alice")
		})
	}
}

func TestWCFsCapturedSignaturePassesOnceAndOnlyUnchanged(t *testing.T) {
	r := newWCFReplay(t, "certificate-sha256.xml")
	changed := r
	changed.message = Replace(t, r.message, "05:42:52", "05:42:53")
	changed.send(nil).Refused("FailedCheck")
	r.accept(r.send(nil))
	r.send(nil).Refused("InvalidSecurity")
}

func TestWCFsEmptyClaimValuesAskForNoValue(t *testing.T) {
	r := newWCFReplay(t, "claims-with-empty-value.xml")
	for _, dialect := range []string{string(ns.IC), string(ns.Auth) + "/authclaims"} {
		sent := r
		sent.message = Replace(t, r.message, `Dialect="`+string(ns.IC)+`"`, `Dialect="`+dialect+`"`)
		got := r.accept(sent.send(nil)).Claims
		Equal(t, fmt.Sprint(got.Len(), got.First(claims.GivenName), got.First(claims.Surname)), fmt.Sprint(2, "Alice", "Example"))
	}
}

func TestWCFsFirstTryIsChallengedForBasic(t *testing.T) {
	r := newWCFReplay(t, "basic-transport-first-try.xml")
	OK(t, r.Store.SetKeytab(t.Context(), ReadShared(t, "captures", "wcf", "test.keytab")))
	challenge := r.send(nil)
	Equal(t, challenge.Status, http.StatusUnauthorized)
	Contains(t, challenge.HTTP.Get("WWW-Authenticate"), "Basic realm=")
	Equal(t, r.accept(r.send(basic("alice", wcfPassword))).Subject.Name.Value, "alice")
}

func TestMTOMIsAnsweredInKind(t *testing.T) {
	r := newWCFReplay(t, "mtom.bin")
	wrong := r
	wrong.message = Replace(t, r.message, wcfPassword, "wrong")
	for _, reply := range []ststest.Reply{r.send(nil), wrong.send(nil)} {
		mediaType, parameters, err := mime.ParseMediaType(reply.HTTP.Get("Content-Type"))
		OK(t, err)
		Equal(t, mediaType+" "+parameters["start-info"], "multipart/related application/soap+xml")
	}
	wrong.message = r.message[:len(r.message)-20]
	wrong.send(nil).Refused("InvalidRequest", "MTOM")
}

// WCF makes an attachment of any base64 text of a kilobyte or so, such as a certificate or a signature.
func TestASignedRequestWithAttachments(t *testing.T) {
	r := newWCFReplay(t, "certificate-sha256.xml")
	const delimiter = "\r\n--uuid:0ec2ba5f-0d55-4bd3-8a41-d7c836273757+id=1"
	attachments := ""
	for _, name := range []string{"BinarySecurityToken", "SignatureValue", "DigestValue"} {
		text := r.request.Header.FindElement("//" + name).Text()
		content, err := xmltree.DecodeBase64(text)
		OK(t, err)
		r.message = Replace(t, r.message, text, fmt.Sprintf(`<xop:Include href="cid:%s" xmlns:xop=%q/>`, name, ns.XOP))
		attachments += delimiter + "\r\nContent-ID: <" + name + ">\r\n\r\n" + string(content)
	}
	r.message = delimiter + "\r\nContent-ID: <http://tempuri.org/0>\r\n\r\n" + r.message + attachments + delimiter + "--\r\n"
	r.ContentType = wcfMTOM
	Equal(t, r.accept(r.send(nil)).Subject.Name.Value, "alice")
}

func TestOtherEncodingsGetHTTP415(t *testing.T) {
	s := ststest.Start(t)
	for _, contentType := range []string{
		"application/soap+msbin1", "application/soap+msbinsession1", "application/soap+msbin1+gzip",
		"application/soap+fastinfoset", `multipart/related; type="text/xml"; boundary=b`,
	} {
		reply := s.PostWith(t, "/trust", http.Header{"Content-Type": {contentType}}, "\x56\x02\x0b")
		reply.Refused("InvalidRequest", "text or MTOM")
		Equal(t, reply.Status, http.StatusUnsupportedMediaType)
	}
	// An action without quotes, and what curl sends unless told.
	for _, contentType := range []string{"application/soap+xml; action=" + t13, "application/x-www-form-urlencoded"} {
		s.PostWith(t, "/trust", http.Header{"Content-Type": {contentType}}, request(plainScope, bearer)).Granted()
	}
}
