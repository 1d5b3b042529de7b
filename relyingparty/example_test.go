package relyingparty_test

import (
	"context"
	"fmt"
	"log"
	"net/http"
	"os"
	"time"

	"example.com/cardbridge/claims"
	"example.com/cardbridge/relyingparty"
)

func Example() {
	certificate, _ := os.ReadFile("../testdata/issuer.pem") // From `sts key export`.
	var issuers relyingparty.IssuerPool
	if err := issuers.AddPEM("https://sts.example.test/metadata", certificate); err != nil {
		log.Fatal(err)
	}
	verifier, err := relyingparty.NewVerifier(relyingparty.Options{
		Issuers:   &issuers,
		Audiences: []string{"https://rp.example.test/"},
		Now:       func() time.Time { return time.Date(2030, 1, 31, 12, 10, 0, 0, time.UTC) }, // For this example only.
	})
	if err != nil {
		log.Fatal(err)
	}

	posted, _ := os.ReadFile("../testdata/token.xml")
	for range 2 {
		if token, err := verifier.Verify(context.Background(), posted, relyingparty.Presentation{}); err != nil {
			fmt.Println(err)
		} else {
			fmt.Println("Hello,", token.Claims.First(claims.GivenName))
		}
	}
	// Output:
	// Hello, Alice
	// relyingparty: replay: the token has been used before
}

func ExampleProtect() {
	hello := http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		identity, _ := relyingparty.IdentityFrom(r.Context())
		fmt.Fprintln(w, "Your account is", identity.Account)
	})
	protected, err := relyingparty.Protect(relyingparty.SignOn{
		URL:         "https://app.example.test/",
		MetadataURL: "https://sts.example.test/metadata",
		Protocol:    relyingparty.SAML2,
	}, hello)
	if err != nil {
		log.Fatal(err)
	}
	http.Handle("/", protected)
}
