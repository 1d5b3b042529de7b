package trust_test

import (
	"fmt"
	"testing"

	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/ststest"
	. "example.com/cardbridge/internal/testenv"
	"example.com/cardbridge/internal/xml/xmltree"
	"example.com/cardbridge/subjectprofile"
	"example.com/cardbridge/tokens"
)

func TestIssuedSAML11TokensMeetBothProfiles(t *testing.T) {
	s := ststest.Start(t)
	s.EditParty(ststest.EncryptedRP, func(p *model.RelyingParty) { p.PlainTokens = true })
	const methods = "urn:oasis:names:tc:SAML:1.0:cm:"
	for _, tokenType := range []tokens.Type{tokens.TypeSAML11, tokens.TypeSAML11WSS, tokens.TypeSAML11IMI} {
		for key, confirmation := range map[string]string{
			bearer: "[ConfirmationMethod='" + methods + "bearer']",
			"":     "[ConfirmationMethod='" + methods + "holder-of-key']/KeyInfo/EncryptedKey",
			`<KeyType>` + t13 + `/PublicKey</KeyType><UseKey>` + keyValue(t, "proof") + `</UseKey>`: "[ConfirmationMethod='" + methods + "holder-of-key']/KeyInfo/KeyValue/RSAKeyValue",
		} {
			token := s.Post(t, request(scope(ststest.EncryptedRP), key, "<TokenType>"+string(tokenType)+"</TokenType>")).Granted().Token
			Equal(t, len(token.FindElements("AttributeStatement")), 1)
			Equal(t, len(token.FindElements("*/Subject/SubjectConfirmation"+confirmation)), 2)
			Equal(t, token.FindElement("AttributeStatement/Attribute[@AttributeName='givenname']/AttributeValue").Text(), "Alice")

			xml, err := xmltree.Marshal(token)
			OK(t, err)
			violations, err := subjectprofile.CheckAssertion(xml)
			OK(t, err)
			if tokenType == tokens.TypeSAML11IMI {
				Equal(t, len(violations), 2)
				Contains(t, fmt.Sprint(violations), "SHOULD: statement 1 (AttributeStatement): the subject has no NameIdentifier")
			} else {
				Equal(t, len(violations), 0)
			}
		}
	}
}
