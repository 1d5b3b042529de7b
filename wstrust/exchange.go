package wstrust

import (
	"context"
	"crypto"
	"crypto/x509"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strconv"

	"github.com/beevik/etree"

	"example.com/cardbridge/internal/wire/soap"
	"example.com/cardbridge/internal/wire/trustmsg"
	"example.com/cardbridge/internal/wire/wssec"
	"example.com/cardbridge/internal/xml/keyinfo"
	"example.com/cardbridge/internal/xml/ns"
	"example.com/cardbridge/internal/xml/xmldsig"
	"example.com/cardbridge/internal/xml/xmltree"
	"example.com/cardbridge/proofkeys"
)

// A call is one request of a message.
type call struct {
	rst trustmsg.Request
	// key is the one in UseKey, and targetKey that of the token in question. Either may be nil.
	key, targetKey crypto.Signer
}

// signers are the distinct keys that sign a message.
type signers []crypto.Signer

// add returns the Id of key's signature, or "" for nil.
func (s *signers) add(key crypto.Signer) string {
	if key == nil {
		return ""
	}
	public := proofkeys.FromPublicKey(key.Public())
	i := slices.IndexFunc(*s, func(other crypto.Signer) bool {
		return public.Equal(proofkeys.FromPublicKey(other.Public()))
	})
	if i < 0 {
		i = len(*s)
		*s = append(*s, key)
	}
	return "proof" + strconv.Itoa(i)
}

func (s *signers) sign(security *wssec.Builder) error {
	for _, key := range *s {
		keyInfo, err := keyinfo.Write(proofkeys.FromPublicKey(key.Public()), nil)
		if err == nil {
			err = security.Sign(xmldsig.Signer{Key: key, KeyInfo: keyInfo}, s.add(key))
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// exchange sends calls of one type in one message, and returns a response for each.
func (c *Client) exchange(ctx context.Context, calls ...call) ([]trustmsg.Response, error) {
	if len(calls) == 0 {
		return nil, errors.New("there is nothing to ask for")
	}
	var requests []trustmsg.Request
	var keys signers
	for _, call := range calls {
		keys.add(call.targetKey)
		if id := keys.add(call.key); id != "" {
			call.rst.UseKeySig = "#" + id
		}
		requests = append(requests, call.rst)
	}
	first := requests[0]
	action := first.Dialect.RequestAction(first.Type, len(requests) > 1)
	body := first.Element()
	if len(requests) > 1 {
		body = trustmsg.Batch(requests)
	}
	envelope := c.newMessage(action, body)
	header := http.Header{}
	security := wssec.Add(envelope, c.now())
	if err := c.authenticate(ctx, security, header); err != nil {
		return nil, err
	}
	if err := keys.sign(security); err != nil {
		return nil, err
	}
	reply, err := c.send(ctx, action, envelope, header)
	if err != nil {
		return nil, err
	}
	responses, err := trustmsg.ReadResponses(reply)
	if err == nil && len(responses) != len(calls) {
		err = fmt.Errorf("the service gave %d answers to %d requests", len(responses), len(calls))
	}
	return responses, err
}

func (c *Client) newMessage(action string, body *etree.Element) *soap.Envelope {
	version := ns.SOAP12
	if c.SOAP11 {
		version = ns.SOAP11
	}
	envelope := soap.New(version)
	envelope.Body.AddChild(body)
	envelope.SetAddressing(soap.Addressing{Version: ns.WSA, Action: action, MessageID: xmltree.NewUUID(), To: c.URL})
	return envelope
}

func (c *Client) authenticate(ctx context.Context, security *wssec.Builder, header http.Header) error {
	if c.Username != "" && c.Digest {
		security.AddDigest(c.Username, c.Password, c.now())
	} else if c.Username != "" {
		security.AddUsername(c.Username, c.Password)
	}
	if c.Kerberos != nil {
		if err := c.addTicket(ctx, security, header); err != nil {
			return err
		}
	}
	if c.Token != nil {
		if err := c.Token.addTo(security); err != nil {
			return err
		}
	}
	if c.Certificate == nil {
		return nil
	}
	key, ok := c.Certificate.PrivateKey.(crypto.Signer)
	if !ok || len(c.Certificate.Certificate) == 0 {
		return errors.New("the client's Certificate lacks a certificate or a signing key")
	}
	certificate, err := x509.ParseCertificate(c.Certificate.Certificate[0])
	if err != nil {
		return err
	}
	return security.Sign(xmldsig.Signer{Key: key, KeyInfo: security.AddCertificate(certificate)}, "")
}

func (c *Client) addTicket(ctx context.Context, security *wssec.Builder, header http.Header) error {
	address, err := url.Parse(c.URL)
	if err != nil {
		return err
	}
	ticket, err := c.Kerberos(ctx, address.Hostname())
	if err != nil {
		return fmt.Errorf("getting a Kerberos ticket: %w", err)
	}
	if c.Negotiate {
		header.Set("Authorization", "Negotiate "+xmltree.EncodeBase64(ticket))
	} else {
		security.AddKerberos(ticket)
	}
	return nil
}
