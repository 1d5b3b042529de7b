package saml_test

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"example.com/cardbridge/internal/base/algorithm"
	"example.com/cardbridge/internal/base/lists"
	. "example.com/cardbridge/internal/testenv"
	"example.com/cardbridge/internal/wire/saml"
	"example.com/cardbridge/internal/xml/xmlenc"
	"example.com/cardbridge/internal/xml/xmltree"
	"example.com/cardbridge/tokens"
)

const dotNetActor = `<Actor><Attribute Name="http://schemas.xmlsoap.org/ws/2005/05/identity/claims/name" xmlns="urn:oasis:names:tc:SAML:2.0:assertion"><AttributeValue>portal</AttributeValue></Attribute></Actor>`

func withActors(t Failer, version tokens.Version, options saml.WriteOptions, actors ...string) []byte {
	t.Helper()
	a := tokens.Assertion{Version: version, ID: "_1", Issuer: "urn:issuer", IssueInstant: time.Unix(1e9, 0)}
	a.Subject = tokens.Subject{Name: tokens.NameID{Value: "alice"}, Confirmations: []tokens.Confirmation{{Method: tokens.Bearer}}}
	a.Claims.Add(saml.ActorClaim, actors...)
	options.Signer.Secret = []byte("key")
	e, err := saml.Write(a, options)
	OK(t, err)
	data, err := xmltree.Marshal(e)
	OK(t, err)
	return data
}

func read(data []byte, options saml.ReadOptions) (saml.Document, error) {
	e, err := xmltree.Parse(data, xmltree.Options{})
	if err != nil {
		return saml.Document{}, err
	}
	return saml.Read(e, options)
}

func TestTheActorClaimNamesDelegates(t *testing.T) {
	delegates := func(version tokens.Version, actors ...string) string {
		doc, err := read(withActors(t, version, saml.WriteOptions{}, actors...), saml.ReadOptions{})
		return fmt.Sprint(lists.Map(doc.Conditions.Delegates, func(d tokens.Delegate) string { return d.Name.Value }), doc.Claims.Len(), err)
	}
	for _, version := range []tokens.Version{tokens.SAML11, tokens.SAML20} {
		a := tokens.Assertion{Version: version}
		a.Conditions.Delegates = []tokens.Delegate{{Name: tokens.NameID{Value: "a&b"}}, {Name: tokens.NameID{Value: "<c>"}}}
		OK(t, saml.LowerDelegates(&a))
		Equal(t, delegates(version, a.Claims.First(saml.ActorClaim)), "[a&b <c>] 0 <nil>")
	}
	Equal(t, delegates(tokens.SAML20, dotNetActor), "[portal] 0 <nil>")
	Equal(t, delegates(tokens.SAML11, "plain", "<Actor/>"), "[plain an unnamed actor] 0 <nil>")
	Contains(t, delegates(tokens.SAML11, slices.Repeat([]string{"a"}, 17)...), "more than 16 delegates")
}

// FuzzRead goes where FuzzVerify cannot: past the signature, as any trusted issuer or personal card can.
func FuzzRead(f *testing.F) {
	recipient := &xmlenc.Recipient{Certificate: Pair(f, "rp").Certificate}
	f.Add(Read(f, "../../../testdata/token.xml"))
	f.Add(withActors(f, tokens.SAML20, saml.WriteOptions{}, dotNetActor))
	f.Add(withActors(f, tokens.SAML20, saml.WriteOptions{Recipient: recipient, EncryptName: true}, "plain"))
	options := saml.ReadOptions{Decrypter: xmlenc.Decrypter{Keys: Decrypters(f, "rp"), Profile: algorithm.Legacy}}
	f.Fuzz(func(t *testing.T, data []byte) {
		if doc, err := read(data, options); err == nil {
			if doc.ID == "" || doc.IssueInstant.IsZero() {
				t.Errorf("an assertion passed with the ID %q and the time %s", doc.ID, doc.IssueInstant)
			}
			Equal(t, len(doc.Claims.Values(saml.ActorClaim)), 0)
		}
	})
}

func TestWhatAClaimHasBesidesItsTextIsListedAsUnread(t *testing.T) {
	for _, version := range []tokens.Version{tokens.SAML11, tokens.SAML20} {
		plain := string(withActors(t, version, saml.WriteOptions{}, "portal"))
		unread := func(text string) string {
			doc, err := read([]byte(text), saml.ReadOptions{})
			OK(t, err)
			return fmt.Sprint(doc.Unread())
		}
		Equal(t, unread(plain), "[]")
		const typed = `:AttributeValue xmlns:i="http://www.w3.org/2001/XMLSchema-instance" i:type="integer">`
		Contains(t, unread(Replace(t, plain, ":AttributeValue>", typed)), "xsi:type")
		const original = `:Attribute xmlns:a="urn:a" a:OriginalIssuer="urn:origin" `
		Contains(t, unread(Replace(t, plain, ":Attribute ", original)), "OriginalIssuer")
	}
}
