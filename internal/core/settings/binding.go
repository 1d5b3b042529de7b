package settings

import (
	"crypto/sha256"
	"crypto/sha512"
	"encoding/hex"
	"fmt"
	"slices"
	"strings"
)

// A ChannelBinding says whether a Kerberos ticket must be tied to the TLS certificate that its client saw.
type ChannelBinding string

// The choices are AD FS's None, Allow and Require.
const (
	IgnoreBinding  ChannelBinding = "off"
	AllowBinding   ChannelBinding = "allow"
	RequireBinding ChannelBinding = "require"
)

func channelBinding(target *ChannelBinding) field {
	format := func(value ChannelBinding) string { return string(value) }
	return newField(target, format, func(text string) (ChannelBinding, error) {
		value := ChannelBinding(strings.ToLower(text))
		if !slices.Contains([]ChannelBinding{IgnoreBinding, AllowBinding, RequireBinding}, value) {
			return "", fmt.Errorf("%q is none of allow, require and off", text)
		}
		return value, nil
	})
}

// CertificateHashes name certificates as channel bindings do.
type CertificateHashes [][]byte

// String returns the hashes as the setting has them.
func (h CertificateHashes) String() string {
	var texts []string
	for _, hash := range h {
		texts = append(texts, hex.EncodeToString(hash))
	}
	return strings.Join(texts, ",")
}

func certificateHashes(target *CertificateHashes) field {
	return newField(target, CertificateHashes.String, parseHashes)
}

// parseHashes also takes the colons that OpenSSL prints.
func parseHashes(text string) (hashes CertificateHashes, err error) {
	for _, item := range strings.Fields(strings.ReplaceAll(text, ",", " ")) {
		hash, err := hex.DecodeString(strings.ReplaceAll(item, ":", ""))
		if err != nil || !slices.Contains([]int{sha256.Size, sha512.Size384, sha512.Size}, len(hash)) {
			return nil, fmt.Errorf("%.200q is not a SHA-256, SHA-384 or SHA-512 hash in hexadecimal; "+
				"`sts kerberos proxy --cert FILE` sets the right one", item)
		}
		hashes = append(hashes, hash)
	}
	return hashes, nil
}
