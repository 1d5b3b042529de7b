package tokens

// A Version is a token format: a version of SAML, or JWT.
type Version string

// The supported versions.
const (
	SAML11 Version = "1.1"
	SAML20 Version = "2.0"
	JWT    Version = "jwt"
)

// A Type is a WS-Trust token type URI.
type Type string

// Each version of SAML has three names: its namespace, and one each from the
// WS-Security and Information Card token profiles.
const (
	TypeSAML11    Type = "urn:oasis:names:tc:SAML:1.0:assertion"
	TypeSAML11WSS Type = "http://docs.oasis-open.org/wss/oasis-wss-saml-token-profile-1.1#SAMLV1.1"
	TypeSAML11IMI Type = "http://docs.oasis-open.org/imi/ns/token/saml1_1/200912"
	TypeSAML20    Type = "urn:oasis:names:tc:SAML:2.0:assertion"
	TypeSAML20WSS Type = "http://docs.oasis-open.org/wss/oasis-wss-saml-token-profile-1.1#SAMLV2.0"
	TypeSAML20IMI Type = "http://docs.oasis-open.org/imi/ns/token/saml2/200908"
	TypeJWT       Type = "urn:ietf:params:oauth:token-type:jwt"
)

// SAMLTypes returns the six SAML token types.
func SAMLTypes() []Type {
	return []Type{TypeSAML11IMI, TypeSAML11, TypeSAML11WSS, TypeSAML20IMI, TypeSAML20, TypeSAML20WSS}
}

// Version returns the version that t names, or "" if t is not supported.
func (t Type) Version() Version {
	switch t {
	case TypeSAML11, TypeSAML11WSS, TypeSAML11IMI:
		return SAML11
	case TypeSAML20, TypeSAML20WSS, TypeSAML20IMI:
		return SAML20
	case TypeJWT:
		return JWT
	}
	return ""
}

// Type returns the usual token type for the version.
func (v Version) Type() Type {
	switch v {
	case SAML20:
		return TypeSAML20
	case JWT:
		return TypeJWT
	}
	return TypeSAML11
}
