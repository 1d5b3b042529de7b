package trustmsg

import (
	"cmp"
	"crypto/x509"
	"slices"
	"time"

	"github.com/beevik/etree"

	"example.com/cardbridge/internal/xml/keyinfo"
	"example.com/cardbridge/internal/xml/ns"
	"example.com/cardbridge/internal/xml/xmlenc"
	"example.com/cardbridge/internal/xml/xmltree"
)

// A Scope is a wsp:AppliesTo: the relying party that a token is for.
type Scope struct {
	// Address is "" when there is no AppliesTo.
	Address string
	// Certificate is the relying party's, if the requester sent it.
	Certificate *x509.Certificate

	// The requester's namespaces, for the reply to echo.
	policy, addressing ns.Namespace
}

func readScope(r *xmltree.Reader, e *etree.Element) Scope {
	if e == nil {
		return Scope{}
	}
	scope := Scope{policy: ns.Of(e)}
	// Metro puts the identity beside the endpoint reference, not in it.
	identity := r.Optional(e, ns.WSID, "Identity")
	contents := slices.DeleteFunc(xmltree.Children(e), func(child *etree.Element) bool { return child == identity })
	if len(contents) != 1 {
		r.Failf("<AppliesTo> must name one service, and holds %d elements", len(contents))
		return scope
	}
	switch content := contents[0]; {
	case ns.WSA.Is(content, "EndpointReference"), ns.WSA2004.Is(content, "EndpointReference"):
		scope.addressing = ns.Of(content)
		scope.Address = r.Text(r.Required(content, scope.addressing, "Address"))
		scope.Certificate = ReadIdentity(r, content)
	case scope.policy.Is(content, "URI"):
		scope.Address = r.Text(content)
	}
	if scope.Address == "" {
		r.Failf("<AppliesTo> has no address")
	}
	if beside := ReadIdentity(r, e); beside != nil {
		if scope.Certificate != nil && !scope.Certificate.Equal(beside) {
			r.Failf("<AppliesTo> has two identities that differ")
		}
		scope.Certificate = beside
	}
	return scope
}

func (s Scope) addTo(parent *etree.Element) {
	if s.Address == "" {
		return
	}
	addressing := cmp.Or(s.addressing, ns.WSA)
	reference := addressing.Add(cmp.Or(s.policy, ns.WSP).Add(parent, "AppliesTo"), "EndpointReference")
	addressing.AddText(reference, "Address", s.Address)
	AddIdentity(reference, s.Certificate)
}

// ReadIdentity returns the certificate in the Identity under parent, such as an endpoint reference, or nil.
func ReadIdentity(r *xmltree.Reader, parent *etree.Element) *x509.Certificate {
	identity := r.Optional(parent, ns.WSID, "Identity")
	keyInfo := r.Optional(identity, ns.DS, "KeyInfo")
	if token := r.Optional(identity, ns.WSSE, "BinarySecurityToken"); token != nil { // Metro's form.
		if keyInfo != nil {
			r.Failf("<Identity> has both a <KeyInfo> and a <BinarySecurityToken>")
		}
		key, err := keyinfo.ReadBinaryToken(token)
		r.Fail(err)
		return key.Certificate()
	}
	key, err := keyinfo.Read(keyInfo, xmlenc.Decrypter{})
	r.Fail(err)
	return key.Certificate()
}

// AddIdentity puts a certificate, unless it is nil, in an endpoint reference.
func AddIdentity(reference *etree.Element, certificate *x509.Certificate) {
	if certificate != nil {
		ns.WSID.Add(reference, "Identity").AddChild(keyinfo.ForCertificate(certificate))
	}
}

// A Lifetime is a wst:Lifetime. Either time may be zero.
type Lifetime struct{ Created, Expires time.Time }

func readLifetime(r *xmltree.Reader, e *etree.Element) Lifetime {
	return Lifetime{r.Time(r.Optional(e, ns.WSU, "Created")), r.Time(r.Optional(e, ns.WSU, "Expires"))}
}

func (l Lifetime) addTo(parent *etree.Element, d Dialect) {
	if l.Created.IsZero() && l.Expires.IsZero() {
		return
	}
	e := d.Namespace().Add(parent, "Lifetime")
	ns.WSU.AddOptional(e, "Created", xmltree.FormatTime(l.Created))
	ns.WSU.AddOptional(e, "Expires", xmltree.FormatTime(l.Expires))
}

func (d Dialect) readEntropy(r *xmltree.Reader, e *etree.Element) []byte {
	entropy := r.Base64(r.Optional(e, d.Namespace(), "BinarySecret"))
	if e != nil && len(entropy) == 0 {
		r.Failf("<Entropy> must hold a <BinarySecret> that is not empty")
	}
	return entropy
}

func (d Dialect) addEntropy(parent *etree.Element, entropy []byte) {
	if len(entropy) > 0 {
		t := d.Namespace()
		secret := t.AddText(t.Add(parent, "Entropy"), "BinarySecret", xmltree.EncodeBase64(entropy))
		secret.CreateAttr("Type", d.URI("Nonce"))
	}
}
