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
	"example.com/cardbridge/internal/wire/trustmsg"
	"example.com/cardbridge/internal/xml/keyinfo"
	"example.com/cardbridge/internal/xml/xmltree"
	"example.com/cardbridge/proofkeys"
	"example.com/cardbridge/tokens"
)

const symmetricKeyBits = 256

// A Request asks for a token. A zero field leaves the choice to the service.
type Request struct {
	// AppliesTo is the relying party's name, and AppliesToCertificate the key to
	// encrypt the token to.
	AppliesTo            string
	AppliesToCertificate *x509.Certificate

	TokenType tokens.Type
	// Claims is nil to leave the choice to the service, and empty to ask for none.
	Claims   []claims.Request
	Lifetime time.Duration

	// NoRenewal asks for a token that cannot be renewed, and RenewAfterExpiry for
	// one that can be even when it has expired.
	NoRenewal, RenewAfterExpiry bool

	// ActAs or OnBehalfOf asks for a token about the subject of another. With
	// ActAs, the new token names the caller as a delegate.
	ActAs, OnBehalfOf *Token

	// KeyType is symmetric when empty, as in the protocol, but bearer for a JWT.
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
	issued, err := c.IssueBatch(ctx, request)
	if err != nil {
		return nil, err
	}
	return issued[0], nil
}

// IssueBatch requests several tokens in one message. It returns all or none.
func (c *Client) IssueBatch(ctx context.Context, requests ...Request) ([]*Token, error) {
	var issued []*Token
	var calls []call
	var generated crypto.Signer
	for _, request := range requests {
		token := &Token{KeyType: cmp.Or(request.KeyType, proofkeys.Symmetric)}
		if request.KeyType == "" && request.TokenType == tokens.TypeJWT {
			token.KeyType = proofkeys.Bearer
		}
		generates := request.ProofKey == nil && token.KeyType == proofkeys.Asymmetric
		if generates {
			// The batch shares one new key, because a service limits the signatures in a message.
			request.ProofKey = generated
		}
		rst, err := c.newRequest(trustmsg.Issue, request)
		if err == nil {
			err = token.offerKey(request, &rst)
		}
		if err != nil {
			return nil, prefixed(err)
		}
		if generates {
			generated = token.PrivateKey
		}
		issued = append(issued, token)
		calls = append(calls, call{rst: rst, key: token.PrivateKey})
	}
	responses, err := c.exchange(ctx, calls...)
	for i := 0; err == nil && i < len(issued); i++ {
		err = issued[i].accept(calls[i].rst, responses[i])
	}
	if err != nil {
		return nil, prefixed(err)
	}
	return issued, nil
}

// newRequest translates all of request but its proof key.
func (c *Client) newRequest(requestType trustmsg.RequestType, request Request) (rst trustmsg.Request, err error) {
	rst = trustmsg.Request{
		Dialect:          c.dialect(),
		Type:             requestType,
		TokenType:        request.TokenType,
		AppliesTo:        trustmsg.Scope{Address: request.AppliesTo, Certificate: request.AppliesToCertificate},
		Claims:           request.Claims,
		NoRenewal:        request.NoRenewal,
		RenewAfterExpiry: request.RenewAfterExpiry,
		Card:             trustmsg.CardReference{ID: request.CardID, Version: request.CardVersion},
		DisplayLanguage:  request.DisplayLanguage,
	}
	if request.Lifetime != 0 {
		rst.Lifetime = trustmsg.Lifetime{Created: c.now(), Expires: c.now().Add(request.Lifetime)}
	}
	rst.Pseudonym, err = xmltree.DecodeBase64(request.Pseudonym)
	if err != nil {
		return rst, errors.New("the pseudonym is not base64")
	}
	rst.ActAs, err = request.ActAs.element()
	if err != nil {
		return rst, err
	}
	rst.OnBehalfOf, err = request.OnBehalfOf.element()
	return rst, err
}

// offerKey puts the requester's part of the proof key in rst.
func (t *Token) offerKey(request Request, rst *trustmsg.Request) (err error) {
	rst.KeyType = rst.Dialect.KeyTypeURI(t.KeyType)
	switch t.KeyType {
	case proofkeys.Bearer:
	case proofkeys.Symmetric:
		rst.KeySize = symmetricKeyBits
		if !request.NoEntropy {
			rst.Entropy = make([]byte, symmetricKeyBits/8)
			rand.Read(rst.Entropy)
		}
	case proofkeys.Asymmetric:
		t.PrivateKey = request.ProofKey
		if t.PrivateKey == nil {
			t.PrivateKey, err = rsa.GenerateKey(rand.Reader, 2048)
			if err != nil {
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
		rst.UseKey, err = keyinfo.Write(key, nil)
	default:
		err = fmt.Errorf("unknown key type %q", t.KeyType)
	}
	return err
}

// accept takes the token, and the issuer's part of the proof key, from rstr.
func (t *Token) accept(rst trustmsg.Request, rstr trustmsg.Response) (err error) {
	if rstr.Token == nil {
		return errors.New("the service's answer has no <RequestedSecurityToken>")
	}
	if rstr.KeyType != "" && trustmsg.KeyTypeOf(rstr.KeyType) != t.KeyType {
		return fmt.Errorf("asked for a %s token, and the service answered with the key type %.120q",
			t.KeyType, rstr.KeyType)
	}
	t.Type = cmp.Or(rstr.TokenType, rst.TokenType)
	t.Created = rstr.Lifetime.Created
	t.Expires = rstr.Lifetime.Expires
	if t.KeyType == proofkeys.Symmetric {
		t.Secret, err = symmetricKey(rst, rstr)
		if err != nil {
			return err
		}
	}
	for _, claim := range rstr.Display.Claims {
		t.Display = append(t.Display, DisplayClaim(claim))
	}
	if rstr.Reference != nil {
		t.ID = trustmsg.ReferencedID(rstr.Reference)
		t.reference = xmltree.Detach(rstr.Reference)
	}
	return t.setContent(rstr.Token)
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
