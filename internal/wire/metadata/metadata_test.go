//go:debug x509negativeserial=1
package metadata_test

import (
	"bytes"
	"fmt"
	"strings"
	"testing"

	"example.com/cardbridge/internal/base/algorithm"
	. "example.com/cardbridge/internal/testenv"
	"example.com/cardbridge/internal/wire/metadata"
	"example.com/cardbridge/internal/xml/ns"
	"example.com/cardbridge/internal/xml/xmltree"
	"example.com/cardbridge/proofkeys"
)

func document(t testing.TB) string {
	t.Helper()
	key := func(use, name string) string {
		return fmt.Sprintf(`<KeyDescriptor use=%q><KeyInfo xmlns=%q>`+
			`<X509Data><X509Certificate>%s</X509Certificate></X509Data></KeyInfo></KeyDescriptor>`,
			use, ns.DS, xmltree.EncodeBase64(Pair(t, name).Certificate.Raw))
	}
	return fmt.Sprintf(`<EntityDescriptor xmlns=%q ID="_1" entityID="urn:idp">`+
		`<IDPSSODescriptor>%s</IDPSSODescriptor><SPSSODescriptor>%s</SPSSODescriptor></EntityDescriptor>`,
		ns.MD, key("signing", "signing")+key("encryption", "rp"), key("signing", "stranger"))
}

func TestOnlyTheIssuersSigningKeysAreItsOwn(t *testing.T) {
	entity, err := parseOne([]byte(document(t)), nil)
	OK(t, err)
	Equal(t, len(entity.Issuer.SigningKeys), 1)
	Equal(t, entity.Issuer.SigningKeys[0].Certificate().Equal(Pair(t, "signing").Certificate), true)

	_, err = parseOne([]byte(document(t)), entity.Issuer.SigningKeys)
	Fails(t, err, "signature")
}

func TestMetadataOfRealProducts(t *testing.T) {
	read := 0
	for _, entry := range Manifest[CorpusEntry](t, "corpus") {
		data := ReadShared(t, "corpus", entry.File)
		if strings.Contains(entry.Kind, "metadata") && !bytes.Contains(data, []byte("EntitiesDescriptor")) {
			entity, err := parseOne(data, nil)
			OK(t, err)
			if entity.Consumer == nil && (entity.Issuer == nil || len(entity.Issuer.SigningKeys) == 0) {
				t.Errorf("%s has neither a consumer nor an issuer with keys", entry.File)
			}
			read++
		}
	}
	Equal(t, read > 0, true)
}

func FuzzParse(f *testing.F) {
	f.Add(document(f))
	f.Fuzz(func(t *testing.T, text string) {
		if entity, err := parseOne([]byte(text), nil); err == nil {
			Equal(t, entity.ID == "", false)
		}
	})
}

func parseOne(data []byte, signers []proofkeys.Key) (metadata.Entity, error) {
	document, err := metadata.Parse(data, signers, algorithm.Modern)
	if err != nil {
		return metadata.Entity{}, err
	}
	return document.Entity("")
}

func TestKeysWithoutAUseAllSign(t *testing.T) {
	key := func(name string) string {
		return fmt.Sprintf(`<KeyDescriptor><KeyInfo xmlns=%q>`+
			`<X509Data><X509Certificate>%s</X509Certificate></X509Data></KeyInfo></KeyDescriptor>`,
			ns.DS, xmltree.EncodeBase64(Pair(t, name).Certificate.Raw))
	}
	const format = `<EntityDescriptor xmlns=%q entityID="urn:a">` +
		`<IDPSSODescriptor>%s</IDPSSODescriptor></EntityDescriptor>`
	entity, err := parseOne(fmt.Appendf(nil, format, ns.MD, key("ec")+key("ec-other")), nil)
	OK(t, err)
	Equal(t, len(entity.Issuer.SigningKeys), 2)
}

func TestAnotherDocumentIsNoMetadata(t *testing.T) {
	_, err := metadata.Parse([]byte("<html/>"), nil, algorithm.Modern)
	Fails(t, err, "the root element is <html>")
}

func TestAnEntityThatIsNotThere(t *testing.T) {
	one := []metadata.Entity{{ID: "urn:a"}}
	two := []metadata.Entity{{ID: "urn:a"}, {ID: "urn:b"}}
	for name, c := range map[string]struct {
		entities []metadata.Entity
		id, want string
	}{
		"none named":         {two, "", "has 2 entities; say which one"},
		"not the only one":   {one, "urn:c", `is about "urn:a", not "urn:c"`},
		"not among the many": {two, "urn:c", `no usable entity "urn:c"`},
	} {
		t.Run(name, func(t *testing.T) {
			_, err := metadata.Document{Entities: c.entities}.Entity(c.id)
			Fails(t, err, c.want)
		})
	}
}
