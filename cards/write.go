package cards

import (
	"cmp"
	"strconv"

	"github.com/beevik/etree"

	"example.com/cardbridge/internal/wire/trustmsg"
	"example.com/cardbridge/internal/xml/ns"
	"example.com/cardbridge/internal/xml/xmlenc"
	"example.com/cardbridge/internal/xml/xmltree"
)

// fill writes the card's children into e, in the order that CardSpace insists on.
func (c Card) fill(e *etree.Element) error {
	if err := c.validate(); err != nil {
		return err
	}
	ns.XML.SetAttr(e, "lang", cmp.Or(c.Language, "en"))
	e.AddChild(trustmsg.CardReference{ID: c.ID, Version: c.Version}.Element())
	ns.IC.AddOptional(e, "CardName", c.Name)
	if c.Image.Data != nil {
		ns.IC.AddText(e, "CardImage", xmltree.EncodeBase64(c.Image.Data)).CreateAttr("MimeType", c.Image.MediaType)
	}
	ns.IC.AddText(e, "Issuer", c.Issuer)
	ns.IC.AddText(e, "TimeIssued", xmltree.FormatTime(c.Issued))
	ns.IC.AddOptional(e, "TimeExpires", xmltree.FormatTime(c.Expires))
	if len(c.Services) > 0 {
		list := ns.IC.Add(e, "TokenServiceList")
		for _, service := range c.Services {
			service.fill(ns.IC.Add(list, "TokenService"))
		}
	}
	types := ns.IC.Add(e, "SupportedTokenTypeList")
	for _, tokenType := range c.TokenTypes {
		ns.Trust12.AddText(types, "TokenType", string(tokenType)) // In 1.2's namespace even for a 1.3 service.
	}
	list := ns.IC.Add(e, "SupportedClaimTypeList")
	for _, claim := range c.Claims {
		supported := ns.IC.Add(list, "SupportedClaimType")
		supported.CreateAttr("Uri", claim.URI)
		ns.IC.AddOptional(supported, "DisplayTag", claim.DisplayTag)
		ns.IC.AddOptional(supported, "Description", claim.Description)
	}
	c.addTerms(e)
	return nil
}

func (c Card) addTerms(e *etree.Element) {
	if c.AppliesTo == AppliesToOptional || c.AppliesTo == AppliesToRequired {
		ns.IC.Add(e, "RequireAppliesTo").CreateAttr("Optional", strconv.FormatBool(c.AppliesTo == AppliesToOptional))
	}
	if c.PrivacyURL != "" {
		notice := ns.IC.AddText(e, "PrivacyNotice", c.PrivacyURL)
		if c.PrivacyVersion > 0 {
			notice.CreateAttr("Version", strconv.Itoa(c.PrivacyVersion))
		}
	}
	if c.NeedsSiteCertificate {
		ns.IC07.Add(e, "RequireStrongRecipientIdentity")
	}
	if len(c.IssuerDetails) > 0 {
		information := ns.IC07.Add(e, "IssuerInformation")
		for _, detail := range c.IssuerDetails {
			entry := ns.IC07.Add(information, "IssuerInformationEntry")
			ns.IC07.AddText(entry, "EntryName", detail.Name)
			ns.IC07.AddText(entry, "EntryValue", detail.Value)
		}
	}
}

func (s Service) fill(e *etree.Element) {
	reference := ns.WSA.Add(e, "EndpointReference")
	ns.WSA.AddText(reference, "Address", s.Address)
	if s.MetadataAddress != "" {
		section := ns.MEX.Add(ns.MEX.Add(ns.WSA.Add(reference, "Metadata"), "Metadata"), "MetadataSection")
		section.CreateAttr("Dialect", string(ns.MEX))
		ns.WSA.AddText(ns.MEX.Add(section, "MetadataReference"), "Address", s.MetadataAddress)
	}
	trustmsg.AddIdentity(reference, s.Certificate)
	s.Credential.fill(ns.IC.Add(e, "UserCredential"))
}

func (c Credential) fill(e *etree.Element) {
	ns.IC.AddOptional(e, "DisplayCredentialHint", c.Hint)
	switch c.Kind {
	case Password:
		ns.IC.AddOptional(ns.IC.Add(e, "UsernamePasswordCredential"), "Username", c.Username)
	case Kerberos:
		ns.IC.Add(e, "KerberosV5Credential")
	case SelfIssued:
		ns.IC.AddText(ns.IC.Add(e, "SelfIssuedCredential"), "PrivatePersonalIdentifier", c.PPID)
	case X509:
		data := ns.DS.Add(ns.IC.Add(e, "X509V3Credential"), "X509Data")
		if c.Thumbprint != nil {
			identifier := ns.WSSE.AddText(data, "KeyIdentifier", xmltree.EncodeBase64(c.Thumbprint))
			identifier.CreateAttr("ValueType", xmlenc.ThumbprintSHA1)
		} else {
			serial := ns.DS.Add(data, "X509IssuerSerial")
			ns.DS.AddText(serial, "X509IssuerName", c.IssuerName)
			ns.DS.AddText(serial, "X509SerialNumber", c.SerialNumber)
		}
	}
}
