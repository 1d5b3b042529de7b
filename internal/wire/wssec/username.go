package wssec

import (
	"cmp"
	"crypto/sha1"
	"crypto/sha256"
	"crypto/subtle"
	"encoding/hex"
	"slices"

	"github.com/beevik/etree"

	"example.com/cardbridge/internal/xml/ns"
	"example.com/cardbridge/internal/xml/xmltree"
)

const usernameProfile = "http://docs.oasis-open.org/wss/2004/01/oasis-200401-wss-username-token-profile-1.0"

// The types of password.
const (
	PasswordText   = usernameProfile + "#PasswordText"
	PasswordDigest = usernameProfile + "#PasswordDigest"
)

// A UsernameToken is a name with a password.
type UsernameToken struct {
	Name         string
	Password     string
	PasswordType string
	// Nonce and Created go into a digest.
	Nonce   []byte
	Created Timestamp

	createdText string
}

// ReadUsername decodes a wsse:UsernameToken. It returns nil for nil.
func ReadUsername(r *xmltree.Reader, e *etree.Element) *UsernameToken {
	if e == nil {
		return nil
	}
	password := r.Required(e, ns.WSSE, "Password")
	token := &UsernameToken{
		Name:         r.Text(r.Required(e, ns.WSSE, "Username")),
		Password:     r.Exact(password),
		PasswordType: cmp.Or(xmltree.Attr(password, "Type"), PasswordText),
	}
	if token.PasswordType == PasswordDigest {
		// Without both, the digest could be replayed for ever.
		created := r.Required(e, ns.WSU, "Created")
		token.Nonce = r.Base64(r.Required(e, ns.WSSE, "Nonce"))
		token.Created.Created = r.Time(created)
		token.createdText = r.Text(created)
	}
	return token
}

// DigestMatches reports whether the token's digest was made with secret (UsernameToken Profile §3.1).
func (t *UsernameToken) DigestMatches(secret string) bool {
	expected := digest(t.Nonce, t.createdText, secret)
	return subtle.ConstantTimeCompare([]byte(xmltree.Trim(t.Password)), []byte(expected)) == 1
}

// Fingerprint identifies a digest, however its parts are spelled or split.
func (t *UsernameToken) Fingerprint() string {
	sum := sha256.Sum256([]byte(xmltree.Trim(t.Password)))
	return hex.EncodeToString(sum[:])
}

func digest(nonce []byte, created, secret string) string {
	sum := sha1.Sum(slices.Concat(nonce, []byte(created+secret)))
	return xmltree.EncodeBase64(sum[:])
}
