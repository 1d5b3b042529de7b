package wstrust

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"io"
	"maps"
	"net/http"
	"time"

	"github.com/beevik/etree"

	"example.com/cardbridge/internal/wire/soap"
	"example.com/cardbridge/internal/xml/ns"
	"example.com/cardbridge/internal/xml/xmltree"
)

const defaultTimeout = time.Minute

// send posts a message and returns the one element in the body of the reply.
func (c *Client) send(
	ctx context.Context, action string, envelope *soap.Envelope, header http.Header,
) (*etree.Element, error) {
	message, err := xmltree.Marshal(envelope.Root)
	if err != nil {
		return nil, err
	}
	header.Set("Content-Type", envelope.ContentType())
	if c.SOAP11 {
		header.Set("SOAPAction", `"`+action+`"`)
	}
	data, status, err := c.fetch(ctx, http.MethodPost, header, message)
	if err != nil {
		return nil, err
	}
	reply, err := soap.Parse(data, xmltree.Options{})
	if err != nil {
		return nil, fmt.Errorf("the reply (HTTP %d) is not SOAP: %w", status, err)
	}
	if fault := reply.Fault(); fault != nil {
		refusal := &Fault{
			Code:      fault.Subcode.Local,
			Namespace: string(fault.Subcode.Namespace),
			Reason:    fault.Reason,
			Temporary: fault.Code == soap.Receiver,
		}
		for _, detail := range fault.Detail {
			if ns.Cardbridge.Is(detail, "RequestID") {
				refusal.RequestID = new(xmltree.Reader).Text(detail)
			}
		}
		return nil, refusal
	}
	var r xmltree.Reader
	return r.Only(reply.Body), r.Err()
}

func (c *Client) fetch(
	ctx context.Context, method string, header http.Header, body []byte,
) (reply []byte, status int, err error) {
	request, err := http.NewRequestWithContext(ctx, method, c.URL, bytes.NewReader(body))
	if err != nil {
		return nil, 0, err
	}
	if request.URL.Scheme != "https" {
		return nil, 0, fmt.Errorf(
			"the service URL %.200q is not https, so credentials and keys would travel in the clear", c.URL)
	}
	maps.Copy(request.Header, header)
	client := *cmp.Or(c.HTTPClient, http.DefaultClient)
	client.Timeout = cmp.Or(client.Timeout, defaultTimeout)
	client.CheckRedirect = func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
	response, err := client.Do(request)
	if err != nil {
		return nil, 0, err
	}
	defer response.Body.Close()
	reply, err = io.ReadAll(io.LimitReader(response.Body, xmltree.DefaultMaxBytes+1))
	return reply, response.StatusCode, err
}
