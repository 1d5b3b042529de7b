package issuer

import (
	"cmp"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/hex"
	"slices"
	"strings"
	"time"

	"example.com/cardbridge/claims"
	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/wire/convert"
	"example.com/cardbridge/internal/xml/xmltree"
	"example.com/cardbridge/tokens"
)

const (
	// deliveryWindow is the time that a browser has to hand a token on.
	deliveryWindow = 5 * time.Minute
	windowsAccount = "http://schemas.microsoft.com/ws/2008/06/identity/claims/windowsaccountname"
)

// A Delivery ties a token to one sign-in at one address (X.1141 §11.4.1.4.2).
type Delivery struct {
	Recipient, InResponseTo string
	SessionIndex            string
	SessionEnd              time.Time
	// NameFormat and NameQualifier are those of a NameIDPolicy.
	NameFormat, NameQualifier string
	// Transient, if not empty, is the transient name that this sign-in already has there.
	Transient string
	// Subject, if it has a value, is whom the token must be about.
	Subject tokens.NameID
	// Class, if not empty, is the context class to state instead of the sign-in's own.
	Class string
}

// Class returns the SAML 2.0 context class of the way in which a principal signed in.
func Class(principal model.Principal) string {
	var method string
	if all := authentications(Request{Principal: principal}); len(all) > 0 {
		method = all[0].Method
	}
	return convert.Method(method, tokens.SAML20)
}

func isUnspecified(format string) bool {
	return format == "" || strings.HasSuffix(format, ":nameid-format:unspecified")
}

func (d Delivery) format(party model.RelyingParty) string {
	if format := cmp.Or(d.NameFormat, d.Subject.Format); !isUnspecified(format) {
		return format
	}
	return cmp.Or(party.NameFormat, tokens.FormatUnspecified)
}

func (i Issuer) nameFor(d Delivery, format string, principal model.Principal, party model.RelyingParty) (tokens.NameID, error) {
	name, err := i.Name(format, principal, party)
	if format == tokens.FormatTransient {
		name.Value = cmp.Or(d.Transient, name.Value)
	}
	return name, err
}

// IsSubject reports whether principal is the one whom d asks for. The token's name must be that very
// one, unless a NameIDPolicy asks for another kind (X.1141 §8.2.4.4).
func (i Issuer) IsSubject(d Delivery, principal model.Principal, party model.RelyingParty) bool {
	wanted := d.Subject
	if wanted.Value == "" {
		return true
	}
	format := d.format(party)
	if !isUnspecified(wanted.Format) {
		format = wanted.Format
	} else if !isUnspecified(d.NameFormat) {
		format = tokens.FormatUnspecified
	}
	name, err := i.nameFor(d, format, principal, party)
	return err == nil && name.Value == wanted.Value && i.Qualifies(wanted, party)
}

// Qualifies is false for a name that says it is another issuer's, or another relying party's.
func (i Issuer) Qualifies(name tokens.NameID, party model.RelyingParty) bool {
	return cmp.Or(name.NameQualifier, i.Settings.EntityID) == i.Settings.EntityID &&
		model.EntityKey(cmp.Or(name.SPNameQualifier, party.EntityID)) == model.EntityKey(party.EntityID)
}

func (i Issuer) deliver(grant *Grant, a *tokens.Assertion, request Request) (err error) {
	d := *request.Delivery
	format := d.format(grant.Party)
	if grant.EncryptName = format == tokens.FormatEncrypted; grant.EncryptName {
		format = tokens.FormatPersistent
	}
	switch {
	case grant.EncryptName && grant.Recipient == nil:
		return Refuse(InvalidName, "An encrypted name needs an encryption certificate for this service.")
	case d.NameQualifier != "" && model.EntityKey(d.NameQualifier) != model.EntityKey(grant.Party.EntityID):
		return Refuse(InvalidName, "A service can ask only for the names that it knows people by itself.")
	case format != tokens.FormatUnspecified:
		if a.Subject.Name, err = i.nameFor(d, format, request.Principal, grant.Party); err != nil {
			return err
		}
	}
	a.Subject.Name.SPNameQualifier = cmp.Or(d.NameQualifier, a.Subject.Name.SPNameQualifier)
	authentication := tokens.Authentication{Instant: request.Principal.Instant}
	if len(a.Authentications) > 0 {
		authentication = a.Authentications[0]
	}
	authentication.Method = cmp.Or(d.Class, authentication.Method)
	if a.Version == tokens.SAML20 {
		confirmation := &a.Subject.Confirmations[0]
		confirmation.Recipient, confirmation.InResponseTo = d.Recipient, d.InResponseTo
		confirmation.NotOnOrAfter = earlier(a.Conditions.NotOnOrAfter, a.IssueInstant.Add(deliveryWindow))
		authentication.SessionIndex, authentication.SessionNotOnOrAfter = d.SessionIndex, d.SessionEnd
	}
	a.Authentications = []tokens.Authentication{authentication}
	return nil
}

// Name returns the principal's name at a relying party, in a format of X.1141 §8.7.3. One that
// repeats a claim is given only if that claim is on the release list.
func (i Issuer) Name(format string, principal model.Principal, party model.RelyingParty) (tokens.NameID, error) {
	name := tokens.NameID{Format: format}
	claimType := map[string]string{tokens.FormatEmail: claims.EmailAddress, tokens.FormatWindows: windowsAccount, tokens.FormatKerberos: claims.UPN}[format]
	switch {
	case format == tokens.FormatUnspecified:
		name.Value = principal.Name
	case format == tokens.FormatPersistent:
		mac := hmac.New(sha256.New, i.PPIDSecret)
		mac.Write([]byte(principal.UserID + "\x00persistent " + model.EntityKey(party.EntityID)))
		// In one letter case, since many services fold it.
		name.Value, name.NameQualifier, name.SPNameQualifier = hex.EncodeToString(mac.Sum(nil)), i.Settings.EntityID, party.EntityID
		if i.Pairwise != nil {
			return i.Pairwise(principal.UserID, party, name)
		}
	case format == tokens.FormatTransient:
		name.Value, name.NameQualifier, name.SPNameQualifier = xmltree.NewID(), i.Settings.EntityID, party.EntityID
	case format == tokens.FormatX509 && principal.Certificate != nil:
		name.Value = principal.Certificate.Subject.String()
	case claimType != "" && !slices.Contains(party.Released(), claimType):
		return name, Refuse(InvalidName, "This service asks for a name in the format %s, and may not get the claim %s.", format, claims.ShortName(claimType))
	case claimType != "":
		name.Value = principal.Claims.First(claimType)
	}
	if name.Value == "" {
		return name, Refuse(InvalidName, "There is no name for this sign-in in the format %.200q.", format)
	}
	return name, nil
}
