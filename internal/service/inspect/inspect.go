// Package inspect explains a token without believing it.
package inspect

import (
	"cmp"
	"crypto"
	"errors"
	"fmt"
	"strings"

	"github.com/beevik/etree"

	"example.com/cardbridge/internal/base/algorithm"
	"example.com/cardbridge/internal/base/certname"
	"example.com/cardbridge/internal/wire/carrier"
	"example.com/cardbridge/internal/wire/jwt"
	"example.com/cardbridge/internal/wire/saml"
	"example.com/cardbridge/internal/xml/keyinfo"
	"example.com/cardbridge/internal/xml/ns"
	"example.com/cardbridge/internal/xml/xmldsig"
	"example.com/cardbridge/internal/xml/xmlenc"
	"example.com/cardbridge/internal/xml/xmltree"
	"example.com/cardbridge/proofkeys"
	"example.com/cardbridge/tokens"
)

// A Report is what a token says of itself.
type Report struct {
	// Path names the elements from the root down to the token.
	Path      []string
	Encrypted bool
	// Assertion is nil for an encrypted token when no key was given.
	Assertion *tokens.Assertion
	// Unread names the parts that Assertion has no place for.
	Unread   []string
	Notes    []Note
	Profiles []Profile
}

// A Note is one more thing worth knowing, in words.
type Note struct {
	Topic string `json:"topic"`
	Text  string `json:"text"`
}

// Token reads the token in data, in any container, decrypting what keys open.
func Token(data []byte, keys []crypto.Decrypter) (Report, error) {
	found, err := carrier.Open(data, xmltree.Options{})
	if err != nil {
		return Report{}, err
	}
	report := Report{Path: found.Path(), Encrypted: found.IsEncrypted()}
	decrypter := xmlenc.Decrypter{Keys: keys, Profile: algorithm.Legacy}
	if found.JWT != "" {
		return report, report.readJWT(found.JWT, decrypter)
	}
	if report.Encrypted {
		report.note("Encryption", "%s", strings.Join(encryptionMethods(found.Token), ", key by "))
	}
	assertion, err := found.Assertion(decrypter)
	if errors.Is(err, xmlenc.ErrNoKey) {
		return report, nil
	}
	if err != nil {
		return Report{}, err
	}
	doc, err := saml.Read(assertion, saml.ReadOptions{Decrypter: decrypter, SkipSealed: true})
	if err != nil {
		return Report{}, err
	}
	report.Assertion = &doc.Assertion
	report.Unread = doc.Unread()
	report.noteContent(doc)
	report.noteSignatures(assertion, found.Response)
	report.Profiles, err = profiles(assertion, doc.Version)
	return report, err
}

func (r *Report) readJWT(compact string, decrypter xmlenc.Decrypter) error {
	token, err := jwt.Parse(compact, decrypter)
	if errors.Is(err, xmlenc.ErrNoKey) {
		return nil
	}
	if err != nil {
		return err
	}
	r.Assertion = &token.Assertion
	r.noteContent(saml.Document{Assertion: token.Assertion})
	r.note("Signature", "%s", token.Algorithm)
	return nil
}

func (r *Report) note(topic, format string, args ...any) {
	r.Notes = append(r.Notes, Note{topic, fmt.Sprintf(format, args...)})
}

func (r *Report) noteContent(doc saml.Document) {
	for _, c := range doc.Subject.Confirmations {
		if c.Key.Type() != proofkeys.Bearer {
			r.note("Proof key", "%s", describeKey(c.Key))
		}
		if !c.NotOnOrAfter.IsZero() {
			r.note("Present by", "%s", xmltree.FormatTime(c.NotOnOrAfter))
		}
		if c.Recipient != "" {
			r.note("Present at", "%s", c.Recipient)
		}
	}
	for _, authentication := range doc.Authentications {
		r.note("Signed in", "%s by %s", xmltree.FormatTime(authentication.Instant),
			cmp.Or(authentication.Method, "an unnamed method"))
	}
	for _, decision := range doc.Decisions {
		r.note("Decision", "%s for %d actions on %s", decision.Effect, len(decision.Actions), decision.Resource)
	}
	if doc.Conditions.OneTimeUse {
		r.note("Condition", "for one use only")
	}
	if proxy := doc.Conditions.Proxy; proxy != nil && proxy.Count != nil {
		r.note("Condition", "at most %d further issuers may build on it", *proxy.Count)
	} else if proxy != nil {
		r.note("Condition", "further tokens only for %q", proxy.Audiences)
	}
	for _, name := range doc.Conditions.Unknown {
		r.note("Condition", "%s, which is unknown, so the token would be refused", name)
	}
	for _, name := range doc.Sealed {
		r.note("Not shown", "an <%s> that could not be decrypted", name)
	}
}

func (r *Report) noteSignatures(assertion, response *etree.Element) {
	signatures := append(ns.DS.All(assertion, "Signature"), ns.DS.All(response, "Signature")...)
	if len(signatures) == 0 {
		r.note("Signature", "none")
	}
	for _, e := range signatures {
		signature, err := xmldsig.Parse(e)
		if err != nil {
			r.note("Signature", "on the %s, unusable: %v", e.Parent().Tag, err)
			continue
		}
		key, _ := keyinfo.Read(signature.KeyInfo, xmlenc.Decrypter{}) // An unreadable hint is no hint.
		r.note("Signature", "on the %s, %s, by %s", e.Parent().Tag, fragment(signature.Algorithm()), describeKey(key))
		if err := signature.Allowed(key, algorithm.Modern); err != nil {
			r.note("Weakness", "%v", err)
		}
	}
}

func describeKey(key proofkeys.Key) string {
	switch {
	case key.Certificate() != nil:
		return fmt.Sprintf("the certificate %q", certname.Readable(key.Certificate().Subject))
	case key.Public() != nil:
		return "a bare public key"
	case key.Type() == proofkeys.Symmetric:
		return "a symmetric key"
	}
	return "a key that the token does not carry"
}

// encryptionMethods lists the cipher, then the key transports.
func encryptionMethods(e *etree.Element) []string {
	if ns.XEnc.Is(e, "EncryptionMethod") {
		return []string{fragment(xmltree.Attr(e, "Algorithm"))}
	}
	var methods []string
	for _, child := range xmltree.Children(e) {
		methods = append(methods, encryptionMethods(child)...)
	}
	return methods
}

func fragment(uri string) string { return uri[strings.LastIndexByte(uri, '#')+1:] }
