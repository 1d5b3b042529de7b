package saml11_test

import (
	"context"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"fmt"
	"log"
	"time"

	"example.com/cardbridge/claims"
	"example.com/cardbridge/relyingparty"
	"example.com/cardbridge/subjectprofile"
	"example.com/cardbridge/tokens"
	"example.com/cardbridge/tokens/saml11"
)

// A test mints a token with a key of its own, and has its relying party trust that key.
func ExampleSign() {
	const issuer, site = "https://sts.example.test/", "https://rp.example.test/"
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	if err != nil {
		log.Fatal(err)
	}
	assertion := tokens.Assertion{
		Issuer: issuer,
		Subject: tokens.Subject{
			Name:          tokens.NameID{Value: "alice"},
			Confirmations: []tokens.Confirmation{{Method: tokens.Bearer}},
		},
		Conditions: tokens.Conditions{
			NotOnOrAfter:         time.Now().Add(time.Hour),
			AudienceRestrictions: [][]string{{site}},
		},
	}
	assertion.Claims.Add(claims.Role, "reader")
	xml, err := saml11.Sign(assertion, saml11.SignOptions{Key: key})
	if err != nil {
		log.Fatal(err)
	}

	var issuers relyingparty.IssuerPool
	issuers.AddKey(issuer, key.Public())
	verifier, err := relyingparty.NewVerifier(relyingparty.Options{Issuers: &issuers, Audiences: []string{site}})
	if err != nil {
		log.Fatal(err)
	}
	token, err := verifier.Verify(context.Background(), xml, relyingparty.Presentation{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(token.Version, token.Subject.Name.Value, token.Claims.Values(claims.Role))
	// Output: 1.1 alice [reader]
}

func ExampleParseUnverified() {
	token, err := saml11.ParseUnverified([]byte(`
		<Assertion xmlns="urn:oasis:names:tc:SAML:1.0:assertion" MajorVersion="1" MinorVersion="1"
				AssertionID="_1" Issuer="https://sts.example.test/" IssueInstant="2030-01-31T12:00:00Z">
			<Advice/>
			<AuthenticationStatement AuthenticationInstant="2030-01-31T12:00:00Z"
					AuthenticationMethod="urn:oasis:names:tc:SAML:1.0:am:password">
				<Subject><NameIdentifier>alice</NameIdentifier></Subject>
			</AuthenticationStatement>
		</Assertion>`))
	if err != nil {
		log.Fatal(err)
	}
	// The token is not even signed, so this shows only what its writer wants us to think.
	content := token.UnverifiedContent()
	fmt.Println(content.Issuer, "is said to vouch for", content.Subject.Name.Value)
	fmt.Println("not read:", token.Omitted())
	// Output:
	// https://sts.example.test/ is said to vouch for alice
	// not read: [Advice]
}

func ExampleUnverified_CheckProfile() {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	if err != nil {
		log.Fatal(err)
	}
	xml, err := saml11.Sign(tokens.Assertion{
		Issuer:  "https://sts.example.test/",
		Subject: tokens.Subject{Confirmations: []tokens.Confirmation{{Method: tokens.Bearer}}},
	}, saml11.SignOptions{Key: key})
	if err != nil {
		log.Fatal(err)
	}
	token, err := saml11.ParseUnverified(xml)
	if err != nil {
		log.Fatal(err)
	}
	violations := token.CheckProfile()
	for _, violation := range violations {
		fmt.Println(violation)
	}
	fmt.Println("conforms:", subjectprofile.Conforms(violations))
	// Output:
	// §2.3.3 MUST: there is not exactly one AttributeStatement with an attribute
	// §2.5.1 SHOULD: it is a bearer assertion without an audience
	// conforms: false
}
