package wssec_test

import (
	"crypto/rand"
	"crypto/sha1"
	"crypto/x509"
	"errors"
	"fmt"
	"math/big"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"example.com/cardbridge/internal/base/algorithm"
	. "example.com/cardbridge/internal/testenv"
	"example.com/cardbridge/internal/wire/soap"
	"example.com/cardbridge/internal/wire/wssec"
	"example.com/cardbridge/internal/wire/wssec/wssectest"
	"example.com/cardbridge/internal/xml/keyinfo"
	"example.com/cardbridge/internal/xml/ns"
	"example.com/cardbridge/internal/xml/xmldsig"
	"example.com/cardbridge/internal/xml/xmlenc"
	"example.com/cardbridge/internal/xml/xmltree"
	"example.com/cardbridge/proofkeys"
)

const (
	to     = `<a:To u:Id="To">https://sts.test/trust</a:To>`
	action = `<a:Action u:Id="Action">urn:pay</a:Action>`
	tenant = `<Tenant xmlns="urn:app" u:Id="Tenant">north</Tenant>`
	token  = `<Assertion xmlns="urn:oasis:names:tc:SAML:2.0:assertion" ID="Assertion"/>`
)

// sign has the key "ec" sign the parts of xml that have these IDs.
func sign(t testing.TB, xml string, ids ...string) string {
	t.Helper()
	return signWith(t, xmldsig.Signer{Key: Pair(t, "ec").Key}, xml, ids...)
}

func signWith(t testing.TB, signer xmldsig.Signer, xml string, ids ...string) string {
	t.Helper()
	root, err := xmltree.Parse([]byte(xml), xmltree.Options{})
	OK(t, err)
	var targets []xmldsig.Target
	for _, id := range ids {
		for _, e := range root.FindElements("//*") {
			if wssec.ID(e) == id {
				targets = append(targets, xmldsig.Target{ID: id, Element: e})
			}
		}
	}
	Equal(t, len(targets), len(ids))
	signature, err := signer.SignDetached(targets...)
	OK(t, err)
	text, err := xmltree.Marshal(signature)
	OK(t, err)
	return Replace(t, xml, "</o:Security>", string(text)+"</o:Security>")
}

// verify checks the message's first signature with the certificate "ec".
func verify(t testing.TB, xml string) (wssec.Signed, error) {
	t.Helper()
	return verifyWith(xml, proofkeys.FromCertificate(Pair(t, "ec").Certificate))
}

func verifyWith(xml string, key proofkeys.Key) (wssec.Signed, error) {
	header, err := read(xml)
	if err != nil {
		return wssec.Signed{}, err
	}
	if len(header.Signatures) == 0 {
		return wssec.Signed{}, errors.New("there is no signature")
	}
	signature, err := xmldsig.Parse(header.Signatures[0])
	if err != nil {
		return wssec.Signed{}, err
	}
	return header.Verify(signature, key, algorithm.Modern)
}

func TestVerifyHandsOutOnlyWhatWasSigned(t *testing.T) {
	xml := message(to, timestamp)
	t.Run("the timestamp alone", func(t *testing.T) {
		signed, err := verify(t, sign(t, xml, "Timestamp"))
		OK(t, err)
		Equal(t, signed.Timestamp, wssec.Timestamp{Created: noon})
		Equal(t, signed.Body, nil)
		Equal(t, signed.HasTo, false)
		Equal(t, signed.To, "")
	})
	t.Run("everything", func(t *testing.T) {
		signed, err := verify(t, sign(t, xml, "Timestamp", "To", "Body"))
		OK(t, err)
		Equal(t, xmltree.Text(signed.Body), "10")
		Equal(t, signed.HasTo, true)
		Equal(t, signed.To, "https://sts.test/trust")
	})
	t.Run("an empty To", func(t *testing.T) {
		signed, err := verify(t, sign(t, message(`<a4:To u:Id="To"/>`, timestamp), "Timestamp", "To"))
		OK(t, err)
		Equal(t, signed.HasTo, true)
	})
	t.Run("no timestamp", func(t *testing.T) {
		_, err := verify(t, sign(t, xml, "To", "Body"))
		Fails(t, err, "does not cover a timestamp")
	})
	t.Run("two Tos", func(t *testing.T) {
		second := `<a:To u:Id="second">https://other.test/</a:To>`
		_, err := verify(t, sign(t, message(to+second, timestamp), "Timestamp", "To", "second"))
		Fails(t, err, "more than one <To>")
	})
}

func TestASignedPartMustBeWhereAReaderFindsIt(t *testing.T) {
	good := sign(t, message(to+action+tenant, timestamp+username+token),
		"To", "Action", "Tenant", "Timestamp", "UsernameToken", "Assertion", "Body")
	_, err := verify(t, good)
	OK(t, err)

	const header, security = "</s:Header>", "</o:Security>"
	// move puts part before the end tag, and leaves standIn in its place.
	move := func(part, standIn, endTag string) string {
		return Replace(t, Replace(t, good, part, standIn), endTag, part+endTag)
	}
	add := func(block string) string { return Replace(t, good, header, block+header) }
	wrapped := Replace(t, good, to, "<Wrapper>"+to+"</Wrapper>")
	forAnother := Replace(t, good, to, `<o:Security s:role="urn:other">`+to+security)
	for name, c := range map[string]struct{ xml, want string }{
		"To in Security":            {move(to, "", security), "<To> is in <Security>, and belongs in <Header>"},
		"Action in Security":        {move(action, "", security), "<Action> is in <Security>"},
		"Body in Security":          {move(body, "<s:Body/>", security), "<Body> is in <Security>"},
		"Body in Header":            {move(body, "<s:Body/>", header), "<Body> is in <Header>"},
		"Timestamp in Header":       {move(timestamp, "", header), "<Timestamp> is in <Header>"},
		"password in Header":        {move(username, "", header), "<UsernameToken> is in <Header>"},
		"token in Header":           {move(token, "", header), "<Assertion> is in <Header>"},
		"To in a wrapper":           {wrapped, "not the element being read"},
		"To in another's Security":  {forAnother, "not the element being read"},
		"a second To":               {add("<a:To>https://other.test/</a:To>"), "unsigned <To>"},
		"a To of the other version": {add("<a4:To>https://other.test/</a4:To>"), "unsigned <To>"},
		"a replaced custom header":  {move(tenant, `<Tenant xmlns="urn:app"/>`, security), "unsigned <Tenant>"},
	} {
		t.Run(name, func(t *testing.T) {
			_, err := verify(t, c.xml)
			Fails(t, err, c.want)
		})
	}
	t.Run("an application's own To is no namesake", func(t *testing.T) {
		_, err := verify(t, add(`<To xmlns="urn:app"/>`))
		OK(t, err)
	})
	t.Run("a Security in Security", func(t *testing.T) {
		nested := `<o:Security u:Id="inner"/>`
		_, err := verify(t, sign(t, message("", timestamp+nested), "Timestamp", "inner"))
		Fails(t, err, "belongs in <Header>")
	})
}

func TestNoRearrangementVerifies(t *testing.T) {
	original := sign(t, message(to+action, timestamp+username), "To", "Action", "Timestamp", "UsernameToken", "Body")
	Property(t, func(r *rapid.T) {
		xml, intact := wssectest.Rearrange(r, original)
		if _, err := verify(t, xml); err == nil && !intact {
			r.Fatalf("this verified:\n%s", xml)
		}
	})
}

func binaryToken(id string, certificate *x509.Certificate) string {
	return fmt.Sprintf(`<o:BinarySecurityToken u:Id=%q ValueType=%q>%s</o:BinarySecurityToken>`,
		id, keyinfo.X509v3, xmltree.EncodeBase64(certificate.Raw))
}

func TestASignedCertificateCannotBeSwappedForAnotherOfItsKey(t *testing.T) {
	pair := Pair(t, "ec")
	template := &x509.Certificate{SerialNumber: big.NewInt(2)}
	der, err := x509.CreateCertificate(rand.Reader, template, template, pair.Key.Public(), Pair(t, "ec-other").Key)
	OK(t, err)
	substitute, err := x509.ParseCertificate(der)
	OK(t, err)

	tokens := binaryToken("own", pair.Certificate) + binaryToken("another key", Pair(t, "ec-other").Certificate)
	xml := sign(t, message("", timestamp+tokens), "Timestamp", "own", "another key")
	signed, err := verifyWith(xml, proofkeys.FromCertificate(substitute))
	OK(t, err)
	Equal(t, signed.Key.Certificate().Equal(pair.Certificate), true)

	// A key that was offered bare must not gain a certificate, and with it a user.
	signed, err = verifyWith(xml, proofkeys.FromPublicKey(pair.Key.Public()))
	OK(t, err)
	Equal(t, signed.Key.Certificate(), nil)
}

func TestKeyFollowsAReferenceIntoTheHeader(t *testing.T) {
	certificate := Pair(t, "ec").Certificate
	thumbprint := sha1.Sum(certificate.Raw)
	tokens := kerberos + binaryToken("other", Pair(t, "ec-other").Certificate) + binaryToken("own", certificate)
	key := func(security, reference string) (proofkeys.Key, error) {
		keyInfo := `<ds:KeyInfo><o:SecurityTokenReference>` + reference + `</o:SecurityTokenReference></ds:KeyInfo>`
		header, err := read(message("", security+keyInfo))
		OK(t, err)
		return header.Key(ns.DS.All(header.Element, "KeyInfo")[0])
	}
	byThumbprint := fmt.Sprintf(`<o:KeyIdentifier ValueType=%q>%s</o:KeyIdentifier>`,
		xmlenc.ThumbprintSHA1, xmltree.EncodeBase64(thumbprint[:]))
	for name, c := range map[string]struct {
		reference string
		want      *x509.Certificate
	}{
		"by ID":             {`<o:Reference URI="#own"/>`, certificate},
		"by thumbprint":     {byThumbprint, certificate},
		"an unknown ID":     {`<o:Reference URI="#none"/>`, nil},
		"a Kerberos ticket": {`<o:Reference URI="#ticket"/>`, nil},
	} {
		t.Run(name, func(t *testing.T) {
			found, err := key(tokens, c.reference)
			OK(t, err)
			Equal(t, found.Certificate().Equal(c.want), true)
		})
	}
	t.Run("too many tokens", func(t *testing.T) {
		_, err := key(strings.Repeat("<o:BinarySecurityToken/>", 9), byThumbprint)
		Fails(t, err, "more than 8 binary tokens")
	})
}

func TestTheBuilderSignsTheTimestampTheBodyAndTo(t *testing.T) {
	envelope := soap.New(ns.SOAP11)
	envelope.SetAddressing(soap.Addressing{Version: ns.WSA2004, Action: "urn:pay", To: "https://sts.test/trust"})
	envelope.Body.CreateElement("Pay").CreateText("10")
	OK(t, wssec.Add(envelope, noon).Sign(xmldsig.Signer{Key: Pair(t, "ec").Key}, ""))
	xml, err := xmltree.Marshal(envelope.Root)
	OK(t, err)
	signed, err := verify(t, string(xml))
	OK(t, err)
	Equal(t, signed.Timestamp.Created, noon)
	Equal(t, xmltree.Text(signed.Body), "10")
	Equal(t, signed.To, "https://sts.test/trust")
}

// FuzzVerify changes a signed message. Whatever still verifies must read as it was signed.
func FuzzVerify(f *testing.F) {
	// The key is fixed, because the fuzzer's workers are processes that do not share generated keys.
	secret := []byte("a symmetric key of 32 bytes, yes")
	unsigned := message(to+action, timestamp+username+kerberos)
	f.Add(signWith(f, xmldsig.Signer{Secret: secret}, unsigned, "To", "Action", "Timestamp", "UsernameToken", "Body"))
	f.Fuzz(func(t *testing.T, xml string) {
		signed, err := verifyWith(xml, proofkeys.FromSecret(secret))
		if err != nil {
			return
		}
		envelope, err := soap.Parse([]byte(xml), xmltree.Options{})
		OK(t, err)
		header, err := wssec.Read(envelope)
		OK(t, err)
		Equal(t, xmltree.Text(envelope.Body), "10")
		Equal(t, header.Username.Name, "alice")
		Equal(t, *header.Timestamp, signed.Timestamp)
		if addressing, err := envelope.Addressing(); err == nil {
			Equal(t, addressing.To, signed.To)
			Equal(t, addressing.Action, "urn:pay")
		}
	})
}
