package admin_test

import (
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/asn1"
	"testing"

	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/service/admin"
	. "example.com/cardbridge/internal/testenv"
)

func TestAnEmailAddressInACertificatesNameIsShownAsText(t *testing.T) {
	email := pkix.AttributeTypeAndValue{Type: asn1.ObjectIdentifier{1, 2, 840, 113549, 1, 9, 1}, Value: "al@example.test"}
	certificate := &x509.Certificate{Subject: pkix.Name{CommonName: "Al", Names: []pkix.AttributeTypeAndValue{email}}}
	Equal(t, admin.ViewCertificate(model.Certificate{Certificate: certificate}).Subject,
		"CN=Al,emailAddress=al@example.test")
}
