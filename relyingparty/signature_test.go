package relyingparty_test

import (
	"crypto"
	"crypto/x509"
	"fmt"
	"strings"
	"testing"
	"time"

	"example.com/cardbridge/internal/secrets/keyfile"
	. "example.com/cardbridge/internal/testenv"
	"example.com/cardbridge/internal/xml/keyinfo"
	"example.com/cardbridge/internal/xml/xmldsig"
	"example.com/cardbridge/proofkeys"
	. "example.com/cardbridge/relyingparty"
	"example.com/cardbridge/tokens"
)

func TestAlteredOrUnsignedIsRefused(t *testing.T) {
	bothVersions(t, func(t *testing.T, token string, response func(string) string) {
		p, signed := newParty(t), sign(t, token)
		p.refuses(Replace(t, signed, "reader", "admin"), Signature, "changed after it was signed")
		p.refuses(Replace(t, signed, "<ds:SignatureValue>", "<ds:SignatureValue>AAAA"), Signature, "does not verify")
		p.refuses(Replace(t, signed, "reader", "rea<?x?>der"), Signature)
		p.refuses(Replace(t, signed, "<Conditions", "\n  <Conditions"), Signature, "re-indenting")
		p.refuses(unsigned(token), Signature, "not signed")
		p.refuses(response(unsigned(token)), Signature, "not signed")
		p.accepts(signed)
	})
}

func TestAKeyIsTrustedOnlyForItsIssuer(t *testing.T) {
	bothVersions(t, func(t *testing.T, token string, _ func(string) string) {
		p := newParty(t)
		p.refuses(signWith(t, signer(t, "other"), token), Untrusted, "not pinned", "CN=issuer", "CN=other")
		p.refuses(sign(t, token, "urn:issuer", "urn:other"), Untrusted, "not pinned")
		p.refuses(sign(t, token, "urn:issuer", "urn:stranger"), Untrusted, `found "urn:stranger"`)

		// Carrying the right certificate does not help the wrong key.
		impostor := signer(t, "issuer")
		impostor.Key = Pair(t, "other").Key
		p.refuses(signWith(t, impostor, token), Signature)
	})
}

func TestEveryPinnedKeyIsTried(t *testing.T) {
	p := newParty(t)
	p.Issuers.AddKey("urn:issuer", Pair(t, "ec").Key.Public())
	p.refuses(Replace(t, signWith(t, signer(t, "ec"), saml20), "<ds:SignatureValue>", "<ds:SignatureValue>AAAA"), Signature)
	forged := signer(t, "ec")
	forged.Key = Pair(t, "ec-other").Key
	p.refuses(signWith(t, forged, saml20), Signature)
	token := p.accepts(signWith(t, xmldsig.Signer{Key: Pair(t, "ec").Key}, saml20))
	Equal(t, token.SigningKey.Equal(proofkeys.FromCertificate(Pair(t, "ec").Certificate)), true)
}

func TestAPublicKeyIsNoHMACSecret(t *testing.T) {
	certificate := Pair(t, "issuer").Certificate
	for _, secret := range [][]byte{certificate.Raw, certificate.RawSubjectPublicKeyInfo, {0}} {
		newParty(t).refuses(signWith(t, xmldsig.Signer{Secret: secret}, saml20), Signature)
	}
}

func TestSignatureWrapping(t *testing.T) {
	bothVersions(t, func(t *testing.T, token string, response func(string) string) {
		p, signed := newParty(t), sign(t, token)
		signature := cut(t, signed, "ds:Signature")
		forged := Replace(t, token, "reader", "admin")
		renamed := Replace(t, forged, `"_a"`, `"_b"`)
		inAdvice := func(outer, inner string) string {
			return Replace(t, outer, "</Conditions>", "</Conditions><Advice>"+inner+"</Advice>")
		}
		inObject := Replace(t, signature, "</ds:Signature>", "<ds:Object>"+unsigned(token)+"</ds:Object></ds:Signature>")

		p.refuses(inAdvice(unsigned(renamed), signed), Signature, "not signed")
		p.refuses(inAdvice(Replace(t, renamed, "<SIGN/>", signature), unsigned(token)), Signature, "not the element being read")
		p.refuses(Replace(t, renamed, "<SIGN/>", inObject), Signature, "not the element being read")
		p.refuses(Replace(t, forged, "<SIGN/>", inObject), Malformed, "share the ID")
		p.refuses(response(unsigned(renamed)+signed), Malformed, "more than one assertion")
		p.refuses(response(signed+unsigned(renamed)), Malformed, "more than one assertion")
		p.refuses(response("<Extensions>"+signed+"</Extensions>"+unsigned(renamed)), Signature, "not signed")
		p.refuses(response(signature+"<Extensions>"+unsigned(token)+"</Extensions>"+unsigned(renamed)), Signature, "not the element being read")
		p.refuses(Replace(t, signed, signature, signature+signature), Signature, "more than one signature")
		p.refuses(Replace(t, signed, "</ds:SignedInfo>", "</ds:SignedInfo>"+cut(t, signed, "ds:SignedInfo")), Signature, "more than one <SignedInfo>")

		// What hides inside the signature is not signed, and must not be read.
		smuggled := Replace(t, signed, "</ds:Signature>", "<ds:Object>"+cut(t, forged, "AttributeStatement")+"</ds:Object></ds:Signature>")
		Equal(t, fmt.Sprint(p.accepts(smuggled).Claims.Values("urn:role")), "[reader]")
	})
}

func TestSignatureShape(t *testing.T) {
	p, signed := newParty(t), sign(t, saml20)
	reference := cut(t, signed, "ds:Reference")
	const exclusive = `<ds:Transform Algorithm="http://www.w3.org/2001/10/xml-exc-c14n#"/>`
	const xpath = `<ds:Transform Algorithm="http://www.w3.org/TR/1999/REC-xpath-19991116"/>`
	p.refuses(Replace(t, signed, reference, ""), Signature, "0 references")
	p.refuses(Replace(t, signed, reference, reference+reference), Signature, "2 references")
	p.refuses(Replace(t, signed, reference, strings.Repeat(reference, 33)), Signature, "1 to 32")
	p.refuses(Replace(t, signed, reference, reference+strings.Repeat("<ds:X/>", 2000)), Limit, "<SignedInfo>")
	p.refuses(Replace(t, signed, ` URI="#_a"`, ""), Signature, "no URI")
	p.refuses(Replace(t, signed, `"#_a"`, `"file:///etc/passwd"`), Signature, "not the element being read")
	p.refuses(response20(Replace(t, signed, `"#_a"`, `""`)), Signature, "not the element being read")
	p.refuses(Replace(t, signed, exclusive, xpath), Algorithm, "xpath")
	p.refuses(Replace(t, signed, exclusive, exclusive+xpath), Algorithm, "chain of transforms")
	p.refuses(Replace(t, signed, "#rsa-sha256", "#rsa-md5"), Algorithm, "rsa-md5")
	p.refuses(Replace(t, signed, "xmlenc#sha256", "xmldsig-more#md5"), Algorithm, "md5")
	p.refuses(Replace(t, signed, `rsa-sha256"/>`, `hmac-sha256"><ds:HMACOutputLength>1</ds:HMACOutputLength></ds:SignatureMethod>`), Algorithm, "truncated")
}

func TestSignatureInheritedFromTheResponse(t *testing.T) {
	bothVersions(t, func(t *testing.T, token string, response func(string) string) {
		inherited, both := sign(t, response("<SIGN/>"+unsigned(token))), sign(t, response("<SIGN/>"+token))
		newParty(t).accepts(inherited)
		newParty(t).accepts(both)

		p := newParty(t)
		p.refuses(Replace(t, inherited, "reader", "admin"), Signature)
		p.refuses(Replace(t, both, `ID="_r"`, `ID="_r" Destination="urn:elsewhere"`), Signature, "<Response> was changed")
		p.refuses(sign(t, response("<SIGN/>"+Replace(t, sign(t, token), "reader", "admin"))), Signature, "<Assertion> was changed")
		p.refuses(signWith(t, signer(t, "other"), response("<SIGN/>"+unsigned(token))), Untrusted)
		p.refuses(Replace(t, response(sign(t, token)), "Success", "Requester"), Malformed, "reports failure")
	})
	const issuer = `<Issuer xmlns="urn:oasis:names:tc:SAML:2.0:assertion">urn:other</Issuer>`
	newParty(t).refuses(sign(t, response20(issuer+"<SIGN/>"+unsigned(saml20))), Untrusted, "different issuers")
}

func TestACommentDoesNotShortenAValue(t *testing.T) {
	bothVersions(t, func(t *testing.T, token string, _ func(string) string) {
		commented := strings.NewReplacer("example.test.evil", "example.test<!---->.evil", "reader", "read<!-- x -->er").Replace(sign(t, token))
		verified := newParty(t).accepts(commented)
		Equal(t, verified.Subject.Name.Value, "alice@example.test.evil.test")
		Equal(t, verified.Claims.First("urn:role"), "reader")
	})
}

func TestWeakCryptographyNeedsLegacy(t *testing.T) {
	sha1 := signer(t, "issuer")
	sha1.Hash = crypto.SHA1
	for want, token := range map[string]string{"SHA-1": signWith(t, sha1, saml11), "1024 bits": signWith(t, signer(t, "weak"), saml11)} {
		trustWeak := func(p *party) { p.Issuers.AddCertificate("urn:issuer", Pair(t, "weak").Certificate) }
		with(t, func(p *party) { trustWeak(p); p.AllowCBC = true }).refuses(token, Algorithm, want)
		with(t, func(p *party) { trustWeak(p); p.LegacyCrypto = true }).accepts(token)
	}
}

func TestAnExpiredCertificateWarns(t *testing.T) {
	expired, err := keyfile.Template{Name: "old", Now: time.Date(2020, 1, 1, 0, 0, 0, 0, time.UTC), Validity: time.Hour}.Sign(Pair(t, "issuer").Key)
	OK(t, err)
	for certificate, warnings := range map[*x509.Certificate]int{expired.Certificate: 1, Pair(t, "issuer").Certificate: 0} {
		p := with(t, func(p *party) { p.Issuers = new(IssuerPool) })
		p.Issuers.AddCertificate(AnyIssuer, certificate)
		Equal(t, len(p.accepts(sign(t, saml11)).Warnings), warnings)
	}
}

func TestSelfIssued(t *testing.T) {
	key := Pair(t, "other").Key
	keyInfo, err := keyinfo.Write(proofkeys.FromPublicKey(key.Public()), nil)
	OK(t, err)
	card, own := xmldsig.Signer{Key: key, KeyInfo: keyInfo}, Replace(t, saml11, "urn:issuer", tokens.SelfIssuer)
	newParty(t).refuses(signWith(t, card, own), Untrusted)

	p := with(t, func(p *party) { p.SelfIssued = true })
	p.refuses(signWith(t, card, saml11), Untrusted)
	p.refuses(signWith(t, xmldsig.Signer{Key: key}, own), Signature, "does not carry")
	p.refuses(Replace(t, signWith(t, card, own), "<ds:Exponent>AQAB", "<ds:Exponent>AQ=="), Signature, "does not carry")
	p.refuses(signWith(t, card, Replace(t, saml20, "urn:issuer", tokens.SelfIssuer)), Malformed, "must be SAML 1.1")
	p.refuses(signWith(t, card, Replace(t, own, "2030-01-01T13", "2099-01-01T13")), Condition, "must expire")
	p.refuses(signWith(t, card, Replace(t, own, times, "")), Condition, "must expire within")
	Equal(t, p.accepts(signWith(t, card, own)).SigningKey.Equal(proofkeys.FromPublicKey(key.Public())), true)
}

func TestAVerifierForPersonalCardsAloneTrustsNoIssuer(t *testing.T) {
	p := newParty(t)
	p.Issuers = nil
	p.SelfIssued = true
	p.refuses(sign(t, saml11), Untrusted, "the issuer is not trusted", tokens.SelfIssuer)
}

func TestAnAssertionNeedsItsID(t *testing.T) {
	bothVersions(t, func(t *testing.T, token string, response func(string) string) {
		withoutID := Replace(t, unsigned(token), `ID="_a"`, `ID=""`)
		newParty(t).refuses(sign(t, response("<SIGN/>"+withoutID)), Malformed, "lacks its issuer or its ID")
	})
}

func TestTrustAndAudienceAreMandatory(t *testing.T) {
	issuers := newParty(t).Issuers
	for _, options := range []Options{
		{Audiences: []string{"urn:rp"}},
		{Issuers: new(IssuerPool), Audiences: []string{"urn:rp"}},
		{Issuers: issuers},
		{Issuers: issuers, Audiences: []string{""}},
		{Issuers: issuers, Audiences: []string{"urn:rp"}, AnyAudience: true},
	} {
		_, err := NewVerifier(options)
		Fails(t, err, "Options")
	}
}
