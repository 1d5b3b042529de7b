package tokens_test

import (
	"fmt"

	"example.com/cardbridge/tokens"
)

func ExampleType_Version() {
	fmt.Println(tokens.TypeSAML11IMI.Version(), tokens.SAML20.Type())
	// Output: 1.1 urn:oasis:names:tc:SAML:2.0:assertion
}
