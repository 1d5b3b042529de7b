package wstrust_test

import (
	"context"
	"fmt"
	"log"

	"example.com/cardbridge/claims"
	"example.com/cardbridge/proofkeys"
	"example.com/cardbridge/wstrust"
)

func ExampleClient() {
	client := &wstrust.Client{URL: "https://localhost:8443/trust", Username: "alice", Password: "demo-password"}
	token, err := client.Issue(context.Background(), wstrust.Request{
		AppliesTo: "https://rp.example.test/",
		KeyType:   proofkeys.Symmetric,
		Claims:    []claims.Request{{Type: claims.EmailAddress}},
	})
	if err != nil {
		log.Fatal(err)
	}
	const call = `<Envelope xmlns="http://www.w3.org/2003/05/soap-envelope"><Body><Hello/></Body></Envelope>`
	message, err := client.Secure([]byte(call), token)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("post this to the relying party: %s\n", message)
}
