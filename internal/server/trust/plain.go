package trust

import (
	"net/http"

	"example.com/cardbridge/internal/core/refusal"
	"example.com/cardbridge/internal/server/soaphttp"
	"example.com/cardbridge/internal/wire/wssec"
	"example.com/cardbridge/internal/xml/xmltree"
)

var errPlainHTTPOff = refusal.New(refusal.NotAllowed,
	"Plain HTTP is off. Use HTTPS, or have an admin run `sts config set allow-plain-http true`.")

// ServePlain answers a request on the plain-HTTP listener.
func (h *Handler) ServePlain(w http.ResponseWriter, r *http.Request) {
	config, err := h.Registry.Current(r.Context())
	switch {
	case err != nil:
		h.turnAway(w, r, err)
	case !config.Settings.AllowPlainHTTP:
		h.turnAway(w, r, errPlainHTTPOff)
	default:
		h.ServeHTTP(w, r)
	}
}

// turnAway refuses a request without looking at its credential.
func (h *Handler) turnAway(w http.ResponseWriter, r *http.Request, err error) {
	x := &exchange{Handler: h, call: soaphttp.NewCall(w, r), http: r}
	// The request is read only so that the fault can use its SOAP version and have a timestamp.
	if x.call.Read(xmltree.Options{}) == nil {
		x.security, _ = wssec.Read(x.call.Request)
	}
	x.refuse(w, err)
}
