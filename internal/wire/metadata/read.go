// Package metadata reads and writes SAML and WS-Federation metadata.
package metadata

import (
	"cmp"
	"crypto/x509"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"time"

	"github.com/beevik/etree"

	"example.com/cardbridge/internal/base/algorithm"
	"example.com/cardbridge/internal/xml/ns"
	"example.com/cardbridge/internal/xml/pasted"
	"example.com/cardbridge/internal/xml/xmldsig"
	"example.com/cardbridge/internal/xml/xmltree"
	"example.com/cardbridge/proofkeys"
)

// MaxBytes is the size limit of a document. Federations' aggregates are large.
const MaxBytes = 128 << 20

// A Document is one entity, or an aggregate of them.
type Document struct {
	Entities []Entity
	// Flaws say why entities of an aggregate were left out.
	Flaws []error
	// flawed are their entity IDs, with "" for a part whose entities are not known.
	flawed []string
	// Realms are the names by which the application of a single entity asks for tokens.
	// An aggregate has none: its publisher vouches for each member's entity ID, and for no other name.
	Realms []string
	// ValidUntil and CacheDuration are the root's, or zero.
	ValidUntil    time.Time
	CacheDuration time.Duration
}

// An Entity is what metadata says of one party.
type Entity struct {
	ID string
	// ValidUntil is the earliest of its own and those around it, or zero.
	ValidUntil time.Time
	// Issuer and Consumer are nil if the entity has no role of that kind.
	Issuer, Consumer *Role
}

// A Role is all of an entity's roles on one side of a token.
type Role struct {
	SigningKeys []proofkeys.Key
	Encryption  []*x509.Certificate
	// EncryptionMethods are the algorithms that its encryption keys list. Only reading sets them.
	EncryptionMethods []string
	// Endpoints leaves out those without TLS, and those with an unsupported binding.
	Endpoints     Endpoints
	SignsRequests bool
}

// Parse reads a document. If signers is not empty, one of them must have signed it, within profile.
func Parse(data []byte, signers []proofkeys.Key, profile algorithm.Profile) (d Document, err error) {
	root, err := pasted.ParseXML(data, xmltree.Options{MaxBytes: MaxBytes})
	if err != nil {
		return d, err
	}
	single := ns.MD.Is(root, "EntityDescriptor")
	if !single && !ns.MD.Is(root, "EntitiesDescriptor") {
		return d, fmt.Errorf("the root element is <%.80s>, expected an <EntityDescriptor> or an <EntitiesDescriptor>",
			root.Tag)
	}
	if len(signers) > 0 {
		if err := verify(root, signers, profile); err != nil {
			return d, fmt.Errorf("the metadata's signature: %w", err)
		}
	}
	var r xmltree.Reader
	d.ValidUntil = r.TimeAttr(root, "validUntil")
	d.CacheDuration = parseDuration(xmltree.Attr(root, "cacheDuration"))
	d.collect(root, time.Time{})
	if single && len(d.Flaws) > 0 {
		return d, d.Flaws[0]
	}
	if single {
		d.Realms = readRealms(&r, root)
	}
	return d, r.Err()
}

// Entity returns the entity with this ID or, for "", the only one.
func (d Document) Entity(id string) (Entity, error) {
	i := slices.IndexFunc(d.Entities, func(e Entity) bool { return e.ID == id || id == "" && len(d.Entities) == 1 })
	switch {
	case i >= 0:
		return d.Entities[i], nil
	case id == "":
		return Entity{}, fmt.Errorf("the metadata has %d entities; say which one", len(d.Entities))
	case len(d.Entities) == 1:
		return Entity{}, fmt.Errorf("the metadata is about %q, not %q", d.Entities[0].ID, id)
	}
	return Entity{}, fmt.Errorf("the metadata has no usable entity %q", id)
}

// Expired reports whether a validUntil has passed.
func Expired(validUntil, now time.Time) bool { return !validUntil.IsZero() && !now.Before(validUntil) }

// RefreshAt returns when to fetch the document again: by its cacheDuration, and well before it expires.
func (d Document) RefreshAt(now time.Time) time.Time {
	wait := min(cmp.Or(d.CacheDuration, time.Hour), 24*time.Hour)
	if !d.ValidUntil.IsZero() {
		wait = min(wait, d.ValidUntil.Sub(now)/2)
	}
	return now.Add(max(wait, time.Minute))
}

func (d *Document) collect(e *etree.Element, validUntil time.Time) {
	var r reader
	own := r.TimeAttr(e, "validUntil")
	if validUntil.IsZero() || !own.IsZero() && own.Before(validUntil) {
		validUntil = own
	}
	switch {
	case ns.MD.Is(e, "EntityDescriptor"):
		entity := r.entity(e, validUntil)
		if r.Err() == nil {
			d.Entities = append(d.Entities, entity)
		}
	case ns.MD.Is(e, "EntitiesDescriptor") && r.Err() == nil:
		for _, child := range xmltree.Children(e) {
			d.collect(child, validUntil)
		}
	}
	if r.Err() != nil {
		d.flawed = append(d.flawed, xmltree.Attr(e, "entityID"))
		d.Flaws = append(d.Flaws, fmt.Errorf("%.200s: %w", xmltree.Attr(e, "entityID"), r.Err()))
	}
}

// MayBeFlawed reports whether an entity may be among those that could not be read.
func (d Document) MayBeFlawed(entityID string) bool {
	return slices.Contains(d.flawed, entityID) || slices.Contains(d.flawed, "")
}

// Withdraws reports whether the document has entities, and surely not this one.
func (d Document) Withdraws(entityID string) bool {
	listed := slices.ContainsFunc(d.Entities, func(e Entity) bool { return e.ID == entityID })
	return len(d.Entities) > 0 && !listed && !d.MayBeFlawed(entityID)
}

var durationPattern = regexp.MustCompile(`^P(?:(\d{1,2})Y)?(?:(\d{1,3})M)?(?:(\d{1,4})D)?` +
	`(?:T(?:(\d{1,5})H)?(?:(\d{1,6})M)?(?:(\d{1,8})(?:\.\d+)?S)?)?$`)

// parseDuration reads an xs:duration. It is only advice, so a malformed one counts as none.
func parseDuration(text string) (total time.Duration) {
	const day = 24 * time.Hour
	if match := durationPattern.FindStringSubmatch(text); match != nil {
		for i, unit := range []time.Duration{365 * day, 30 * day, day, time.Hour, time.Minute, time.Second} {
			count, _ := strconv.Atoi(match[i+1]) // An absent part counts as 0.
			total += time.Duration(count) * unit
		}
	}
	return total
}

func verify(root *etree.Element, signers []proofkeys.Key, profile algorithm.Profile) error {
	signatures := ns.DS.All(root, "Signature")
	if len(signatures) != 1 {
		return errors.New("there is none, or more than one")
	}
	signature, err := xmldsig.Parse(signatures[0])
	if err == nil {
		_, err = signature.VerifyEnveloped(xmltree.Attr(root, "ID"), signers, profile)
	}
	return err
}
