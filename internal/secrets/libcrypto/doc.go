// Package libcrypto signs with RSA through the system's OpenSSL, in a build with the tag libcrypto.
package libcrypto
