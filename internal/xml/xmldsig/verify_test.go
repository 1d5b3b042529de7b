package xmldsig_test

import (
	"crypto"
	"crypto/elliptic"
	"math/big"
	"slices"
	"strings"
	"testing"

	"example.com/cardbridge/internal/base/algorithm"
	. "example.com/cardbridge/internal/testenv"
	"example.com/cardbridge/internal/xml/ns"
	"example.com/cardbridge/internal/xml/xmldsig"
	"example.com/cardbridge/internal/xml/xmltree"
	"example.com/cardbridge/proofkeys"
)

func TestParseRefuses(t *testing.T) {
	const (
		exclusive = `<ds:Transform Algorithm="http://www.w3.org/2001/10/xml-exc-c14n#"/>`
		xpath     = `<ds:Transform Algorithm="http://www.w3.org/TR/1999/REC-xpath-19991116"/>`
		truncated = `#hmac-sha256"><ds:HMACOutputLength>8</ds:HMACOutputLength></ds:SignatureMethod>`
	)
	signer, _ := keyed(t, "hmac")
	good := signed(t, signer, document)
	reference := cut(t, good, "Reference")
	for name, c := range map[string]struct{ old, replacement, want string }{
		"no reference":          {reference, "", "0 references"},
		"too many references":   {reference, strings.Repeat(reference, 33), "33 references"},
		"a large SignedInfo":    {reference, reference + strings.Repeat("<x/>", 1024), "more than 1024"},
		"two SignedInfos":       {"<ds:SignatureValue>", "<ds:SignedInfo/><ds:SignatureValue>", "more than one"},
		"no value":              {cut(t, good, "SignatureValue"), "", "SignatureValue"},
		"a reference to no URI": {` URI="#order"`, "", "has no URI"},
		"a truncated HMAC":      {`#hmac-sha256"/>`, truncated, "truncated HMAC"},
		"an unknown method":     {"#hmac-sha256", "#hmac-md5", "hmac-md5"},
		"an unknown digest":     {"xmlenc#sha256", "xmlenc#ripemd160", "ripemd160"},
		"an XPath transform":    {exclusive, xpath, "xpath"},
		"a chain of transforms": {exclusive, exclusive + exclusive, "chain of transforms"},
	} {
		t.Run(name, func(t *testing.T) {
			_, err := signatureIn(t, Replace(t, good, c.old, c.replacement))
			Fails(t, err, c.want)
		})
	}
}

func TestVerifyEnvelopedRefuses(t *testing.T) {
	const shortValue = "<ds:SignatureValue>AAAA</ds:SignatureValue>"
	signer, key := keyed(t, "ec")
	good := signed(t, signer, document)
	reference := cut(t, good, "Reference")
	for name, c := range map[string]struct{ old, replacement, want string }{
		"changed content":        {">tea<", ">gin<", "<Order> was changed"},
		"a changed namespace":    {"urn:shop", "urn:bank", "<Order> was changed"},
		"indented content":       {"<Item", "\n  <Item", "re-indenting"},
		"an indented SignedInfo": {reference, "\n" + reference, "re-indenting"},
		"a changed digest":       {"<ds:DigestValue>", "<ds:DigestValue>AAAA", "does not verify"},
		"a short value":          {cut(t, good, "SignatureValue"), shortValue, "does not verify"},
		"a second reference":     {reference, reference + reference, "expected one"},
		"a reference to a part":  {`URI="#order"`, `URI="#item"`, "not the element being read"},
	} {
		t.Run(name, func(t *testing.T) {
			_, err := verify(t, Replace(t, good, c.old, c.replacement), algorithm.Modern, key)
			Fails(t, err, c.want)
			Equal(t, strings.Contains(err.Error(), "indent"), strings.Contains(name, "indented"))
		})
	}
}

func TestVerifyTakesOnlyTheTargetsOffered(t *testing.T) {
	signer, key := keyed(t, "ec")
	root := parse(t, document)
	order := xmldsig.Target{ID: "order", Element: root}
	item := xmldsig.Target{ID: "item", Element: xmltree.Children(root)[0]}
	unnamed := xmldsig.Target{Element: item.Element}
	for name, c := range map[string]struct {
		signed, offered []xmldsig.Target
		want            string
	}{
		"one of those offered": {[]xmldsig.Target{item}, []xmldsig.Target{order, item}, ""},
		"one not offered":      {[]xmldsig.Target{item}, []xmldsig.Target{order}, "not the element being read"},
		"one without an ID":    {[]xmldsig.Target{unnamed}, []xmldsig.Target{unnamed}, "not the element being read"},
		"one twice":            {[]xmldsig.Target{item, item}, []xmldsig.Target{item}, "twice"},
	} {
		t.Run(name, func(t *testing.T) {
			e, err := signer.SignDetached(c.signed...)
			OK(t, err)
			signature, err := xmldsig.Parse(e)
			OK(t, err)
			verified, err := signature.Verify(c.offered, []proofkeys.Key{key}, algorithm.Modern)
			if c.want != "" {
				Fails(t, err, c.want)
				return
			}
			OK(t, err)
			Equal(t, len(verified.Covered), 1)
			Equal(t, verified.Covered[0], item.Element)
		})
	}
}

// resigned returns xml with a value that signer made for its SignedInfo as it now is.
func resigned(t *testing.T, signer xmldsig.Signer, xml string) string {
	t.Helper()
	signedInfo := parse(t, xml).FindElement("//SignedInfo")
	value, err := signer.SignOctets(xmltree.Canonical{}.Bytes(signedInfo))
	OK(t, err)
	return withValue(t, xml, value)
}

func withValue(t *testing.T, xml string, value []byte) string {
	t.Helper()
	element := "<ds:SignatureValue>" + xmltree.EncodeBase64(value) + "</ds:SignatureValue>"
	return Replace(t, xml, cut(t, xml, "SignatureValue"), element)
}

func TestAnEmptyReferenceIsForTheRootAlone(t *testing.T) {
	signer, key := keyed(t, "ec")
	xml := resigned(t, signer, Replace(t, signed(t, signer, document), `URI="#order"`, `URI=""`))
	_, err := verify(t, xml, algorithm.Modern, key)
	OK(t, err)

	signature, err := xmldsig.Parse(parse(t, "<Outer>"+xml+"</Outer>").FindElement("//Signature"))
	OK(t, err)
	_, err = signature.VerifyEnveloped("order", []proofkeys.Key{key}, algorithm.Modern)
	Fails(t, err, "not the element being read")
}

func TestAKeyCountsOnlyForItsOwnMethod(t *testing.T) {
	for name, c := range map[string]struct{ key, method, claimed string }{
		"RSA as ECDSA":  {"rsa", "#rsa-", "#ecdsa-"},
		"ECDSA as HMAC": {"ec", "#ecdsa-", "#hmac-"},
		"HMAC as RSA":   {"hmac", "#hmac-", "#rsa-"},
	} {
		t.Run(name, func(t *testing.T) {
			signer, key := keyed(t, c.key)
			xml := resigned(t, signer, Replace(t, signed(t, signer, document), c.method, c.claimed))
			_, err := verify(t, xml, algorithm.Modern, key)
			Fails(t, err, "does not verify")
		})
	}
	t.Run("no key as an empty secret", func(t *testing.T) {
		// HMAC pads its key with zeros, so this is the signature of an empty key.
		xml := signed(t, xmldsig.Signer{Secret: []byte{0}}, document)
		_, err := verify(t, xml, algorithm.Modern, proofkeys.Key{})
		Fails(t, err, "does not verify")
	})
}

func TestVerifyNamesTheKeyThatSigned(t *testing.T) {
	_, stranger := keyed(t, "ec-stranger")
	_, rsaStranger := keyed(t, "stranger")
	others := []proofkeys.Key{stranger, rsaStranger, proofkeys.FromSecret([]byte("another secret"))}
	for _, name := range []string{"rsa", "ec", "hmac"} {
		t.Run(name, func(t *testing.T) {
			signer, key := keyed(t, name)
			xml := signed(t, signer, document)
			_, err := verify(t, xml, algorithm.Modern, others...)
			Fails(t, err, "does not verify")
			verified, err := verify(t, xml, algorithm.Modern, append(slices.Clone(others), key)...)
			OK(t, err)
			Equal(t, verified.Key.Equal(key), true)
		})
	}
}

func TestWeakSignaturesNeedTheLegacyProfile(t *testing.T) {
	strong, strongKey := keyed(t, "rsa")
	weak, weakKey := keyed(t, "weak")
	sha1 := withHash(strong, crypto.SHA1)
	const sha1Method, sha256Method = "2000/09/xmldsig#rsa-sha1", "2001/04/xmldsig-more#rsa-sha256"
	weakMethod := resigned(t, sha1, Replace(t, signed(t, strong, document), sha256Method, sha1Method))
	weakDigest := resigned(t, strong, Replace(t, signed(t, sha1, document), sha1Method, sha256Method))
	for name, c := range map[string]struct {
		xml  string
		key  proofkeys.Key
		want string
	}{
		"the method": {weakMethod, strongKey, "SHA-1"},
		"a digest":   {weakDigest, strongKey, "SHA-1"},
		"the key":    {signed(t, weak, document), weakKey, "1024"},
	} {
		t.Run(name, func(t *testing.T) {
			_, err := verify(t, c.xml, algorithm.Modern, c.key)
			Fails(t, err, c.want)
			_, err = verify(t, c.xml, algorithm.Legacy, c.key)
			OK(t, err)
		})
	}
}

func TestAFingerprintOutlastsAChangeOfTheValue(t *testing.T) {
	fingerprint := func(xml string, key proofkeys.Key) string {
		verified, err := verify(t, xml, algorithm.Modern, key)
		OK(t, err)
		return verified.Fingerprint()
	}
	signer, key := keyed(t, "ec")
	xml := signed(t, signer, document)
	original := fingerprint(xml, key)

	// Anyone can turn a valid (r, s) into a valid (r, n-s).
	value, err := xmltree.DecodeBase64(parse(t, xml).FindElement("//SignatureValue").Text())
	OK(t, err)
	new(big.Int).Sub(elliptic.P256().Params().N, new(big.Int).SetBytes(value[32:])).FillBytes(value[32:])
	Equal(t, fingerprint(withValue(t, xml, value), key), original)

	other, otherKey := keyed(t, "ec-stranger")
	if fingerprint(signed(t, other, document), otherKey) == original {
		t.Error("another key has the same fingerprint")
	}
	if fingerprint(signed(t, signer, Replace(t, document, "tea", "gin")), key) == original {
		t.Error("other content has the same fingerprint")
	}
}

func TestVerifyOctets(t *testing.T) {
	data := []byte("SAMLRequest=x")
	for name, c := range map[string]struct {
		signer, key string
		hash        crypto.Hash
		want        string
	}{
		"RSA":         {"rsa", "rsa", 0, ""},
		"ECDSA":       {"ec", "ec", 0, ""},
		"another key": {"ec", "ec-stranger", 0, "does not verify"},
		"HMAC":        {"hmac", "hmac", 0, "does not verify"},
		"SHA-1":       {"rsa", "rsa", crypto.SHA1, "SHA-1"},
		"a weak key":  {"weak", "weak", 0, "1024"},
	} {
		t.Run(name, func(t *testing.T) {
			signer, _ := keyed(t, c.signer)
			signer.Hash = c.hash
			_, key := keyed(t, c.key)
			method, err := signer.Algorithm()
			OK(t, err)
			value, err := signer.SignOctets(data)
			OK(t, err)
			err = xmldsig.VerifyOctets(method, data, value, []proofkeys.Key{key}, algorithm.Modern)
			if c.want == "" {
				OK(t, err)
			} else {
				Fails(t, err, c.want)
			}
		})
	}
	Fails(t, xmldsig.VerifyOctets("urn:other", data, nil, nil, algorithm.Legacy), "urn:other")
}

// FuzzVerify changes a signed document. Whatever still verifies must say what was signed.
func FuzzVerify(f *testing.F) {
	// The secret is fixed, because the fuzzer's workers are processes that do not share generated keys.
	signer, key := keyed(f, "hmac")
	keys := []proofkeys.Key{key}
	f.Add(signed(f, signer, document))
	f.Fuzz(func(t *testing.T, xml string) {
		root, err := xmltree.Parse([]byte(xml), xmltree.Options{})
		if err != nil {
			return
		}
		for _, e := range ns.DS.All(root, "Signature") {
			signature, err := xmldsig.Parse(e)
			if err != nil {
				continue
			}
			if _, err := signature.VerifyEnveloped("order", keys, algorithm.Legacy); err == nil {
				Equal(t, string(xmltree.Canonical{Omit: e}.Bytes(root)), document)
			}
		}
	})
}
