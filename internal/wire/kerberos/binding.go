package kerberos

import (
	"crypto"
	"crypto/md5"      //nolint:gosec // RFC 4121 fixes it. The result travels inside the encrypted authenticator.
	_ "crypto/sha512" // For crypto.SHA384 and crypto.SHA512.
	"crypto/x509"
	"encoding/binary"
	"errors"

	"github.com/jcmturner/gokrb5/v8/gssapi"
	"github.com/jcmturner/gokrb5/v8/iana/chksumtype"
	"github.com/jcmturner/gokrb5/v8/types"
)

// The address types that clients write beside an empty address (RFC 2744, 3.11).
const (
	unspecifiedAddress = 0
	nullAddress        = 255
)

// A checksum is what a GSS-API client says in its authenticator's checksum field (RFC 4121, 4.1.1).
type checksum struct {
	// binding is the hash of the channel bindings, or zeros.
	binding     [md5.Size]byte
	wantsMutual bool
}

func readChecksum(field types.Checksum) (checksum, error) {
	if field.CksumType != chksumtype.GSSAPI {
		return checksum{}, nil
	}
	data := field.Checksum
	if len(data) < 24 || binary.LittleEndian.Uint32(data) != md5.Size {
		return checksum{}, errors.New("the authenticator's GSS-API checksum is malformed")
	}
	return checksum{
		binding:     [md5.Size]byte(data[4:20]),
		wantsMutual: binary.LittleEndian.Uint32(data[20:])&gssapi.ContextFlagMutual != 0,
	}, nil
}

// HasBinding reports whether the client tied the ticket to its TLS connection.
func (t Ticket) HasBinding() bool {
	return t.checksum.binding != [md5.Size]byte{} && !t.bindsData(nil)
}

// IsBoundTo reports whether the client saw the server's certificate that has this EndPoint.
func (t Ticket) IsBoundTo(endPoint []byte) bool {
	return t.bindsData(append([]byte("tls-server-end-point:"), endPoint...))
}

// bindsData reports whether the bindings have this application data, and no addresses (RFC 4121, 4.1.1.2).
func (t Ticket) bindsData(data []byte) bool {
	for _, addressType := range []uint32{unspecifiedAddress, nullAddress} {
		var bindings []byte
		for _, field := range []uint32{addressType, 0, addressType, 0, uint32(len(data))} { //nolint:gosec // It is short.
			bindings = binary.LittleEndian.AppendUint32(bindings, field)
		}
		if md5.Sum(append(bindings, data...)) == t.checksum.binding {
			return true
		}
	}
	return false
}

// EndPoint returns the hash by which channel bindings name a server's certificate. It uses the hash of the
// certificate's own signature, but at least SHA-256 (RFC 5929, 4.1), which also serves where the RFC names none.
func EndPoint(certificate *x509.Certificate) []byte {
	algorithm := crypto.SHA256
	switch certificate.SignatureAlgorithm {
	case x509.SHA384WithRSA, x509.SHA384WithRSAPSS, x509.ECDSAWithSHA384:
		algorithm = crypto.SHA384
	case x509.SHA512WithRSA, x509.SHA512WithRSAPSS, x509.ECDSAWithSHA512:
		algorithm = crypto.SHA512
	}
	hash := algorithm.New()
	hash.Write(certificate.Raw)
	return hash.Sum(nil)
}
