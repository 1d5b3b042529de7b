package demo

import (
	"context"
	"crypto"
	"crypto/tls"
	"errors"
	"fmt"
	"net/http"

	"example.com/cardbridge/internal/wire/saml"
	"example.com/cardbridge/internal/wire/soap"
	"example.com/cardbridge/internal/xml/ns"
	"example.com/cardbridge/internal/xml/xmltree"
	"example.com/cardbridge/proofkeys"
	"example.com/cardbridge/relyingparty"
	"example.com/cardbridge/tokens"
	"example.com/cardbridge/wstrust"
)

// A Trial is one token that was requested, presented, and presented again.
type Trial struct {
	Token     *relyingparty.Token
	Encrypted bool
	// Proof says how the presenter was confirmed.
	Proof string
	// SecondUse is why the same message was refused the second time.
	SecondUse relyingparty.Reason
}

// Run tries each version with each proof key, as a client and a relying party
// built on the public packages would.
func (d *Demo) Run(ctx context.Context) ([]Trial, error) {
	httpClient := d.httpClient()
	defer httpClient.CloseIdleConnections()
	client := &wstrust.Client{URL: d.URL + "/trust", HTTPClient: httpClient, Username: User, Password: Password}
	verifier, err := relyingparty.NewVerifier(d.verifierOptions(RelyingParty, encryptedRelyingParty))
	if err != nil {
		return nil, err
	}
	var trials []Trial
	for _, tokenType := range []tokens.Type{tokens.TypeSAML11, tokens.TypeSAML20} {
		for _, way := range []struct {
			key              proofkeys.Type
			appliesTo, proof string
		}{
			{proofkeys.Bearer, RelyingParty, "first use"},
			{proofkeys.Symmetric, encryptedRelyingParty, "proved by HMAC"},
			{proofkeys.Asymmetric, encryptedRelyingParty, "proved by RSA"},
		} {
			request := wstrust.Request{AppliesTo: way.appliesTo, TokenType: tokenType, KeyType: way.key}
			trial, err := try(ctx, client, verifier, request)
			if err != nil {
				return nil, fmt.Errorf("a SAML %s %s token: %w", tokenType.Version(), way.key, err)
			}
			trial.Proof = way.proof
			trials = append(trials, trial)
		}
	}
	return trials, nil
}

func (d *Demo) httpClient() *http.Client {
	config := &tls.Config{RootCAs: d.selector().Roots, MinVersion: tls.VersionTLS12}
	return &http.Client{Transport: &http.Transport{TLSClientConfig: config}}
}

func (d *Demo) verifierOptions(audiences ...string) relyingparty.Options {
	var issuers relyingparty.IssuerPool
	issuers.AddCertificate(d.URL+"/metadata", d.signing.Certificate)
	key, _ := d.rp.Key.(crypto.Decrypter) // It is RSA.
	return relyingparty.Options{Issuers: &issuers, Audiences: audiences, DecryptionKeys: []crypto.Decrypter{key}}
}

func try(
	ctx context.Context, client *wstrust.Client, verifier *relyingparty.Verifier, request wstrust.Request,
) (trial Trial, err error) {
	issued, err := client.Issue(ctx, request)
	if err != nil {
		return trial, err
	}
	root, err := xmltree.Parse(issued.XML, xmltree.Options{})
	if err != nil {
		return trial, err
	}
	trial.Encrypted = saml.IsEncrypted(root)

	call := soap.New(ns.SOAP12)
	ns.Namespace("urn:example:demo").Add(call.Body, "Hello")
	message, err := xmltree.Marshal(call.Root)
	if err == nil {
		message, err = client.Secure(message, issued)
	}
	if err == nil {
		trial.Token, err = verifier.Verify(ctx, message, relyingparty.Presentation{})
	}
	if err != nil {
		return trial, err
	}
	_, err = verifier.Verify(ctx, message, relyingparty.Presentation{})
	refusal, refused := errors.AsType[*relyingparty.Error](err)
	if !refused {
		return trial, errors.Join(errors.New("a second use was not refused"), err)
	}
	trial.SecondUse = refusal.Reason
	return trial, nil
}
