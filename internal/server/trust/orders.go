package trust

import (
	"github.com/beevik/etree"

	"example.com/cardbridge/internal/core/issuer"
	"example.com/cardbridge/internal/core/refusal"
	"example.com/cardbridge/internal/service/issuing"
	"example.com/cardbridge/internal/wire/trustmsg"
	"example.com/cardbridge/internal/wire/wssec"
	"example.com/cardbridge/internal/xml/keyinfo"
	"example.com/cardbridge/internal/xml/ns"
	"example.com/cardbridge/internal/xml/xmltree"
)

// operations translate each type of request into an order for package issuing.
var operations = map[trustmsg.RequestType]func(*exchange, trustmsg.Request) (issuing.Order, error){
	trustmsg.Issue:    (*exchange).issueOrder,
	trustmsg.Validate: (*exchange).validateOrder,
	trustmsg.Renew:    (*exchange).renewOrder,
	trustmsg.Cancel:   (*exchange).cancelOrder,
}

func (x *exchange) issueOrder(rst trustmsg.Request) (issuing.Order, error) {
	terms, err := x.terms(rst)
	if err != nil {
		return nil, err
	}
	order := issuing.Issue{Caller: x.caller, Terms: terms, CardID: rst.Card.ID, CardVersion: rst.Card.Version}
	switch {
	case rst.ActAs != nil:
		order.For, err = x.subject(issuer.ActAs, rst.ActAs)
	case rst.OnBehalfOf != nil:
		order.For, err = x.subject(issuer.OnBehalfOf, rst.OnBehalfOf)
	}
	return order, err
}

// subject reads whom the caller acts for: a token, or a name with its password.
func (x *exchange) subject(mode issuer.Mode, content *etree.Element) (*issuing.Subject, error) {
	if !ns.WSSE.Is(content, "UsernameToken") {
		return &issuing.Subject{Mode: mode, Token: standalone(content)}, nil
	}
	var r xmltree.Reader
	username := wssec.ReadUsername(&r, content)
	if r.Err() != nil {
		return nil, refusal.Wrap(refusal.BadMessage, r.Err())
	}
	login, err := x.login(username)
	return &issuing.Subject{Mode: mode, Login: &login}, err
}

// validateOrder asks for the status of a token or of someone's credential. Given a token type, it converts it.
func (x *exchange) validateOrder(rst trustmsg.Request) (issuing.Order, error) {
	statusOnly := rst.TokenType == "" || trustmsg.NameOf(string(rst.TokenType)) == "RSTR/Status"
	check := issuing.CheckCredential{Caller: x.caller, AppliesTo: rst.AppliesTo.Address}
	if keyinfo.IsCertificateToken(rst.Target) {
		if !statusOnly {
			return nil, refusal.New(refusal.InvalidRequest,
				"A certificate is public, so it gets no token. Leave out the TokenType to ask for its status.")
		}
		key, err := keyinfo.ReadBinaryToken(rst.Target)
		check.Certificate = key.Certificate()
		return check, refusal.Wrap(refusal.BadMessage, err)
	}
	target, err := x.subject(issuer.OnBehalfOf, rst.Target)
	switch {
	case err != nil:
		return nil, err
	case statusOnly && target.Login != nil:
		check.Login = *target.Login
		return check, nil
	case statusOnly:
		return issuing.Validate{Caller: x.caller, Token: target.Token, AppliesTo: rst.AppliesTo.Address}, nil
	}
	terms, err := x.terms(rst)
	return issuing.Convert{Caller: x.caller, Terms: terms, Token: target.Token, Login: target.Login}, err
}

func (x *exchange) renewOrder(rst trustmsg.Request) (issuing.Order, error) {
	terms, err := x.terms(rst)
	return issuing.Renew{Caller: x.caller, Terms: terms, Token: standalone(rst.Target)}, err
}

func (x *exchange) cancelOrder(rst trustmsg.Request) (issuing.Order, error) {
	return issuing.Cancel{Caller: x.caller, Token: standalone(rst.Target), ID: trustmsg.ReferencedID(rst.Target)}, nil
}

func (x *exchange) terms(rst trustmsg.Request) (issuing.Terms, error) {
	key, err := x.keyRequest(rst)
	terms := issuer.Terms{
		AppliesTo:            rst.AppliesTo.Address,
		AppliesToCertificate: rst.AppliesTo.Certificate,
		TokenType:            rst.TokenType,
		Claims:               rst.Claims,
		Created:              rst.Lifetime.Created,
		Expires:              rst.Lifetime.Expires,
		Key:                  key,
		NoRenewal:            rst.NoRenewal,
		RenewAfterExpiry:     rst.RenewAfterExpiry,
		Pseudonym:            rst.Pseudonym,
	}
	return issuing.Terms{Terms: terms, Cipher: rst.EncryptionAlgorithm, KeyTransport: rst.KeyWrapAlgorithm}, err
}

// standalone returns a token of the request as a document of its own.
func standalone(token *etree.Element) []byte {
	data, _ := xmltree.Marshal(xmltree.Extract(token)) // It was parsed, so it can be written.
	return data
}

// operationOf names a request for the log.
func operationOf(rst trustmsg.Request) string {
	switch {
	case rst.ActAs != nil:
		return string(issuer.ActAs)
	case rst.OnBehalfOf != nil:
		return string(issuer.OnBehalfOf)
	case operations[rst.Type] == nil:
		return ""
	}
	return string(rst.Type)
}
