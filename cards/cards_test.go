package cards_test

import (
	"crypto/sha256"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/binary"
	"errors"
	"fmt"
	"maps"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"example.com/cardbridge/cards"
	"example.com/cardbridge/claims"
	"example.com/cardbridge/internal/secrets/keyfile"
	. "example.com/cardbridge/internal/testenv"
	"example.com/cardbridge/internal/xml/xmltree"
	"example.com/cardbridge/tokens"
)

var issued = time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC)

func fullCard(t testing.TB) cards.Card {
	t.Helper()
	service := func(credential cards.Credential) cards.Service {
		return cards.Service{
			Address:         "https://sts.test/trust",
			MetadataAddress: "https://sts.test/mex",
			Certificate:     Pair(t, "ec").Certificate,
			Credential:      credential,
		}
	}
	return cards.Card{
		ID: "urn:card", Version: 2, Name: "<Zoë & Co>",
		Image: cards.Image{MediaType: "image/gif", Data: []byte("GIF89a")}, Language: "de",
		Issuer: "urn:issuer", Issued: issued, Expires: issued.AddDate(1, 0, 0), TokenTypes: tokens.SAMLTypes(),
		Services: []cards.Service{
			service(cards.Credential{Kind: cards.Password, Hint: "hint", Username: `CORP\zoë`}),
			service(cards.Credential{Kind: cards.Kerberos}),
			service(cards.Credential{Kind: cards.X509, Thumbprint: []byte{1, 2}}),
			service(cards.Credential{Kind: cards.X509, IssuerName: "CN=CA", SerialNumber: "7"}),
			service(cards.Credential{Kind: cards.SelfIssued, PPID: "AQI="}),
		},
		Claims:    []cards.ClaimType{{URI: claims.GivenName, DisplayTag: "Vorname", Description: "Ihr Vorname"}},
		AppliesTo: cards.AppliesToOptional, PrivacyURL: "https://sts.test/privacy", PrivacyVersion: 3,
		NeedsSiteCertificate: true, IssuerDetails: []cards.Detail{{Name: "Help", Value: "555"}},
	}
}

func signer(t testing.TB) cards.SignOptions {
	t.Helper()
	pair := Pair(t, "signing")
	return cards.SignOptions{Key: pair.Key, Certificate: pair.Certificate}
}

func TestACardSurvivesItsFile(t *testing.T) {
	card := fullCard(t)
	for _, mode := range []cards.AppliesTo{cards.AppliesToNever, cards.AppliesToOptional, cards.AppliesToRequired} {
		card.AppliesTo = mode
		file, err := cards.Sign(card, signer(t))
		OK(t, err)
		for _, data := range [][]byte{file, UTF16(string(file)+"\r\n", binary.LittleEndian)} {
			signed, err := cards.Verify(data, cards.VerifyOptions{})
			OK(t, err)
			if diff := cmp.Diff(cards.SignedCard{Card: card, Signer: signer(t).Certificate}, signed); diff != "" {
				t.Errorf("%s: %s", mode, diff)
			}
		}
	}
}

func TestTheCardSpaceForm(t *testing.T) {
	options := signer(t)
	options.CardSpace = true
	file, err := cards.Sign(fullCard(t), options)
	OK(t, err)
	Contains(t, string(file), `<Signature xmlns="http://www.w3.org/2000/09/xmldsig#"><SignedInfo>`,
		"#rsa-sha1", "xmldsig#sha1", "<KeyInfo><X509Data>", `</Object></Signature>`)
	Equal(t, strings.Count(string(file), "<Transform "), 1)
	_, err = cards.Verify(file, cards.VerifyOptions{})
	Fails(t, err, "SHA-1")
	_, err = cards.Verify(file, cards.VerifyOptions{LegacyCrypto: true})
	OK(t, err)
}

func TestAChangedCardIsRefused(t *testing.T) {
	data, err := cards.Sign(fullCard(t), signer(t))
	OK(t, err)
	file := string(data)
	ours := xmltree.EncodeBase64(signer(t).Certificate.Raw)
	for want, changed := range map[string]string{
		"was changed":            Replace(t, file, "sts.test/trust", "evil.test/trust"),
		"does not verify":        Replace(t, file, ours, xmltree.EncodeBase64(Pair(t, "other").Certificate.Raw)),
		"does not carry":         Replace(t, file, "<X509Certificate>"+ours+"</X509Certificate>", ""),
		"more than one <Object>": Replace(t, file, "<Object ", "<Object/><Object "),
		"not the element":        Replace(t, file, `Id="_Object`, `Id="_Other`),
		"a card file is":         "<InformationCard/>",
	} {
		_, err := cards.Verify([]byte(changed), cards.VerifyOptions{})
		Fails(t, err, want)
	}
}

func TestAnInvalidCardIsNotSigned(t *testing.T) {
	long := strings.Repeat("x", 256)
	for want, edit := range map[string]func(*cards.Card){
		"needs an ID":      func(c *cards.Card) { c.Version = 0 },
		"name has more":    func(c *cards.Card) { c.Name = long },
		"image must be":    func(c *cards.Card) { c.Image.MediaType = "image/svg+xml" },
		"1 to 128 claims":  func(c *cards.Card) { c.Claims = nil },
		"1 to 128 service": func(c *cards.Card) { c.Services = nil },
		"personal card": func(c *cards.Card) {
			c.Issuer = tokens.SelfIssuer
			c.Services = nil
		},
		"AppliesTo mode": func(c *cards.Card) { c.AppliesTo = "sometimes" },
		"needs a URI":    func(c *cards.Card) { c.Claims[0].DisplayTag = long },
		"is not https":   func(c *cards.Card) { c.Services[0].MetadataAddress = "http://sts.test/mex" },
		"a hint of":      func(c *cards.Card) { c.Services[0].Credential.Hint = long },
		"kind of":        func(c *cards.Card) { c.Services[0].Credential.Kind = "" },
	} {
		card := fullCard(t)
		edit(&card)
		_, err := cards.Sign(card, signer(t))
		Fails(t, err, want)
	}
	_, err := cards.Sign(fullCard(t), cards.SignOptions{Key: Pair(t, "other").Key, Certificate: signer(t).Certificate})
	Fails(t, err, "its certificate")
}

type corpusEntry struct {
	File, Kind, Trust, Issuer, Password string
	CardID                              string   `json:"card_id"`
	SupportedClaims                     []string `json:"supported_claims"`
	Cards                               []struct {
		CardID       string `json:"card_id"`
		Name, Issuer string
		Claims       map[string][]string
	}
}

func TestRealCardsAndBackups(t *testing.T) {
	checked := 0
	for _, entry := range Manifest[corpusEntry](t, "corpus") {
		switch entry.Kind {
		case "crd":
			signed, err := cards.Verify(ReadShared(t, "corpus", entry.File), cards.VerifyOptions{LegacyCrypto: true})
			OK(t, err)
			trusted, err := keyfile.Certificates(ReadShared(t, "corpus", entry.Trust))
			OK(t, err)
			var uris []string
			for _, claim := range signed.Claims {
				uris = append(uris, claim.URI)
			}
			Equal(t, fmt.Sprint(signed.ID, signed.Issuer, uris, signed.Signer.Equal(trusted[0])),
				fmt.Sprint(entry.CardID, entry.Issuer, entry.SupportedClaims, true))
			Contains(t, signed.Services[0].MetadataAddress, "https://")
		case "crds":
			held, err := cards.ReadBackup(ReadShared(t, "corpus", entry.File), entry.Password)
			OK(t, err)
			want := entry.Cards[0]
			Equal(t, len(held), 1)
			Equal(t, fmt.Sprint(held[0].ID, held[0].Name, held[0].Issuer, maps.Collect(held[0].Values.All())),
				fmt.Sprint(want.CardID, want.Name, want.Issuer, want.Claims))
			Equal(t, held[0].IsLocked(), false)
		default:
			continue
		}
		checked++
	}
	Equal(t, checked >= 3, true)
}

func personalCard() cards.Held {
	held := cards.Hold(cards.Card{
		ID: "urn:uuid:1ac93452-bcb5-4f4d-8a86-1e26c97c032f", Version: 1, Issuer: tokens.SelfIssuer,
		Issued: issued, Language: "en", AppliesTo: cards.AppliesToNever,
		TokenTypes: []tokens.Type{tokens.TypeSAML11}, Claims: []cards.ClaimType{{URI: claims.GivenName}},
	}, issued)
	held.SignerID = []byte{}
	held.Values.Add(claims.GivenName, " Zoë\r\n")
	return held
}

func claimValues(set claims.Set) map[string][]string { return maps.Collect(set.All()) }

func TestBackups(t *testing.T) {
	managed := cards.Hold(fullCard(t), issued)
	locked := personalCard()
	managed.SignerID = []byte{1}
	managed.SignerName = "Signer"
	locked.PINDigest = []byte{2}
	locked.MasterKey = make([]byte, 85)
	held := []cards.Held{personalCard(), managed, locked}
	file, err := cards.WriteBackup(held, "pä😀ss")
	OK(t, err)
	restored, err := cards.ReadBackup(file, "pä😀ss")
	OK(t, err)
	if diff := cmp.Diff(held, restored, cmp.Transformer("claims", claimValues)); diff != "" {
		t.Fatal(diff)
	}
	Equal(t, restored[2].IsLocked(), true)

	text := string(file)
	_, value, _ := strings.Cut(text, "<xenc:CipherValue>")
	value, _, _ = strings.Cut(value, "</xenc:CipherValue>")
	cutShort := Replace(t, text, value, value[:64])
	for password, data := range map[string]string{"wrong": text, "pä😀ss": cutShort, "": text} {
		_, err = cards.ReadBackup([]byte(data), password)
		Equal(t, errors.Is(err, cards.ErrBackupPassword), true)
	}
	damaged := Replace(t, text, value, value[:100]+strings.Repeat("A", 100)+value[200:])
	_, err = cards.ReadBackup([]byte(damaged), "pä😀ss")
	Fails(t, err, "content is damaged")
	_, err = cards.WriteBackup(held, "")
	Fails(t, err, "password")
}

// Both vectors are published with the information-card-ruby library.
func ExampleFriendlyID() {
	fmt.Println(cards.FriendlyID("vYJ9BrAQrp6pFUHeSJhg/otr8H27jfitzHEnu3ZeK+k="))
	fmt.Println(cards.FriendlyID("JYL1xKDqjKTi3bfvz/Rp8D1dSc7uAZdz2yR5gCjjfmk="))
	// Output:
	// KHH-2NKP-MJB <nil>
	// PVP-APYS-GV7 <nil>
}

func TestSiteIdentifiers(t *testing.T) {
	hash := func(text string) [32]byte { return sha256.Sum256(UTF16(text, binary.LittleEndian)[2:]) }
	const organisation = `|O="Ping Identity Corporation"|L="Denver"|S="Colorado"|C="US"|`
	key := Pair(t, "signing").Certificate.RawSubjectPublicKeyInfo
	named := &x509.Certificate{RawSubjectPublicKeyInfo: key, Subject: pkix.Name{CommonName: "a.test"}}
	validated := &x509.Certificate{RawSubjectPublicKeyInfo: key, Subject: pkix.Name{
		Organization: []string{"Ping Identity Corporation"},
		Locality:     []string{"Denver"},
		Province:     []string{"Colorado"},
		Country:      []string{"US"},
	}}
	policy, err := x509.ParseOID("2.23.140.1.1")
	OK(t, err)
	extended := &x509.Certificate{Subject: validated.Subject, Policies: []x509.OID{policy}}
	byKey := sha256.Sum256(key[len(key)-270:])
	for site, want := range map[cards.Site][32]byte{
		{Host: "A.test"}:                        hash("a.test"),
		{Certificate: named, Trusted: true}:     hash(`|CN="a.test"|`),
		{Certificate: validated, Trusted: true}: hash("|Non-EV" + organisation),
		{Certificate: extended, Trusted: true}:  hash(organisation),
		{Certificate: validated}:                byKey,
		{Certificate: named}:                    byKey,
	} {
		Equal(t, [32]byte(site.Identifier()), want)
	}

	// No vector is published for these two: the values were computed apart from this code.
	card := personalCard()
	site := cards.Site{Certificate: validated, Trusted: true}
	for i := range card.MasterKey {
		card.MasterKey[i] = byte(i)
	}
	card.HashSalt = card.MasterKey[:16]
	Equal(t, card.PPID(site), "Siz4XxCELo2YtwRzHoEVpBZOgT524HXy+kdadiHFxdE=")
	Equal(t, card.Pseudonym(site), "2Z9YMnqrj3jz6R6qg36RJLUVBWDFWaRMgfvpO0qH+vY=")
}

func FuzzFiles(f *testing.F) {
	file, err := cards.Sign(fullCard(f), signer(f))
	OK(f, err)
	backup, err := cards.WriteBackup([]cards.Held{personalCard()}, "p")
	OK(f, err)
	roaming, err := cards.Hold(fullCard(f), issued).MarshalText()
	OK(f, err)
	for _, seed := range [][]byte{file, backup, roaming} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		if signed, err := cards.Verify(data, cards.VerifyOptions{}); err == nil {
			Equal(t, signed.ID, "urn:card")
		}
		_, _ = cards.ReadBackup(data, "p")
		var held, again cards.Held
		if held.UnmarshalText(data) == nil {
			if text, err := held.MarshalText(); err == nil {
				OK(t, again.UnmarshalText(text))
				Equal(t, again.ID, held.ID)
			}
		}
	})
}
