package selector

import (
	"bytes"
	"context"
	"fmt"
	"net/http"

	"example.com/cardbridge/internal/base/loopback"
	"example.com/cardbridge/internal/base/safehttp"
	"example.com/cardbridge/internal/wire/samlp"
	"example.com/cardbridge/internal/xml/ns"
	"example.com/cardbridge/internal/xml/xmltree"
)

// An ECPLogin is where and how a person signs in. The site has no say in it.
type ECPLogin struct{ Provider, Username, Password string }

// FetchByECP gets a page as an enhanced client (X.1141 §11.4.2).
func (s Selector) FetchByECP(ctx context.Context, address string, login ECPLogin) (Reply, error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, address, nil)
	if err != nil || !loopback.OrHTTPS(request.URL) {
		return Reply{}, fmt.Errorf("the site's address %.200q must be https, or http on this machine", address)
	}
	site, err := s.browserAt(request.URL)
	if err != nil {
		return Reply{}, err
	}
	request.Header.Set("Accept", "text/html; "+samlp.PAOSMediaType)
	request.Header.Set("PAOS", fmt.Sprintf("ver=%q;%q", ns.PAOS, ns.ECP))
	reply, err := exchange(site, request)
	if err != nil {
		return Reply{}, err
	}
	asked, challenge, err := samlp.FromSOAP(bytes.NewReader(reply.Body))
	if err != nil {
		return Reply{}, fmt.Errorf("the site did not ask for an ECP sign-in (HTTP %d)", reply.Status)
	}
	var r xmltree.Reader
	consumer, err := request.URL.Parse(r.Attr(r.Required(challenge.Header, ns.PAOS, "Request"), "responseConsumerURL"))
	r.Fail(err)
	if err := r.Err(); err != nil {
		return Reply{}, err
	}
	answer, intended, err := s.askProvider(ctx, asked, login)
	if err != nil {
		return Reply{}, err
	}
	// Without this check, a site could pass another site's request off as its own, and get that site's token.
	if intended != consumer.String() || !sameOrigin(consumer, request.URL) {
		return Reply{}, fmt.Errorf("the site wants the token at %.200q, and it is meant for %.200q; it was not sent",
			consumer, intended)
	}
	envelope := samlp.Envelope(xmltree.Extract(answer.Element))
	if state := r.Optional(challenge.Header, ns.ECP, "RelayState"); state != nil {
		samlp.AddBlock(envelope, ns.ECP, "RelayState").CreateText(r.Text(state))
	}
	request, err = samlp.Post(ctx, intended, envelope)
	if err != nil {
		return Reply{}, err
	}
	request.Header.Set("Content-Type", samlp.PAOSMediaType)
	return exchange(site, request)
}

// askProvider returns the provider's response, and the address that it is meant for.
func (s Selector) askProvider(
	ctx context.Context, asked *samlp.Message, login ECPLogin,
) (*samlp.Message, string, error) {
	request, err := samlp.Post(ctx, login.Provider, samlp.Envelope(xmltree.Extract(asked.Element)))
	if err != nil {
		return nil, "", err
	}
	request.SetBasicAuth(login.Username, login.Password)
	reply, err := exchange(safehttp.Strict(s.httpClient()), request)
	if err != nil {
		return nil, "", err
	}
	answer, envelope, err := samlp.FromSOAP(bytes.NewReader(reply.Body))
	if err == nil {
		err = answer.CheckSuccess("Response")
	}
	if err != nil {
		return nil, "", fmt.Errorf("the identity provider refused (HTTP %d): %w", reply.Status, err)
	}
	var r xmltree.Reader
	return answer, r.Attr(r.Required(envelope.Header, ns.ECP, "Response"), "AssertionConsumerServiceURL"), r.Err()
}
