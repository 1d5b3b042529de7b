package wstrust

import (
	"cmp"
	"context"
	"crypto"
	"crypto/rand"
	"crypto/rsa"
	"crypto/x509"
	"errors"
	"fmt"
	"time"

	"example.com/cardbridge/claims"
	"example.com/cardbridge/internal/keyinfo"
	"example.com/cardbridge/internal/trustmsg"
	"example.com/cardbridge/internal/xmldsig"
	"example.com/cardbridge/internal/xmltree"
	"example.com/cardbridge/proofkeys"
	"example.com/cardbridge/tokens"
)

const (
	symmetricKeyBits = 256
	proofSignatureID = "proof"
)

// A Request asks for a token. A zero field leaves the choice to the service.
type Request struct {
	// AppliesTo is the relying party's name, and AppliesToCertificate the key to
	// encrypt the token to.
	AppliesTo            string
	AppliesToCertificate *x509.Certificate

	TokenType tokens.Type
	Claims    []claims.Request
	Lifetime  time.Duration

	// KeyType is symmetric when empty, as in the protocol.
	KeyType proofkeys.Type
	// NoEntropy lets the service choose a symmetric key alone. Otherwise both
	// sides contribute to it.
	NoEntropy bool
	// ProofKey is the asymmetric key to bind the token to; when nil, a new RSA
	// key is made. With ProofCertificate, the token names the key by that.
	ProofKey         crypto.Signer
	ProofCertificate *x509.Certificate

	// CardID and CardVersion name an Information Card. Pseudonym, in base64,
	// stands for the site when AppliesTo does not name it.
	CardID      string
	CardVersion int
	Pseudonym   string
	// DisplayLanguage, such as "en", asks for [Token.Display].
	DisplayLanguage string
}

// Issue requests a token. The service's refusal is a [*Fault].
func (c *Client) Issue(ctx context.Context, request Request) (*Token, error) {
	token, err := c.issue(ctx, request)
	return token, prefixed(err)
}

func (c *Client) issue(ctx context.Context, request Request) (*Token, error) {
	token := &Token{KeyType: cmp.Or(request.KeyType, proofkeys.Symmetric)}
	rst := trustmsg.Request{
		Dialect:         c.dialect(),
		Type:            "Issue",
		TokenType:       request.TokenType,
		AppliesTo:       trustmsg.Scope{Address: request.AppliesTo, Certificate: request.AppliesToCertificate},
		Claims:          request.Claims,
		KeyType:         c.dialect().KeyTypeURI(token.KeyType),
		Card:            trustmsg.CardReference{ID: request.CardID, Version: request.CardVersion},
		DisplayLanguage: request.DisplayLanguage,
	}
	var err error
	if rst.Pseudonym, err = xmltree.DecodeBase64(request.Pseudonym); err != nil {
		return nil, errors.New("the pseudonym is not base64")
	}
	if request.Lifetime != 0 {
		rst.Lifetime = trustmsg.Lifetime{Created: c.now(), Expires: c.now().Add(request.Lifetime)}
	}
	if err := token.offerKey(request, &rst); err != nil {
		return nil, err
	}
	action := rst.Dialect.URI("RST/Issue")
	envelope, security, err := c.newMessage(action, rst.Element())
	if err == nil && token.PrivateKey != nil {
		err = security.Sign(xmldsig.Signer{Key: token.PrivateKey, KeyInfo: rst.UseKey}, proofSignatureID)
	}
	if err != nil {
		return nil, err
	}
	body, err := c.send(ctx, action, envelope)
	if err != nil {
		return nil, err
	}
	rstr, err := trustmsg.ReadResponse(body)
	if err == nil {
		err = token.accept(rst, rstr)
	}
	if err != nil {
		return nil, err
	}
	return token, nil
}

// offerKey puts the requester's part of the proof key in rst.
func (t *Token) offerKey(request Request, rst *trustmsg.Request) (err error) {
	switch t.KeyType {
	case proofkeys.Bearer:
	case proofkeys.Symmetric:
		rst.KeySize = symmetricKeyBits
		if !request.NoEntropy {
			rst.Entropy = make([]byte, symmetricKeyBits/8)
			rand.Read(rst.Entropy)
		}
	case proofkeys.Asymmetric:
		if t.PrivateKey = request.ProofKey; t.PrivateKey == nil {
			if t.PrivateKey, err = rsa.GenerateKey(rand.Reader, 2048); err != nil {
				return err
			}
		}
		key := proofkeys.FromPublicKey(t.PrivateKey.Public())
		if request.ProofCertificate != nil {
			if !key.Equal(proofkeys.FromCertificate(request.ProofCertificate)) {
				return errors.New("ProofCertificate is not the certificate of ProofKey")
			}
			key = proofkeys.FromCertificate(request.ProofCertificate)
		}
		rst.UseKeySig = "#" + proofSignatureID
		rst.UseKey, err = keyinfo.Write(key, nil)
	default:
		err = fmt.Errorf("unknown key type %q", t.KeyType)
	}
	return err
}

// accept takes the token, and the issuer's part of the proof key, from rstr.
func (t *Token) accept(rst trustmsg.Request, rstr trustmsg.Response) (err error) {
	if rstr.KeyType != "" && trustmsg.KeyTypeOf(rstr.KeyType) != t.KeyType {
		return fmt.Errorf("asked for a %s token, and the service answered with the key type %.120q", t.KeyType, rstr.KeyType)
	}
	t.Type = cmp.Or(rstr.TokenType, rst.TokenType)
	t.Created, t.Expires = rstr.Lifetime.Created, rstr.Lifetime.Expires
	if t.KeyType == proofkeys.Symmetric {
		if t.Secret, err = symmetricKey(rst, rstr); err != nil {
			return err
		}
	}
	for _, claim := range rstr.Display.Claims {
		t.Display = append(t.Display, DisplayClaim(claim))
	}
	if rstr.Reference != nil {
		t.reference = xmltree.Detach(rstr.Reference)
	}
	t.XML, err = xmltree.Marshal(xmltree.Extract(rstr.Token))
	return err
}

func symmetricKey(rst trustmsg.Request, rstr trustmsg.Response) ([]byte, error) {
	bits := cmp.Or(rstr.KeySize, rst.KeySize)
	switch {
	case rstr.Secret != nil:
		return rstr.Secret, nil
	case rst.Entropy == nil:
		return nil, errors.New("the service sent no symmetric key")
	case rstr.Entropy == nil:
		return rst.Entropy, nil
	case bits < 128 || bits > 1024 || bits%8 != 0:
		return nil, fmt.Errorf("the service computed a key of %d bits, expected 128 to 1024", bits)
	}
	return proofkeys.PSHA1(rst.Entropy, rstr.Entropy, bits/8), nil
}
