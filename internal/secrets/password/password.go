// Package password hashes and checks passwords with Argon2id.
package password

import (
	"crypto/rand"
	"crypto/subtle"
	"encoding/base64"
	"errors"
	"fmt"
	"strings"

	"golang.org/x/crypto/argon2"
	"golang.org/x/text/unicode/norm"

	"example.com/cardbridge/internal/xml/xmltree"
)

const (
	// MaxBytes is the size of the longest password.
	MaxBytes = 1024
	saltSize = 16
	hashSize = 32
	// The PHC string format, so that hashes made with other costs keep working.
	costFormat = "$argon2id$v=19$m=%d,t=%d,p=%d$"
)

type cost struct {
	memoryKiB, passes uint32
	threads           uint8
}

// current is OWASP's recommendation.
var current = cost{memoryKiB: 19 * 1024, passes: 2, threads: 1}

func (c cost) derive(password string, salt []byte) []byte {
	// Normalise first, because one keyboard sends ä as one character and another as two.
	return argon2.IDKey(norm.NFC.Bytes([]byte(password)), salt, c.passes, c.memoryKiB, c.threads, hashSize)
}

// Check refuses a password that nobody could sign in with.
func Check(password string) error {
	if password == "" || len(password) > MaxBytes {
		return fmt.Errorf("a password must have 1 to %d bytes", MaxBytes)
	}
	if xmltree.CheckText(password) != nil {
		return errors.New("the password is not UTF-8, or has a control character that no client could send")
	}
	return nil
}

// Hash returns what to store for a new password.
func Hash(password string) (string, error) {
	if err := Check(password); err != nil {
		return "", err
	}
	salt := make([]byte, saltSize)
	rand.Read(salt)
	encode := base64.RawStdEncoding.EncodeToString
	return fmt.Sprintf(costFormat, current.memoryKiB, current.passes, current.threads) +
		encode(salt) + "$" + encode(current.derive(password, salt)), nil
}

// Matches reports whether password is the one that hash was made from. An
// empty or unreadable hash matches nothing, and takes as long as a real one.
func Matches(hash, password string) bool {
	c, salt, want, ok := parse(hash)
	if !ok {
		c = current
		salt = make([]byte, saltSize)
	}
	return subtle.ConstantTimeCompare(c.derive(password, salt), want) == 1 && ok
}

func parse(hash string) (c cost, salt, sum []byte, ok bool) {
	var rest string
	if _, err := fmt.Sscanf(hash, costFormat+"%s", &c.memoryKiB, &c.passes, &c.threads, &rest); err != nil {
		return c, nil, nil, false
	}
	saltText, sumText, _ := strings.Cut(rest, "$")
	salt, saltErr := base64.RawStdEncoding.DecodeString(saltText)
	sum, sumErr := base64.RawStdEncoding.DecodeString(sumText)
	sane := c.passes >= 1 && c.passes <= 16 && c.threads >= 1 && c.memoryKiB <= 1<<20
	return c, salt, sum, sane && saltErr == nil && sumErr == nil
}
