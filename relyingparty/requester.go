package relyingparty

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"time"

	"github.com/beevik/etree"

	"example.com/cardbridge/claims"
	"example.com/cardbridge/internal/wire/metadata"
	"example.com/cardbridge/internal/wire/saml"
	"example.com/cardbridge/internal/wire/samlp"
	"example.com/cardbridge/internal/xml/ns"
	"example.com/cardbridge/internal/xml/xmltree"
	"example.com/cardbridge/subjectprofile"
	"example.com/cardbridge/tokens"
)

// ErrNoAssertion means that the authority answered, and had nothing that fits the question.
var ErrNoAssertion = samlp.ErrNoAssertion

// ErrUnknownSubject means that the authority does not know the subject, or not for this relying party.
var ErrUnknownSubject = errors.New("the authority does not know the subject")

// Authority configures a [Requester]. It needs MetadataURL and EntityID.
type Authority struct {
	// MetadataURL is the authority's, as in [SignOn].
	MetadataURL string
	// EntityID is the name of the relying party that asks.
	EntityID string
	// Certificate signs requests and decrypts answers. Secret is for HTTP Basic instead.
	Certificate *tls.Certificate
	Secret      string

	// AllowCBC, HTTPClient and Now are as in [SignOn].
	AllowCBC   bool
	HTTPClient *http.Client
	Now        func() time.Time
}

// A Requester asks a SAML 2.0 authority about users. Its answers are verified,
// but do not show that the user is present. It is safe for concurrent use.
type Requester struct{ link *link }

// NewRequester returns a Requester. It fetches the metadata at its first question.
func NewRequester(config Authority) (*Requester, error) {
	if config.MetadataURL == "" || config.EntityID == "" {
		return nil, errors.New("relyingparty: Authority needs a MetadataURL and an EntityID")
	}
	l, err := newLink(config)
	if err != nil {
		return nil, err
	}
	return &Requester{l}, nil
}

// Attributes asks for the claims in wanted. Where a claim there has values, it asks
// only for those. An empty set asks for all claims.
func (q *Requester) Attributes(
	ctx context.Context, subject tokens.Subject, wanted claims.Set,
) (tokens.Assertion, error) {
	parts := saml.QueryParts{Subject: subject, Attributes: wanted}
	return q.ask(ctx, samlp.Query{Kind: samlp.AttributeQuery, QueryParts: parts})
}

// Authentications asks for the subject's sessions with this relying party: all, or the one with sessionIndex.
func (q *Requester) Authentications(
	ctx context.Context, subject tokens.Subject, sessionIndex string,
) (tokens.Assertion, error) {
	parts := saml.QueryParts{Subject: subject}
	return q.ask(ctx, samlp.Query{Kind: samlp.AuthnQuery, QueryParts: parts, SessionIndex: sessionIndex})
}

// Decision asks whether the subject may do all of actions to a resource. The answer has exactly one
// decision, about just that. Each piece of evidence is a SAML 2.0 assertion.
func (q *Requester) Decision(
	ctx context.Context, subject tokens.Subject, resource string, actions []tokens.Action, evidence ...[]byte,
) (tokens.Assertion, error) {
	parts := saml.QueryParts{Subject: subject, Actions: actions}
	query := samlp.Query{Kind: samlp.DecisionQuery, QueryParts: parts, Resource: resource}
	for _, text := range evidence {
		e, err := xmltree.Parse(text, xmltree.Options{})
		if err != nil {
			return tokens.Assertion{}, fmt.Errorf("the evidence: %w", err)
		}
		query.Evidence = append(query.Evidence, e)
	}
	a, err := q.ask(ctx, query)
	if err != nil {
		return tokens.Assertion{}, err
	}
	if len(a.Decisions) != 1 || a.Decisions[0].Resource != resource || !slices.Equal(a.Decisions[0].Actions, actions) {
		return tokens.Assertion{}, refuse(Malformed, "the answer is about another resource or other actions")
	}
	return a, nil
}

// Assertion fetches one that was issued for this relying party.
func (q *Requester) Assertion(ctx context.Context, id string) (tokens.Assertion, error) {
	return q.ask(ctx, samlp.Query{Kind: samlp.AssertionQuery, QueryParts: saml.QueryParts{IDs: []string{id}}})
}

// SetAlias has the authority add alias to a persistent name, as its SPProvidedID.
func (q *Requester) SetAlias(ctx context.Context, name tokens.NameID, alias string) error {
	if alias == "" {
		return errors.New("relyingparty: an alias cannot be empty")
	}
	return q.change(ctx, samlp.NameChange{Name: name, NewID: alias})
}

// Terminate ends a persistent name for good.
func (q *Requester) Terminate(ctx context.Context, name tokens.NameID) error {
	return q.change(ctx, samlp.NameChange{Name: name})
}

func (q *Requester) change(ctx context.Context, change samlp.NameChange) error {
	answer, err := q.link.call(ctx, metadata.ManageName, func(to string) (*etree.Element, error) {
		return q.link.sender().NameChange(to, change), nil
	})
	if err != nil {
		return err
	}
	return translateStatus(answer.CheckSuccess("ManageNameIDResponse"))
}

// MapName returns the XML of an EncryptedID in which target, another relying party, finds its own name for the user.
func (q *Requester) MapName(ctx context.Context, name tokens.NameID, target string) ([]byte, error) {
	answer, err := q.link.call(ctx, metadata.MapName, func(to string) (*etree.Element, error) {
		return q.link.sender().NameMapping(to, name, target), nil
	})
	if err != nil {
		return nil, translateStatus(err)
	}
	// A refusal may come as a plain Response, so any kind of message will do.
	if err := answer.CheckSuccess(answer.Kind); err != nil {
		return nil, translateStatus(err)
	}
	var r xmltree.Reader
	encrypted := r.Required(answer.Element, ns.SAML20, "EncryptedID")
	if r.Err() != nil {
		return nil, malformed(r.Err())
	}
	return xmltree.Marshal(xmltree.Extract(encrypted))
}

// translateStatus turns the status UnknownPrincipal into the error that callers can test for.
func translateStatus(err error) error {
	if status, ok := errors.AsType[*samlp.Status](err); ok && status.Detail == samlp.UnknownPrincipal {
		return ErrUnknownSubject
	}
	return err
}

func (q *Requester) ask(ctx context.Context, query samlp.Query) (tokens.Assertion, error) {
	data, err := q.link.fetch(ctx, query)
	if err != nil {
		return tokens.Assertion{}, err
	}
	token, err := q.link.verify(ctx, func(p *provider) (*Token, error) {
		return p.answerVerifier.Verify(ctx, data, Presentation{})
	})
	if err != nil {
		return tokens.Assertion{}, err
	}
	otherAssertion := len(query.IDs) > 0 && token.ID != query.IDs[0]
	if otherAssertion || !subjectprofile.StronglyMatches(token.Subject, query.Subject) {
		return tokens.Assertion{}, refuse(Confirmation,
			"the answer is about another subject or assertion than was asked for")
	}
	return token.Assertion, nil
}

var queryServices = map[samlp.QueryKind]metadata.Service{
	samlp.AttributeQuery: metadata.AttributeQueries,
	samlp.AuthnQuery:     metadata.AuthnQueries,
	samlp.DecisionQuery:  metadata.DecisionQueries,
	samlp.AssertionQuery: metadata.AssertionRequests,
}

// fetch returns the assertion that answers a query, not yet verified.
func (l *link) fetch(ctx context.Context, query samlp.Query) ([]byte, error) {
	answer, err := l.call(ctx, queryServices[query.Kind], func(to string) (*etree.Element, error) {
		return l.sender().Query(to, query)
	})
	if err != nil {
		return nil, err
	}
	data, err := answer.Assertion()
	return data, translateStatus(err)
}
