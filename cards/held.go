package cards

import (
	"cmp"
	"crypto/rand"
	"fmt"
	"strconv"
	"time"

	"github.com/beevik/etree"

	"example.com/cardbridge/claims"
	"example.com/cardbridge/internal/xml/ns"
	"example.com/cardbridge/internal/xml/xmltree"
)

const (
	masterKeySize = 32
	saltSize      = 16
	maxValue      = 684
	white         = 0xFFFFFF
)

// A Held is a card as a selector keeps it, with its holder's secrets.
type Held struct {
	Card
	// MasterKey and HashSalt make the card's identifiers and keys at each site.
	MasterKey, HashSalt []byte
	// Values are a personal card's claims, one value each.
	Values claims.Set

	// SignerID is the [Site.Identifier] of a managed card's signer.
	SignerID   []byte
	SignerName string
	Updated    time.Time

	// PINDigest is set when MasterKey and Values are encrypted under a PIN.
	// Such a card is kept as it is, but cannot be used.
	PINDigest       []byte
	BackgroundColor int
}

// Hold gives a card fresh secrets.
func Hold(card Card, now time.Time) Held {
	h := Held{
		Card:            card,
		MasterKey:       make([]byte, masterKeySize),
		HashSalt:        make([]byte, saltSize),
		Updated:         now,
		BackgroundColor: white,
	}
	rand.Read(h.MasterKey)
	rand.Read(h.HashSalt)
	return h
}

// IsLocked reports whether a PIN keeps the card from being used.
func (h Held) IsLocked() bool { return len(h.PINDigest) > 0 || len(h.MasterKey) != masterKeySize }

// MarshalText returns the card as an ic:RoamingInformationCard, secrets included.
func (h Held) MarshalText() ([]byte, error) {
	e := ns.IC.New("RoamingInformationCard")
	if err := h.fillRoaming(e); err != nil {
		return nil, prefixed(err)
	}
	text, err := xmltree.Marshal(e)
	return text, prefixed(err)
}

// UnmarshalText reads what MarshalText writes.
func (h *Held) UnmarshalText(text []byte) error {
	e, err := xmltree.Parse(text, xmltree.Options{})
	if err != nil {
		return prefixed(err)
	}
	var r reader
	*h = r.held(e)
	return prefixed(r.Err())
}

func (h Held) fillRoaming(e *etree.Element) error {
	metadata := ns.IC.Add(e, "InformationCardMetaData")
	if err := h.fill(metadata); err != nil {
		return err
	}
	ns.IC.AddText(metadata, "IsSelfIssued", strconv.FormatBool(h.IsPersonal()))
	ns.IC.AddOptional(metadata, "PinDigest", xmltree.EncodeBase64(h.PINDigest))
	ns.IC.AddText(metadata, "HashSalt", xmltree.EncodeBase64(h.HashSalt))
	ns.IC.AddText(metadata, "TimeLastUpdated", cmp.Or(xmltree.FormatTime(h.Updated), xmltree.FormatTime(h.Issued)))
	ns.IC.AddText(metadata, "IssuerId", xmltree.EncodeBase64(h.SignerID))
	ns.IC.AddText(metadata, "IssuerName", h.SignerName)
	ns.IC.AddText(metadata, "BackgroundColor", strconv.Itoa(h.BackgroundColor))

	private := ns.IC.Add(e, "InformationCardPrivateData")
	ns.IC.AddText(private, "MasterKey", xmltree.EncodeBase64(h.MasterKey))
	if h.Values.Len() == 0 {
		return nil
	}
	list := ns.IC.Add(private, "ClaimValueList")
	for claimType, values := range h.Values.All() {
		if len(values) != 1 || tooLong(maxValue, values[0]) {
			return fmt.Errorf("the claim %s must have one value, of at most %d characters",
				claims.ShortName(claimType), maxValue)
		}
		value := ns.IC.Add(list, "ClaimValue")
		value.CreateAttr("Uri", claimType)
		ns.IC.AddText(value, "Value", values[0])
	}
	return nil
}

func (r *reader) held(e *etree.Element) Held {
	metadata := r.Required(e, ns.IC, "InformationCardMetaData")
	private := r.Required(e, ns.IC, "InformationCardPrivateData")
	h := Held{
		Card:       r.card(metadata),
		MasterKey:  r.Base64(r.Required(private, ns.IC, "MasterKey")),
		HashSalt:   r.Base64(r.Required(metadata, ns.IC, "HashSalt")),
		SignerID:   r.Base64(r.Optional(metadata, ns.IC, "IssuerId")),
		SignerName: r.text(metadata, "IssuerName"),
		Updated:    r.Time(r.Optional(metadata, ns.IC, "TimeLastUpdated")),
		PINDigest:  r.Base64(r.Optional(metadata, ns.IC, "PinDigest")),
	}
	// A malformed colour is no reason to refuse a backup.
	h.BackgroundColor, _ = strconv.Atoi(r.text(metadata, "BackgroundColor"))
	for _, claim := range ns.IC.All(r.Optional(private, ns.IC, "ClaimValueList"), "ClaimValue") {
		// CardSpace lists every claim, with an empty value for those not filled in.
		if value := r.Exact(r.Required(claim, ns.IC, "Value")); value != "" {
			h.Values.Add(r.Attr(claim, "Uri"), value)
		}
	}
	return h
}
