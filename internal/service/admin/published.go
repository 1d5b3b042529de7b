package admin

import (
	"bytes"
	"context"
	"crypto/x509"
	"errors"
	"fmt"
	"slices"
	"time"

	"example.com/cardbridge/internal/base/charset"
	"example.com/cardbridge/internal/base/lists"
	"example.com/cardbridge/internal/base/safehttp"
	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/secrets/keyfile"
	"example.com/cardbridge/internal/wire/jwt"
	"example.com/cardbridge/internal/wire/metadata"
	"example.com/cardbridge/internal/xml/pasted"
	"example.com/cardbridge/internal/xml/xmltree"
	"example.com/cardbridge/proofkeys"
)

// Published is what a peer says of itself: metadata, a JWKS, or just certificates.
type Published struct {
	metadata.Document
	// keys is set instead for what is not metadata.
	keys []proofkeys.Key
	// feed is the URL that it came from, or "".
	feed string
}

// Read tells the kind by the content. If there are signers, it must be metadata that one of them signed.
func Read(data []byte, signers []model.PublicKey) (p Published, err error) {
	text, _, _ := charset.Decode(data) // What is not text may be DER.
	_, isXML := pasted.XML(data)
	switch text = bytes.TrimSpace(text); {
	case len(data) == 0:
		err = errors.New("it is empty")
	case isXML || len(signers) > 0:
		p.Document, err = metadata.Parse(data, model.Keys(signers))
	case bytes.HasPrefix(text, []byte("{")):
		p.keys, err = jwt.ParseKeySet(text)
	default:
		p.keys, err = keyfile.PublicKeys(data)
	}
	return p, err
}

// Fetch downloads a feed, and refuses it if it has expired.
func Fetch(ctx context.Context, feed model.Feed, now time.Time) (Published, error) {
	data, err := safehttp.Fetch(ctx, safehttp.Client(model.X509(feed.Roots)...), feed.URL, metadata.MaxBytes)
	if err != nil {
		return Published{}, err
	}
	p, err := Read(data, feed.Signers)
	if p.feed = feed.URL; err == nil && metadata.Expired(p.ValidUntil, now) {
		err = fmt.Errorf("the metadata expired at %s", xmltree.FormatTime(p.ValidUntil))
	}
	return p, err
}

func (p Published) originOf(entity metadata.Entity) model.Origin {
	if p.feed == "" {
		return model.Origin{} // Nothing would renew it.
	}
	return model.Origin{Feed: p.feed, ValidUntil: entity.ValidUntil}
}

// FillParty gives a relying party its keys and addresses, and its name if it has none.
func (p Published) FillParty(party *model.RelyingParty) error {
	entity, err := p.Entity(party.EntityID)
	if err != nil {
		return err
	}
	return p.fillParty(party, entity)
}

func (p Published) fillParty(party *model.RelyingParty, entity metadata.Entity) error {
	role := entity.Consumer
	if role == nil {
		return errors.New("the metadata describes no service provider or application")
	}
	party.EntityID, party.Origin, party.Endpoints, party.SignsRequests = entity.ID, p.originOf(entity), role.Endpoints, role.SignsRequests
	party.ReplyURLs, party.SigningCertificates, party.EncryptionCertificate = nil, nil, model.Certificate{}
	for _, endpoint := range role.Endpoints {
		if endpoint.Service == metadata.Consumer && !slices.Contains(party.ReplyURLs, endpoint.URL) {
			party.ReplyURLs = append(party.ReplyURLs, endpoint.URL)
		}
	}
	for _, key := range role.SigningKeys {
		if key.Certificate() != nil {
			party.SigningCertificates = append(party.SigningCertificates, model.Certificate{Certificate: key.Certificate()})
		}
	}
	if i := slices.IndexFunc(role.Encryption, func(c *x509.Certificate) bool { return c.PublicKeyAlgorithm == x509.RSA }); i >= 0 {
		party.EncryptionCertificate.Certificate = role.Encryption[i]
	}
	return nil
}

// FillIssuer is FillParty for a trusted issuer.
func (p Published) FillIssuer(trusted *model.TrustedIssuer) error {
	keys, entity := p.keys, metadata.Entity{}
	if keys == nil {
		var err error
		if entity, err = p.Entity(trusted.EntityID); err != nil {
			return err
		}
		if entity.Issuer == nil || len(entity.Issuer.SigningKeys) == 0 {
			return errors.New("the metadata describes no identity provider or token service with a signing key")
		}
		trusted.EntityID, trusted.Endpoints, keys = entity.ID, entity.Issuer.Endpoints, entity.Issuer.SigningKeys
	}
	trusted.Origin, trusted.Keys = p.originOf(entity), lists.Map(keys, func(key proofkeys.Key) model.PublicKey { return model.PublicKey{Key: key} })
	return nil
}
