package cards

import (
	"github.com/beevik/etree"

	"example.com/cardbridge/internal/wire/trustmsg"
	"example.com/cardbridge/internal/xml/ns"
	"example.com/cardbridge/internal/xml/xmltree"
	"example.com/cardbridge/tokens"
)

type reader struct{ xmltree.Reader }

func (r *reader) text(parent *etree.Element, local string) string {
	return r.Text(r.Optional(parent, ns.IC, local))
}

// card reads an ic:InformationCard, or the same children in a backup.
func (r *reader) card(e *etree.Element) Card {
	reference := r.Required(e, ns.IC, "InformationCardReference")
	version := r.Required(reference, ns.IC, "CardVersion")
	image := r.Optional(e, ns.IC, "CardImage")
	privacy := r.Optional(e, ns.IC, "PrivacyNotice")
	c := Card{
		ID:                   r.text(reference, "CardId"),
		Version:              r.Number(version, r.Text(version)),
		Name:                 r.text(e, "CardName"),
		Image:                Image{r.Attr(image, "MimeType"), r.Base64(image)},
		Language:             ns.XML.Attr(e, "lang"),
		Issuer:               r.text(e, "Issuer"),
		Issued:               r.Time(r.Required(e, ns.IC, "TimeIssued")),
		Expires:              r.Time(r.Optional(e, ns.IC, "TimeExpires")),
		AppliesTo:            r.appliesTo(r.Optional(e, ns.IC, "RequireAppliesTo")),
		PrivacyURL:           r.Text(privacy),
		NeedsSiteCertificate: r.Optional(e, ns.IC07, "RequireStrongRecipientIdentity") != nil,
	}
	if text := xmltree.Attr(privacy, "Version"); text != "" {
		c.PrivacyVersion = r.Number(privacy, text)
	}
	for _, service := range ns.IC.All(r.Optional(e, ns.IC, "TokenServiceList"), "TokenService") {
		c.Services = append(c.Services, r.service(service))
	}
	for _, tokenType := range xmltree.Children(r.Required(e, ns.IC, "SupportedTokenTypeList")) {
		c.TokenTypes = append(c.TokenTypes, tokens.Type(r.Text(tokenType)))
	}
	for _, claim := range ns.IC.All(r.Required(e, ns.IC, "SupportedClaimTypeList"), "SupportedClaimType") {
		c.Claims = append(c.Claims, ClaimType{
			URI:         r.Attr(claim, "Uri"),
			DisplayTag:  r.text(claim, "DisplayTag"),
			Description: r.text(claim, "Description"),
		})
	}
	for _, entry := range ns.IC07.All(r.Optional(e, ns.IC07, "IssuerInformation"), "IssuerInformationEntry") {
		c.IssuerDetails = append(c.IssuerDetails, Detail{
			Name:  r.Text(r.Required(entry, ns.IC07, "EntryName")),
			Value: r.Text(r.Required(entry, ns.IC07, "EntryValue")),
		})
	}
	r.Fail(c.validate())
	return c
}

func (r *reader) appliesTo(e *etree.Element) AppliesTo {
	switch {
	case e == nil:
		return AppliesToNever
	case r.BoolAttr(e, "Optional"):
		return AppliesToOptional
	}
	return AppliesToRequired
}

func (r *reader) service(e *etree.Element) Service {
	reference := r.Required(e, ns.WSA, "EndpointReference")
	s := Service{
		Address:     r.Text(r.Required(reference, ns.WSA, "Address")),
		Certificate: trustmsg.ReadIdentity(&r.Reader, reference),
		Credential:  r.credential(r.Required(e, ns.IC, "UserCredential")),
	}
	metadata := r.Optional(r.Optional(reference, ns.WSA, "Metadata"), ns.MEX, "Metadata")
	for _, section := range ns.MEX.All(metadata, "MetadataSection") {
		if address := r.Optional(r.Optional(section, ns.MEX, "MetadataReference"), ns.WSA, "Address"); address != nil {
			s.MetadataAddress = r.Text(address)
		}
	}
	return s
}

func (r *reader) credential(e *etree.Element) Credential {
	c := Credential{Hint: r.text(e, "DisplayCredentialHint")}
	for _, child := range xmltree.Children(e) {
		switch {
		case ns.IC.Is(child, "DisplayCredentialHint"):
		case c.Kind != "":
			r.Failf("<UserCredential> holds more than one credential")
		case ns.IC.Is(child, "UsernamePasswordCredential"):
			c.Kind = Password
			c.Username = r.text(child, "Username")
		case ns.IC.Is(child, "KerberosV5Credential"):
			c.Kind = Kerberos
		case ns.IC.Is(child, "X509V3Credential"):
			data := r.Required(child, ns.DS, "X509Data")
			serial := r.Optional(data, ns.DS, "X509IssuerSerial")
			c.Kind = X509
			c.Thumbprint = r.Base64(r.Optional(data, ns.WSSE, "KeyIdentifier"))
			c.IssuerName = r.Text(r.Required(serial, ns.DS, "X509IssuerName"))
			c.SerialNumber = r.Text(r.Required(serial, ns.DS, "X509SerialNumber"))
		case ns.IC.Is(child, "SelfIssuedCredential"):
			c.Kind = SelfIssued
			c.PPID = xmltree.EncodeBase64(r.Base64(r.Required(child, ns.IC, "PrivatePersonalIdentifier")))
		}
	}
	return c
}
