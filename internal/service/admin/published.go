package admin

import (
	"bytes"
	"cmp"
	"context"
	"crypto/x509"
	"errors"
	"fmt"
	"slices"
	"time"

	"example.com/cardbridge/internal/base/algorithm"
	"example.com/cardbridge/internal/base/charset"
	"example.com/cardbridge/internal/base/safehttp"
	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/secrets/keyfile"
	"example.com/cardbridge/internal/wire/jwt"
	"example.com/cardbridge/internal/wire/metadata"
	"example.com/cardbridge/internal/xml/pasted"
	"example.com/cardbridge/internal/xml/xmltree"
	"example.com/cardbridge/proofkeys"
)

// A Source says how far to trust the metadata or the keys that a change brings.
type Source struct {
	// Signers are certificates or public keys, one of which must have signed the metadata.
	Signers []string `json:"metadata_certificates,omitempty"`
	// Authorities are TLS certificates to trust for a URL, besides the system's.
	Authorities []string `json:"tls_authorities,omitempty"`
	// FileName names a document in messages and in the audit trail.
	FileName string `json:"-"`
}

// published is what a peer says of itself: metadata, a JWKS, or just certificates.
type published struct {
	metadata.Document
	// keys is set instead for what is not metadata.
	keys []proofkeys.Key
	// feed has no URL for a document that was handed in.
	feed model.Feed
	// name is the URL, the file's name, or "".
	name string
	// mayNeedLegacy says that an admin's change lets the feed have a weak signature, if that is what it has.
	mayNeedLegacy bool
}

// readPublished reads a change's document or fetches its URL. It returns nil if the change has neither.
// algorithms is the change's profile, which applies to the metadata's signature too.
func (s *Service) readPublished(
	ctx context.Context, document, url *string, source Source, algorithms *string,
) (*published, error) {
	var feed model.Feed
	set(&feed.URL, url)
	switch {
	case document != nil && feed.URL != "":
		return nil, invalidf("give either a document or its URL, not both")
	case document == nil && feed.URL == "":
		if len(source.Signers) > 0 {
			return nil, unreadable("metadata_certificates", errors.New("there is no metadata to check with it"))
		}
		return nil, nil
	}
	var err error
	feed.Signers, err = parsePublicKeys(source.Signers)
	if err != nil {
		return nil, unreadable("metadata_certificates", err)
	}
	feed.Roots, err = parseAuthorities(source.Authorities)
	if err != nil {
		return nil, unreadable("tls_authorities", err)
	}
	var profile algorithm.Profile
	if err := setParsed("algorithms", &profile, algorithms, ParseAlgorithms); err != nil {
		return nil, err
	}
	p := &published{feed: feed, name: source.FileName, mayNeedLegacy: profile == algorithm.Legacy}
	if document == nil {
		return p, s.fetchFirstCopy(ctx, p)
	}
	if err := p.parse([]byte(*document)); err != nil {
		return nil, p.invalid(err)
	}
	if metadata.Expired(p.ValidUntil, s.Now()) {
		warnf(ctx, "%s was valid only until %s; make sure that its keys are still in use",
			cmp.Or(p.name, "the metadata"), xmltree.FormatTime(p.ValidUntil))
	}
	return p, nil
}

// fetchFirstCopy fetches a URL that a change names. If it is followed already, its signers still apply unless
// the change has others, and an aggregate stays one even when it is named for a single entity.
func (s *Service) fetchFirstCopy(ctx context.Context, p *published) error {
	known, _, err := s.feed(ctx, p.feed.URL)
	if err != nil {
		return err
	}
	p.name = p.feed.URL
	p.feed.Template = known.Template
	if len(p.feed.Signers) == 0 {
		p.feed.Signers = known.Signers
		p.mayNeedLegacy = p.mayNeedLegacy || known.AllowsLegacy
	}
	if err := p.fetch(ctx, s.Now()); err != nil {
		return p.invalid(err)
	}
	return nil
}

// parse tells the kind of document by its content. With signers, it must be metadata that one of them signed.
func (p *published) parse(data []byte) (err error) {
	text, _, _ := charset.Decode(data) // What is not text may be DER.
	_, isXML := pasted.XML(data)
	text = bytes.TrimSpace(text)
	switch {
	case len(data) == 0:
		err = errors.New("it is empty")
	case isXML || len(p.feed.Signers) > 0:
		err = p.parseMetadata(data)
	case bytes.HasPrefix(text, []byte("{")):
		p.keys, err = jwt.ParseKeySet(text)
	default:
		p.keys, err = keyfile.PublicKeys(data)
	}
	return err
}

// parseMetadata allows a feed weak signatures only if it has one when the admin says so. Otherwise one legacy
// member would weaken the check of a whole aggregate.
func (p *published) parseMetadata(data []byte) (err error) {
	signers := model.Keys(p.feed.Signers)
	p.Document, err = metadata.Parse(data, signers, algorithm.Modern)
	_, isWeak := errors.AsType[*algorithm.WeakError](err)
	if isWeak && (p.feed.AllowsLegacy || p.mayNeedLegacy) {
		p.feed.AllowsLegacy = true
		p.Document, err = metadata.Parse(data, signers, algorithm.Legacy)
	}
	return err
}

// fetch downloads the feed, and refuses it if it has expired.
func (p *published) fetch(ctx context.Context, now time.Time) error {
	client := safehttp.Client(model.X509(p.feed.Roots)...)
	data, err := safehttp.Fetch(ctx, client, p.feed.URL, metadata.MaxBytes)
	if err != nil {
		return err
	}
	if err := p.parse(data); err != nil {
		return err
	}
	if metadata.Expired(p.ValidUntil, now) {
		return fmt.Errorf("the metadata expired at %s", xmltree.FormatTime(p.ValidUntil))
	}
	return nil
}

// invalid blames err on the document.
func (p *published) invalid(err error) error {
	if p.name == "" {
		return Invalid(err)
	}
	return invalidf("%s: %w", p.name, err)
}

// originOf gives a document that was handed in no end, because nothing would renew it.
func (p *published) originOf(entity metadata.Entity) model.Origin {
	if p.feed.URL == "" {
		return model.Origin{}
	}
	return model.Origin{Feed: p.feed.URL, ValidUntil: entity.ValidUntil}
}

// fillParty gives a relying party its keys and addresses, and its name if it has none.
func (p *published) fillParty(party *model.RelyingParty) error {
	entity, err := p.partyEntity(party.EntityID)
	if err != nil {
		return err
	}
	if entity.Consumer == nil {
		return errors.New("the metadata describes no service provider or application")
	}
	p.fillPartyFrom(entity, party)
	return nil
}

func (p *published) fillPartyFrom(entity metadata.Entity, party *model.RelyingParty) {
	role := entity.Consumer
	party.EntityID = entity.ID
	party.Origin = p.originOf(entity)
	party.Endpoints = role.Endpoints
	party.ReplyURLs = replyURLsOf(entity)
	party.SignsRequests = role.SignsRequests
	party.SigningCertificates = nil
	for _, key := range role.SigningKeys {
		if certificate := key.Certificate(); certificate != nil {
			party.SigningCertificates = append(party.SigningCertificates, model.Certificate{Certificate: certificate})
		}
	}
	party.EncryptionCertificate = model.Certificate{}
	isRSA := func(certificate *x509.Certificate) bool { return certificate.PublicKeyAlgorithm == x509.RSA }
	if i := slices.IndexFunc(role.Encryption, isRSA); i >= 0 {
		party.EncryptionCertificate.Certificate = role.Encryption[i]
	}
}

func replyURLsOf(entity metadata.Entity) []string {
	var addresses []string
	for _, endpoint := range entity.Consumer.Endpoints {
		if endpoint.Service == metadata.Consumer && !slices.Contains(addresses, endpoint.URL) {
			addresses = append(addresses, endpoint.URL)
		}
	}
	return addresses
}

// fillIssuer is fillParty for a trusted issuer.
func (p *published) fillIssuer(trusted *model.TrustedIssuer) error {
	if p.keys != nil {
		trusted.Origin = p.originOf(metadata.Entity{})
		trusted.Keys = storedKeys(p.keys)
		return nil
	}
	entity, err := p.Entity(trusted.EntityID)
	if err != nil {
		return err
	}
	if entity.Issuer == nil || len(entity.Issuer.SigningKeys) == 0 {
		return errors.New("the metadata describes no identity provider or token service with a signing key")
	}
	trusted.EntityID = entity.ID
	trusted.Endpoints = entity.Issuer.Endpoints
	trusted.Origin = p.originOf(entity)
	trusted.Keys = storedKeys(entity.Issuer.SigningKeys)
	return nil
}
