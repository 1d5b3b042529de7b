// Package soaphttp carries SOAP over HTTP for the front doors: it reads a
// request within limits, and answers in the request's own versions.
package soaphttp

import (
	"errors"
	"fmt"
	"io"
	"mime"
	"net/http"
	"strconv"
	"strings"

	"example.com/cardbridge/internal/base/web"
	"example.com/cardbridge/internal/wire/soap"
	"example.com/cardbridge/internal/xml/ns"
	"example.com/cardbridge/internal/xml/xmltree"
)

// A Call is one request and its answer.
type Call struct {
	// These are set by Read. Raw is the envelope's XML, with MTOM's attachments put in their places.
	Raw        []byte
	Request    *soap.Envelope
	Addressing soap.Addressing

	w       http.ResponseWriter
	r       *http.Request
	version ns.Namespace
	// mtom says that the request was an MTOM package, as the answer then is.
	mtom bool
	// faultStatus is 500 even for the sender's faults: WCF and govmomi read no
	// fault from a 400.
	faultStatus int
	// fault is the last one made. It can no longer be seen once it is encrypted.
	fault *soap.Envelope
}

// NewCall starts a call. Until the envelope is read, the media type decides
// the SOAP version of a fault.
func NewCall(w http.ResponseWriter, r *http.Request) *Call {
	c := &Call{w: w, r: r, version: ns.SOAP12, faultStatus: http.StatusInternalServerError}
	mediaType, parameters := c.mediaType()
	if strings.HasPrefix(mediaType, "text/xml") || strings.HasPrefix(parameters["start-info"], "text/xml") {
		c.version = ns.SOAP11
	}
	return c
}

// Read parses the request. An error is a *soap.Fault, or else describes
// malformed input in words that are safe to send back.
func (c *Call) Read(limits xmltree.Options) (err error) {
	c.Raw, err = c.readBody(limits)
	if err != nil {
		return err
	}
	if err := c.decode(limits); err != nil {
		return err
	}
	limits.Latin1Fallback = true // MSAL and ADAL for Python send Latin-1 labelled as UTF-8.
	c.Request, err = soap.Parse(c.Raw, limits)
	if errors.Is(err, soap.ErrOtherVersion) {
		return &soap.Fault{
			Code:    soap.VersionMismatch,
			Subcode: soap.Name{Namespace: c.version, Local: "VersionMismatch"},
			Reason:  "The envelope is neither SOAP 1.1 nor SOAP 1.2.",
		}
	}
	if err != nil {
		return err
	}
	c.version = c.Request.Version
	c.Addressing, err = c.Request.Addressing()
	if err != nil {
		return err
	}
	if fault := c.Request.CheckUnderstood(); fault != nil {
		return fault
	}
	if fault := c.Addressing.CheckAnonymous(); fault != nil {
		return fault
	}
	return nil
}

func (c *Call) readBody(limits xmltree.Options) ([]byte, error) {
	if encoding := c.r.Header.Get("Content-Encoding"); encoding != "" && encoding != "identity" {
		return nil, fmt.Errorf("the Content-Encoding %.20q is not supported", encoding)
	}
	data, err := io.ReadAll(http.MaxBytesReader(c.w, c.r.Body, int64(limits.ByteLimit())))
	if _, tooLarge := errors.AsType[*http.MaxBytesError](err); tooLarge {
		c.faultStatus = http.StatusRequestEntityTooLarge
		return nil, limits.CheckSize(limits.ByteLimit() + 1)
	}
	if err != nil {
		return nil, errors.New("the request did not arrive whole and in time")
	}
	return data, nil
}

// mediaType reads the Content-Type as far as it can: clients leave out the quotes around an action.
func (c *Call) mediaType() (name string, parameters map[string]string) {
	contentType := c.r.Header.Get("Content-Type")
	_, parameters, _ = mime.ParseMediaType(contentType)
	name, _, _ = strings.Cut(contentType, ";")
	return strings.ToLower(strings.TrimSpace(name)), parameters
}

// decode leaves Raw as plain XML. A media type that is not known is taken for that, as scripts label it anyhow.
func (c *Call) decode(limits xmltree.Options) (err error) {
	mediaType, parameters := c.mediaType()
	switch {
	case mediaType == "multipart/related" && strings.EqualFold(parameters["type"], soap.XOPType):
		c.Raw, err = soap.Unpack(c.Raw, parameters["boundary"], parameters["start"], limits)
		c.mtom = err == nil
	case strings.HasPrefix(mediaType, "multipart/"),
		strings.HasPrefix(mediaType, "application/soap+msbin"), // .NET's binary encoding.
		strings.HasSuffix(mediaType, "fastinfoset"):
		c.faultStatus = http.StatusUnsupportedMediaType
		err = fmt.Errorf("the media type %.60q is not supported; set the client's message encoding to text or MTOM",
			mediaType)
	}
	return err
}

// AsFault returns the fault in err, or else blames the sender in err's words.
func AsFault(err error, subcode soap.Name) *soap.Fault {
	if fault, ok := errors.AsType[*soap.Fault](err); ok {
		return fault
	}
	return &soap.Fault{Code: soap.Sender, Subcode: subcode, Reason: web.Sentence(err)}
}

// ActionNotSupported returns the fault for a request with an unknown wsa:Action.
func (c *Call) ActionNotSupported() *soap.Fault {
	return &soap.Fault{
		Code:    soap.Sender,
		Subcode: soap.Name{Namespace: c.Addressing.Version, Local: "ActionNotSupported"},
		Reason:  fmt.Sprintf("The action %.200q is not supported here.", c.Addressing.Action),
	}
}

// Challenge makes the coming fault an HTTP 401 that asks for a scheme of authentication.
func (c *Call) Challenge(scheme string) {
	c.w.Header().Set("WWW-Authenticate", scheme)
	c.faultStatus = http.StatusUnauthorized
}

// ReplyHeader returns the HTTP header that the answer will have.
func (c *Call) ReplyHeader() http.Header { return c.w.Header() }

// NewReply returns an empty answer, related to the request.
func (c *Call) NewReply(action string) *soap.Envelope {
	reply := soap.New(c.version)
	reply.SetAddressing(c.Addressing.Reply(action))
	return reply
}

// NewFault returns an answer that holds fault.
func (c *Call) NewFault(fault *soap.Fault) *soap.Envelope {
	reply := c.NewReply(c.Addressing.FaultAction())
	reply.SetFault(fault)
	c.fault = reply
	return reply
}

// Send writes an answer. It writes nothing if it returns an error.
func (c *Call) Send(reply *soap.Envelope) error {
	data, err := xmltree.Marshal(reply.Root)
	if err != nil {
		return err
	}
	contentType := reply.ContentType()
	if c.mtom {
		data, contentType = soap.Pack(data, contentType)
	}
	c.w.Header().Set("Content-Type", contentType)
	c.w.Header().Set("Content-Length", strconv.Itoa(len(data)))
	c.w.Header().Set("Cache-Control", "no-store")
	if reply == c.fault || reply.Fault() != nil {
		c.w.WriteHeader(c.faultStatus)
	}
	_, _ = c.w.Write(data) // This fails only if the caller has hung up.
	return nil
}
