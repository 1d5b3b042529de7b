package cards_test

import (
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"example.com/cardbridge/cards"
	"example.com/cardbridge/claims"
	. "example.com/cardbridge/internal/testenv"
	"example.com/cardbridge/internal/xml/keyinfo"
	"example.com/cardbridge/internal/xml/ns"
	"example.com/cardbridge/internal/xml/xmldsig"
	"example.com/cardbridge/internal/xml/xmltree"
)

func TestEachLimitOfACard(t *testing.T) {
	type card = *cards.Card
	for name, c := range map[string]struct {
		change func(card)
		want   string
	}{
		"no ID":            {func(c card) { c.ID = "" }, "needs an ID"},
		"no issuer":        {func(c card) { c.Issuer = "" }, "an issuer"},
		"no time of issue": {func(c card) { c.Issued = time.Time{} }, "a time of issue"},
		"a large image":    {func(c card) { c.Image.Data = make([]byte, 1<<20+1) }, "at most 1 MiB"},
		"an SVG image":     {func(c card) { c.Image.MediaType = "image/svg+xml" }, "must be PNG"},

		"too many claims":       {func(c card) { c.Claims = slices.Repeat(c.Claims, 129) }, "1 to 128 claims"},
		"a claim without a URI": {func(c card) { c.Claims[0].URI = "" }, "needs a URI"},
		"no token type":         {func(c card) { c.TokenTypes = nil }, "1 to 32 token types"},
		"too many token types":  {func(c card) { c.TokenTypes = slices.Repeat(c.TokenTypes, 33) }, "1 to 32 token"},

		"a negative privacy version": {func(c card) { c.PrivacyVersion = -1 }, "privacy notice's version"},
		"a huge privacy version":     {func(c card) { c.PrivacyVersion = math.MaxInt }, "privacy notice's version"},

		"too many services":  {func(c card) { c.Services = slices.Repeat(c.Services, 129) }, "1 to 128 services"},
		"no service address": {func(c card) { c.Services[0].Address = "" }, "needs an address"},
		"malformed metadata": {func(c card) { c.Services[0].MetadataAddress = "://" }, "is not https"},
		"a long user name": {
			func(c card) { c.Services[0].Credential.Username = strings.Repeat("a", 256) }, "user name of at most 255",
		},
	} {
		t.Run(name, func(t *testing.T) {
			changed := fullCard(t)
			c.change(&changed)
			_, err := cards.Sign(changed, signer(t))
			Fails(t, err, c.want)
		})
	}
}

func TestSigningNeedsAKeyAndItsCertificate(t *testing.T) {
	pair := Pair(t, "ec")
	for name, options := range map[string]cards.SignOptions{
		"no key":         {Certificate: pair.Certificate},
		"no certificate": {Key: pair.Key},
	} {
		t.Run(name, func(t *testing.T) {
			_, err := cards.Sign(fullCard(t), options)
			Fails(t, err, "needs a key and its certificate")
		})
	}
}

func TestAPersonalCardCannotComeInACardFile(t *testing.T) {
	// Sign refuses to make such a file, so it is made from the card's stored form.
	stored, err := personalCard().MarshalText()
	OK(t, err)
	root, err := xmltree.Parse(stored, xmltree.Options{})
	OK(t, err)
	card := xmltree.Detach(ns.IC.All(root, "InformationCardMetaData")[0])
	card.Tag = "InformationCard"
	pair := Pair(t, "ec")
	issuer := xmldsig.Signer{Key: pair.Key, KeyInfo: keyinfo.ForCertificate(pair.Certificate)}
	signature, err := issuer.SignEnveloping(xmldsig.Target{ID: "_card", Element: card})
	OK(t, err)
	file, err := xmltree.Marshal(signature)
	OK(t, err)

	_, err = cards.Verify(file, cards.VerifyOptions{})
	Fails(t, err, "a personal card cannot come in a .crd file")
}

func TestAServiceHasOneCredential(t *testing.T) {
	stored, err := cards.Hold(fullCard(t), issued).MarshalText()
	OK(t, err)
	const kerberos = "<ic:KerberosV5Credential/>"
	doubled := Replace(t, string(stored), kerberos, kerberos+kerberos)
	Fails(t, new(cards.Held).UnmarshalText([]byte(doubled)), "more than one credential")
}

func TestBackupsThatAreNotWritten(t *testing.T) {
	withSurname := func(values ...string) []cards.Held {
		held := personalCard()
		held.Values.Add(claims.Surname, values...)
		return []cards.Held{held}
	}
	for name, c := range map[string]struct {
		held []cards.Held
		want string
	}{
		"no cards":     {nil, "at least one card"},
		"two values":   {withSurname("a", "b"), "surname must have one value"},
		"a long value": {withSurname(strings.Repeat("a", 685)), "at most 684 characters"},
	} {
		t.Run(name, func(t *testing.T) {
			_, err := cards.WriteBackup(c.held, "password")
			Fails(t, err, c.want)
		})
	}
}

func TestBackupsThatAreNotRead(t *testing.T) {
	file, err := cards.WriteBackup([]cards.Held{personalCard()}, "password")
	OK(t, err)
	for name, c := range map[string]struct{ file, want string }{
		"another document": {"<html/>", "the root element is <html>"},
		"a partial block":  {Replace(t, string(file), "<xenc:CipherValue>", "<xenc:CipherValue>AAAA"), "damaged"},
	} {
		t.Run(name, func(t *testing.T) {
			_, err := cards.ReadBackup([]byte(c.file), "password")
			Fails(t, err, c.want)
		})
	}
}

func TestOnlyAPPIDHasAFriendlyID(t *testing.T) {
	for _, text := range []string{"", "AAAA!"} {
		_, err := cards.FriendlyID(text)
		Fails(t, err, "a PPID is base64, and not empty")
	}
}
