package selector

import (
	"context"
	"crypto/x509"
	"errors"
	"fmt"
	"net/url"
	"slices"

	"example.com/cardbridge/cards"
	"example.com/cardbridge/claims"
	"example.com/cardbridge/internal/base/certname"
	"example.com/cardbridge/proofkeys"
	"example.com/cardbridge/wstrust"
)

// services returns those of a card's services that the selector can sign in to, in the card's order.
func (s Selector) services(card cards.Held) []cards.Service {
	return slices.DeleteFunc(slices.Clone(card.Services), func(service cards.Service) bool {
		switch credential := service.Credential; credential.Kind {
		case cards.Password, cards.SelfIssued:
			return false
		case cards.X509:
			return s.Certificate == nil || !namesCertificate(credential, s.Certificate.Leaf)
		case cards.Kerberos:
			return s.Kerberos == nil
		}
		return true
	})
}

func namesCertificate(credential cards.Credential, certificate *x509.Certificate) bool {
	if credential.Thumbprint == nil {
		return credential.SerialNumber == certificate.SerialNumber.String()
	}
	return slices.Equal(credential.Thumbprint, certname.Thumbprint(certificate))
}

// Credential returns what a card that matches will sign in with. It is the zero value for a personal card.
func (s Selector) Credential(card cards.Held) cards.Credential {
	if services := s.services(card); len(services) > 0 {
		return services[0].Credential
	}
	return cards.Credential{}
}

// requestManaged tries the card's services in turn, until one answers.
func (v *Visit) requestManaged(
	ctx context.Context, choice Choice, wanted []claims.Request,
) (token *wstrust.Token, err error) {
	card := choice.Card
	request := wstrust.Request{
		CardID: card.ID, CardVersion: card.Version, AppliesTo: v.appliesTo(card),
		TokenType: v.Policy.TokenType, KeyType: v.Policy.KeyType, Claims: wanted, DisplayLanguage: v.Language,
	}
	if recipient := v.recipient(); recipient != nil && request.AppliesTo != "" {
		request.AppliesToCertificate = recipient.Certificate
	}
	if supplies(card, claims.PPID) {
		request.Pseudonym = card.Pseudonym(v.Site)
	}
	for _, service := range v.services(card) {
		var client *wstrust.Client
		client, err = v.clientFor(ctx, service, choice)
		if err == nil {
			token, err = client.Issue(ctx, request)
		}
		if _, unreachable := errors.AsType[*url.Error](err); !unreachable {
			break
		}
	}
	return token, err
}

func (v *Visit) clientFor(ctx context.Context, service cards.Service, choice Choice) (*wstrust.Client, error) {
	client := &wstrust.Client{URL: service.Address, HTTPClient: v.httpClient(), Now: v.Now}
	var endpoint wstrust.Endpoint
	var err error
	if service.MetadataAddress != "" {
		endpoint, err = v.Endpoint(ctx, service.MetadataAddress, service.Address)
		if err != nil {
			return nil, err
		}
		client.Version = endpoint.Version
		client.SOAP11 = endpoint.SOAP11
	}
	switch kind := service.Credential.Kind; {
	case kind == cards.Password:
		client.Username = choice.Username
		client.Password = choice.Password
	case kind == cards.Kerberos:
		client.Kerberos = v.Kerberos
		client.Negotiate = endpoint.Credential == wstrust.ByNegotiate
	case kind == cards.X509 && endpoint.Credential == wstrust.ByTLS:
		client.HTTPClient = v.httpClient(*v.Certificate)
	case kind == cards.X509:
		client.Certificate = v.Certificate
	default:
		client.Token, err = v.selfIssuedCredential(service, choice.Wallet)
	}
	return client, err
}

// Endpoint returns what the metadata at mexURL says about address.
func (s Selector) Endpoint(ctx context.Context, mexURL, address string) (wstrust.Endpoint, error) {
	endpoints, err := wstrust.Discover(ctx, s.httpClient(), mexURL)
	if err != nil {
		return wstrust.Endpoint{}, err
	}
	if i := slices.IndexFunc(endpoints, func(e wstrust.Endpoint) bool { return e.URL == address }); i >= 0 {
		return endpoints[i], nil
	}
	return wstrust.Endpoint{}, fmt.Errorf("the metadata at %.200q does not describe %.200q", mexURL, address)
}

// ServiceSite returns a token service as personal cards know it: by the
// certificate on the managed card, or else by its host.
func ServiceSite(address string, certificate *x509.Certificate) (cards.Site, error) {
	u, err := url.Parse(address)
	if err != nil {
		return cards.Site{}, err
	}
	return cards.Site{Host: u.Hostname(), Certificate: certificate}, nil
}

func (v *Visit) selfIssuedCredential(service cards.Service, wallet Wallet) (*wstrust.Token, error) {
	site, err := ServiceSite(service.Address, service.Certificate)
	if err != nil {
		return nil, err
	}
	i := slices.IndexFunc(wallet, func(h cards.Held) bool { return backs(h, service) })
	if i < 0 {
		return nil, errNoBackingCard
	}
	issue := selfIssue{
		card:     wallet[i],
		site:     site,
		audience: service.Address,
		claims:   []claims.Request{{Type: claims.PPID}},
		keyType:  proofkeys.Asymmetric,
	}
	token, err := issue.token(v.Now(), v.Language)
	if err != nil {
		return nil, err
	}
	return token, encryptTo(recipientAt(site, issue.algorithms), token)
}

var errNoBackingCard = errors.New("it signs in with a personal card that is not in the store")

// backs reports whether personal is the credential for service.
func backs(personal cards.Held, service cards.Service) bool {
	site, err := ServiceSite(service.Address, service.Certificate)
	return err == nil && personal.IsPersonal() &&
		service.Credential.Kind == cards.SelfIssued && personal.PPID(site) == service.Credential.PPID
}

// BackedBy returns the cards that sign in with a personal card.
func (w Wallet) BackedBy(personal cards.Held) Wallet {
	return slices.DeleteFunc(slices.Clone(w), func(h cards.Held) bool {
		return !slices.ContainsFunc(h.Services, func(service cards.Service) bool { return backs(personal, service) })
	})
}

// lacksCredential reports whether service needs a personal card that the wallet does not have.
func (w Wallet) lacksCredential(service cards.Service) bool {
	return service.Credential.Kind == cards.SelfIssued &&
		!slices.ContainsFunc(w, func(h cards.Held) bool { return backs(h, service) })
}
