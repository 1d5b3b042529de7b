// Package convert fits an assertion to another format, and says what that
// format cannot carry.
package convert

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"example.com/cardbridge/claims"
	"example.com/cardbridge/internal/wire/jwt"
	"example.com/cardbridge/internal/wire/saml"
	"example.com/cardbridge/internal/xml/xmltree"
	"example.com/cardbridge/proofkeys"
	"example.com/cardbridge/tokens"
)

type converter struct {
	tokens.Assertion
	lost []string
}

// To returns a in the format version, with a line for each thing that it lost.
// It fails if someone could present the result who could not present a.
func To(a tokens.Assertion, version tokens.Version) (converted tokens.Assertion, lost []string, err error) {
	c := converter{Assertion: a}
	c.Version = version
	c.Claims = a.Claims.Clone()
	c.Subject.Name.Format = currentFormat(a.Subject.Name.Format)
	c.Subject.Confirmations = slices.Clone(a.Subject.Confirmations)
	c.fitAuthentications()
	if version == tokens.SAML20 {
		c.toSAML20()
	} else {
		c.dropWhatOnlySAML20Has()
	}
	switch version {
	case tokens.SAML11:
		err = c.toSAML11()
	case tokens.JWT:
		err = c.toJWT()
	}
	return c.Assertion, c.lost, err
}

func (c *converter) noteLossIf(lost bool, format string, args ...any) {
	if lost {
		c.lost = append(c.lost, fmt.Sprintf(format, args...))
	}
}

// currentFormat replaces the formats that SAML 1.1 deprecated (Subject-based Profiles §2.3).
func currentFormat(format string) string {
	if kind, deprecated := strings.CutPrefix(format, "urn:oasis:names:tc:SAML:1.0:assertion#"); deprecated {
		return "urn:oasis:names:tc:SAML:1.1:nameid-format:" + kind
	}
	return format
}

func (c *converter) fitAuthentications() {
	c.Authentications = slices.Clone(c.Authentications)
	for i := range c.Authentications {
		a := &c.Authentications[i]
		a.Method = Method(a.Method, c.Version)
		// A JWT's acr may be any text. .NET refuses a SAML token with such a method (IDX13300).
		if c.Version != tokens.JWT && !isAbsoluteURI(a.Method) {
			c.noteLossIf(true, "the authentication method %.200q, which is no URI", a.Method)
			a.Method = Method("", c.Version)
		}
		if a.Instant.IsZero() {
			a.Instant = c.IssueInstant
		}
		if c.Version != tokens.SAML20 {
			c.noteLossIf(a.SessionIndex != "" || !a.SessionNotOnOrAfter.IsZero(), "the session's index and end")
			a.SessionIndex = ""
			a.SessionNotOnOrAfter = time.Time{}
		}
	}
}

func (c *converter) toSAML20() {
	for i := range c.Subject.Confirmations {
		confirmation := &c.Subject.Confirmations[i]
		if confirmation.Method == tokens.Bearer && confirmation.NotOnOrAfter.IsZero() {
			confirmation.NotOnOrAfter = c.Conditions.NotOnOrAfter
		}
	}
	c.dropUnwritableClaims()
}

func (c *converter) dropWhatOnlySAML20Has() {
	c.noteLossIf(c.Conditions.Proxy != nil, "the ProxyRestriction")
	c.noteLossIf(c.Subject.Name.SPNameQualifier != "", "the name's SPNameQualifier")
	c.noteLossIf(c.Subject.Name.SPProvidedID != "", "the name's SPProvidedID")
	c.Conditions.Proxy = nil
	c.Subject.Name.SPNameQualifier = ""
	c.Subject.Name.SPProvidedID = ""
	c.Authentications = slices.Clone(c.Authentications)
	for i, authentication := range c.Authentications {
		c.noteLossIf(len(authentication.Authorities) > 0, "the authorities that took part in the sign-in")
		c.Authentications[i].Authorities = nil
	}
	if len(c.Subject.Confirmations) == 0 {
		return
	}
	first := c.Subject.Confirmations[0]
	c.noteLossIf(len(c.Subject.Confirmations) > 1, "all subject confirmations but the first")
	c.noteLossIf(first.Recipient+first.InResponseTo+first.Address != "",
		"the confirmation's Recipient, InResponseTo and Address")
	c.Subject.Confirmations = []tokens.Confirmation{{Method: first.Method, Key: first.Key}}

	// Other formats have no period on a confirmation, so it narrows the period of the whole token.
	if first.NotBefore.After(c.Conditions.NotBefore) {
		c.Conditions.NotBefore = first.NotBefore
	}
	end := c.Conditions.NotOnOrAfter
	if !first.NotOnOrAfter.IsZero() && (end.IsZero() || first.NotOnOrAfter.Before(end)) {
		c.Conditions.NotOnOrAfter = first.NotOnOrAfter
	}
}

func (c *converter) toSAML11() error {
	if c.Subject.Name.Value == "" && len(c.Subject.Confirmations) == 0 {
		return errors.New("a SAML 1.1 subject needs a name or a confirmation")
	}
	c.noteLossIf(len(c.Conditions.Delegates) > 0,
		"the delegation condition; the delegates are named in the actor claim")
	if err := saml.LowerDelegates(&c.Assertion); err != nil {
		return err
	}
	c.dropClaims("which has no value", func(_ string, values []string) bool { return len(values) == 0 })
	c.dropUnwritableClaims()
	return nil
}

// dropUnwritableClaims removes claims that XML cannot hold, which can come from a JWT.
func (c *converter) dropUnwritableClaims() {
	c.dropClaims("which XML cannot hold", func(claimType string, values []string) bool {
		return xmltree.Trim(claimType) == "" || xmltree.CheckText(claimType+strings.Join(values, " ")) != nil
	})
}

func (c *converter) dropClaims(why string, drop func(claimType string, values []string) bool) {
	var kept claims.Set
	for claimType, values := range c.Claims.All() {
		if drop(claimType, values) {
			c.noteLossIf(true, "the claim %.200q, %s", claimType, why)
		} else {
			kept.Add(claimType, values...)
		}
	}
	c.Claims = kept
}

// fitsJWT reports whether a JWT can express a confirmation: as a bearer token, or with a public key in cnf.
func fitsJWT(c tokens.Confirmation) bool {
	return c.Method == tokens.Bearer || c.Method == tokens.HolderOfKey && c.Key.Public() != nil
}

func (c *converter) toJWT() error {
	// A JWT without a cnf claim is a bearer token, so any other kind of confirmation would be lost.
	if len(c.Subject.Confirmations) == 0 || !fitsJWT(c.Subject.Confirmations[0]) {
		return fmt.Errorf("a JWT is either %s or bound to a public key, and this token is neither", proofkeys.Bearer)
	}
	if restrictions := c.Conditions.AudienceRestrictions; len(restrictions) > 0 {
		common := slices.DeleteFunc(slices.Clone(restrictions[0]), func(audience string) bool {
			lacksIt := func(other []string) bool { return !slices.Contains(other, audience) }
			return slices.ContainsFunc(restrictions[1:], lacksIt)
		})
		if len(common) == 0 {
			return errors.New("the token's audience restrictions have no audience in common, " +
				"and a JWT has only one list")
		}
		c.Conditions.AudienceRestrictions = [][]string{common}
	}
	name := c.Subject.Name
	hasFormat := name.Format != "" && name.Format != tokens.FormatUnspecified
	c.noteLossIf(hasFormat || name.NameQualifier != "", "the name's format and qualifier")
	c.noteLossIf(c.Conditions.OneTimeUse, "the OneTimeUse condition")
	c.noteLossIf(len(c.Authentications) > 1, "all authentication statements but the first")
	c.noteLossIf(len(c.Decisions) > 0, "the authorization decisions")
	c.Decisions = nil
	c.dropClaims("whose name is reserved", func(claimType string, _ []string) bool { return jwt.IsReserved(claimType) })
	return nil
}
