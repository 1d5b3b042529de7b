package cards

import (
	"crypto/sha1"
	"crypto/sha256"
	"crypto/x509"
	"encoding/asn1"
	"encoding/binary"
	"errors"
	"slices"
	"strings"
	"unicode/utf16"

	"example.com/cardbridge/internal/xml/xmltree"
)

// extendedValidation is the CA/Browser Forum's policy for EV certificates.
const extendedValidation = "2.23.140.1.1"

// A Site is a relying party as a selector sees it.
type Site struct {
	Host string
	// Certificate is nil for a site without one.
	Certificate *x509.Certificate
	// Trusted says that a trusted authority issued Certificate. Only then do
	// the names in it count, which lets the site change its key.
	Trusted bool
}

// Identifier returns what stands for the site when a card's key for it is derived.
func (s Site) Identifier() []byte {
	organisation := s.organisation()
	isExtendedValidation := func(policy x509.OID) bool { return policy.String() == extendedValidation }
	if organisation != "" && !slices.ContainsFunc(s.Certificate.Policies, isExtendedValidation) {
		return digest(utf16LE("|Non-EV" + organisation))
	}
	return s.seed()
}

// seed is the site's part of a PPID: its organisation, its common name, its key or its host, the first that counts.
func (s Site) seed() []byte {
	switch organisation := s.organisation(); {
	case s.Certificate == nil:
		return digest(utf16LE(strings.ToLower(s.Host)))
	case organisation != "":
		return digest(utf16LE(organisation))
	case s.Trusted && s.Certificate.Subject.CommonName != "":
		return digest(utf16LE(`|CN="` + s.Certificate.Subject.CommonName + `"|`))
	}
	var info struct {
		Algorithm asn1.RawValue
		Key       asn1.BitString
	}
	_, _ = asn1.Unmarshal(s.Certificate.RawSubjectPublicKeyInfo, &info) // Package x509 has validated it.
	return digest(info.Key.Bytes)
}

func (s Site) organisation() string {
	if s.Certificate == nil || !s.Trusted || first(s.Certificate.Subject.Organization) == "" {
		return ""
	}
	name := s.Certificate.Subject
	return `|O="` + first(name.Organization) + `"|L="` + first(name.Locality) +
		`"|S="` + first(name.Province) + `"|C="` + first(name.Country) + `"|`
}

// PPID returns a personal card's private personal identifier at a site. Anyone
// can assert any PPID, so it identifies someone only together with their key.
func (h Held) PPID(site Site) string {
	return xmltree.EncodeBase64(digest(site.seed(), digest(utf16LE(h.ID))))
}

// Pseudonym returns what stands for a site in a managed card's requests. From
// it the issuer makes a PPID without learning which site it is.
func (h Held) Pseudonym(site Site) string {
	return xmltree.EncodeBase64(digest(h.MasterKey, site.seed(), h.HashSalt))
}

// FriendlyID returns the short form of a PPID that people can read out, such as "KHH-2NKP-MJB".
func FriendlyID(ppid string) (string, error) {
	const alphabet = "QL23456789ABCDEFGHJKMNPRSTUVWXYZ"
	raw, err := xmltree.DecodeBase64(ppid)
	if err != nil || len(raw) == 0 {
		return "", errors.New("cards: a PPID is base64, and not empty")
	}
	sum := sha1.Sum(raw)
	var id [10]byte
	for i := range id {
		id[i] = alphabet[int(sum[i])%len(alphabet)]
	}
	return string(id[:3]) + "-" + string(id[3:7]) + "-" + string(id[7:]), nil
}

func digest(parts ...[]byte) []byte {
	sum := sha256.Sum256(slices.Concat(parts...))
	return sum[:]
}

func utf16LE(text string) []byte {
	var out []byte
	for _, unit := range utf16.Encode([]rune(text)) {
		out = binary.LittleEndian.AppendUint16(out, unit)
	}
	return out
}

func first(values []string) string {
	if len(values) == 0 {
		return ""
	}
	return values[0]
}
