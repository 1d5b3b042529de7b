package saml20_test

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
	"example.com/cardbridge/tokens/saml20"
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
	xml, err := saml20.Sign(assertion, saml20.SignOptions{Key: key})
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
	// Output: 2.0 alice [reader]
}

func ExampleParseUnverified() {
	token, err := saml20.ParseUnverified([]byte(`
		<Assertion xmlns="urn:oasis:names:tc:SAML:2.0:assertion" Version="2.0"
				ID="_1" IssueInstant="2030-01-31T12:00:00Z">
			<Issuer>https://sts.example.test/</Issuer>
			<Subject><NameID>alice</NameID></Subject>
			<Advice/>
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
	xml, err := saml20.Sign(tokens.Assertion{
		Issuer:  "https://sts.example.test/",
		Subject: tokens.Subject{Confirmations: []tokens.Confirmation{{Method: tokens.Bearer}}},
	}, saml20.SignOptions{Key: key})
	if err != nil {
		log.Fatal(err)
	}
	token, err := saml20.ParseUnverified(xml)
	if err != nil {
		log.Fatal(err)
	}
	violations := token.CheckProfile()
	for _, violation := range violations {
		fmt.Println(violation)
	}
	fmt.Println("conforms:", subjectprofile.Conforms(violations))
	// Output:
	// §statements MUST: there is not exactly one AuthnStatement
	// §confirmation MUST: a bearer confirmation has no NotOnOrAfter
	// §security SHOULD: it is a bearer assertion without an audience
	// conforms: false
}
