// Package certname has the ways to name a certificate: distinguished names, the thumbprint and the key identifier.
// Go's own form of a name has an e-mail address or a domain component in hexadecimal. That form stays in name
// identifiers, which must not change.
package certname

import (
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/asn1"
	"slices"
	"strings"
)

// keywords are the attribute types that every parser knows by name (RFC 4514 §3).
var keywords = map[string]string{
	"2.5.4.3":                    "CN",
	"2.5.4.6":                    "C",
	"2.5.4.7":                    "L",
	"2.5.4.8":                    "ST",
	"2.5.4.9":                    "STREET",
	"2.5.4.10":                   "O",
	"2.5.4.11":                   "OU",
	"0.9.2342.19200300.100.1.25": "DC",
}

// labels are further names that people know.
var labels = map[string]string{
	"1.2.840.113549.1.9.1":      "emailAddress",
	"0.9.2342.19200300.100.1.1": "UID",
	"2.5.4.4":                   "SN",
	"2.5.4.5":                   "SERIALNUMBER",
	"2.5.4.12":                  "title",
	"2.5.4.17":                  "POSTALCODE",
	"2.5.4.42":                  "GN",
}

// Readable returns a name for people to read, with its parts in the order of pkix.Name.String.
func Readable(name pkix.Name) string {
	known := name.ToRDNSequence()
	var others pkix.RDNSequence
	for _, attribute := range name.Names {
		hasType := func(set pkix.RelativeDistinguishedNameSET) bool { return set[0].Type.Equal(attribute.Type) }
		if !slices.ContainsFunc(known, hasType) {
			others = append(others, pkix.RelativeDistinguishedNameSET{attribute})
		}
	}
	return format(append(others, known...), labels)
}

// Issuer returns the name of a certificate's issuer for another program to match, as in X509IssuerName. Its parts are
// in the certificate's own order. Java and Windows differ on all but a few keywords, so the rest have their OIDs.
func Issuer(certificate *x509.Certificate) string {
	var sequence pkix.RDNSequence
	if _, err := asn1.Unmarshal(certificate.RawIssuer, &sequence); err != nil {
		return certificate.Issuer.String() // Package x509 reads a few kinds of string that package asn1 does not.
	}
	return format(sequence, nil)
}

// format writes the last part first, as RFC 4514 §2.1 says.
func format(sequence pkix.RDNSequence, moreKeywords map[string]string) string {
	var parts []string
	for _, set := range slices.Backward(sequence) {
		var attributes []string
		for _, attribute := range set {
			attributes = append(attributes, formatAttribute(attribute, moreKeywords))
		}
		parts = append(parts, strings.Join(attributes, "+"))
	}
	return strings.Join(parts, ",")
}

func formatAttribute(attribute pkix.AttributeTypeAndValue, moreKeywords map[string]string) string {
	text, isText := attribute.Value.(string)
	if !isText {
		return pkix.RDNSequence{{attribute}}.String()
	}
	name := attribute.Type.String()
	if keyword, found := keywords[name]; found {
		name = keyword
	} else if keyword, found := moreKeywords[name]; found {
		name = keyword
	}
	// Package pkix escapes a value only under a type that it knows.
	escaped := strings.TrimPrefix(pkix.Name{CommonName: text}.String(), "CN=")
	return name + "=" + escaped
}
