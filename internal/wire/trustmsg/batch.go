package trustmsg

import (
	"errors"
	"fmt"

	"github.com/beevik/etree"

	"example.com/cardbridge/internal/xml/xmltree"
)

// MaxBatch bounds the signatures that one message can ask for.
const MaxBatch = 32

// ReadRequests decodes a request, or a collection of them with one type (WS-Trust 1.3 §4.2).
// On an error, the last request holds what was read of the faulty one.
func ReadRequests(e *etree.Element) (requests []Request, batch bool, err error) {
	elements := []*etree.Element{e}
	if _, ok := DialectOf(e); ok && e.Tag == "RequestSecurityTokenCollection" {
		elements = xmltree.Children(e)
		batch = true
	}
	if len(elements) == 0 || len(elements) > MaxBatch {
		return nil, batch, fmt.Errorf("a batch must have 1 to %d requests", MaxBatch)
	}
	for _, element := range elements {
		request, err := ReadRequest(element)
		requests = append(requests, request)
		if err != nil {
			return requests, batch, err
		}
		if request.Type != requests[0].Type || request.Dialect != requests[0].Dialect {
			return requests, batch, errors.New("the requests of a batch must have one RequestType and one version")
		}
	}
	return requests, batch, nil
}

// Batch encodes requests of one type as a collection.
func Batch(requests []Request) *etree.Element {
	collection := requests[0].Dialect.Namespace().New("RequestSecurityTokenCollection")
	for _, request := range requests {
		request.Type = "Batch" + request.Type
		collection.AddChild(request.Element())
	}
	return collection
}

// Collection encodes responses as a collection.
func Collection(responses []Response) *etree.Element {
	t := responses[0].Dialect.Namespace()
	collection := t.New("RequestSecurityTokenResponseCollection")
	for _, response := range responses {
		response.fill(t.Add(collection, "RequestSecurityTokenResponse"))
	}
	return collection
}

// ReadResponses decodes a response, or a collection of them.
func ReadResponses(e *etree.Element) ([]Response, error) {
	elements := []*etree.Element{e}
	if _, ok := DialectOf(e); ok && e.Tag == "RequestSecurityTokenResponseCollection" {
		elements = xmltree.Children(e)
	}
	var responses []Response
	for _, element := range elements {
		response, err := readResponse(element)
		if err != nil {
			return nil, err
		}
		responses = append(responses, response)
	}
	return responses, nil
}
