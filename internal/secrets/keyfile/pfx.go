package keyfile

import (
	"cmp"
	"crypto"
	"crypto/x509"
	"errors"
	"fmt"

	pkcs12 "software.sslmate.com/src/go-pkcs12"

	"example.com/cardbridge/proofkeys"
)

// ErrPassword means that a PFX file needs a password, or another one.
var ErrPassword = errors.New("the PFX file's password is missing or wrong")

// ReadPair returns a private key and its certificate from files in any order:
// PEM, DER, bare base64, or PFX with this password.
func ReadPair(password string, files ...[]byte) (pair Pair, err error) {
	var certificates []*x509.Certificate
	for _, data := range files {
		key, leaf, chain, err := pkcs12.DecodeChain(blocks(data)[0].der, password)
		if errors.Is(err, pkcs12.ErrIncorrectPassword) {
			return Pair{}, ErrPassword
		}
		if signer, ok := key.(crypto.Signer); ok {
			pair.Key = signer
			certificates = append(append(certificates, leaf), chain...)
			continue
		}
		found, certificateErr := Certificates(data)
		signer, keyErr := PrivateKey(data)
		neither := keyErr != nil && certificateErr != nil
		switch {
		case errors.Is(keyErr, errEncrypted):
			return Pair{}, keyErr
		case neither && isDER(data):
			return Pair{}, fmt.Errorf("this is no key or certificate, and cannot be read as PFX: %w", err)
		case neither:
			return Pair{}, errors.New("no key or certificate found; expected PEM, DER, base64 or PFX")
		}
		pair.Key = cmp.Or(signer, pair.Key)
		certificates = append(certificates, found...)
	}
	if pair.Key == nil {
		return Pair{}, errors.New("there is a certificate, but no private key")
	}
	return pair, pair.Choose(certificates)
}

// Choose sets the pair's certificate to the one that matches its key. An empty list changes nothing.
func (p *Pair) Choose(certificates []*x509.Certificate) error {
	public := proofkeys.FromPublicKey(p.Key.Public())
	for _, certificate := range certificates {
		if public.Equal(proofkeys.FromCertificate(certificate)) {
			p.Certificate = certificate
			return nil
		}
	}
	if len(certificates) > 0 {
		return errors.New("the certificate is not that of the private key")
	}
	return nil
}
