//go:build libcrypto

package libcrypto

/*
#cgo pkg-config: libcrypto
#include <openssl/err.h>
#include <openssl/evp.h>
#include <openssl/rsa.h>

static EVP_PKEY *load(const unsigned char *der, long size) {
	EVP_PKEY *key = d2i_PrivateKey(EVP_PKEY_RSA, NULL, &der, size);
	ERR_clear_error();
	return key;
}

static int sign(EVP_PKEY *key, const unsigned char *digest, unsigned char *out, size_t size) {
	EVP_PKEY_CTX *context = EVP_PKEY_CTX_new(key, NULL);
	size_t written = size;
	int done = context != NULL && EVP_PKEY_sign_init(context) > 0
		&& EVP_PKEY_CTX_set_rsa_padding(context, RSA_PKCS1_PADDING) > 0
		&& EVP_PKEY_CTX_set_signature_md(context, EVP_sha256()) > 0
		&& EVP_PKEY_sign(context, out, &written, digest, 32) > 0 && written == size;
	EVP_PKEY_CTX_free(context);
	ERR_clear_error();
	return done;
}
*/
import "C"

import (
	"crypto"
	"crypto/rsa"
	"crypto/x509"
	"errors"
	"io"
	"runtime"
)

type signer struct {
	*rsa.PrivateKey
	handle *C.EVP_PKEY
}

// Signer returns a faster form of an RSA key in memory, and any other key as it is.
func Signer(key crypto.Signer) (crypto.Signer, error) {
	private, isRSA := key.(*rsa.PrivateKey)
	if !isRSA {
		return key, nil
	}
	der := x509.MarshalPKCS1PrivateKey(private)
	defer clear(der)
	s := &signer{private, C.load((*C.uchar)(&der[0]), C.long(len(der)))}
	if s.handle == nil {
		return nil, errors.New("libcrypto refused the signing key")
	}
	runtime.AddCleanup(s, func(handle *C.EVP_PKEY) { C.EVP_PKEY_free(handle) }, s.handle)
	return s, nil
}

// Sign leaves all but PKCS #1 v1.5 with SHA-256 to Go.
func (s *signer) Sign(random io.Reader, digest []byte, options crypto.SignerOpts) ([]byte, error) {
	if options != crypto.SHA256 || len(digest) != crypto.SHA256.Size() {
		return s.PrivateKey.Sign(random, digest, options)
	}
	defer runtime.KeepAlive(s)
	signature := make([]byte, s.Size())
	if C.sign(s.handle, (*C.uchar)(&digest[0]), (*C.uchar)(&signature[0]), C.size_t(len(signature))) == 0 {
		return nil, errors.New("libcrypto could not sign")
	}
	return signature, nil
}
