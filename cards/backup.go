package cards

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/rand"
	"crypto/subtle"
	"errors"
	"fmt"
	"slices"

	"example.com/cardbridge/internal/xml/ns"
	"example.com/cardbridge/internal/xml/pasted"
	"example.com/cardbridge/internal/xml/xmltree"
)

const (
	bom             = "\xef\xbb\xbf"
	backupTagSize   = 32
	backupRounds    = 1000
	encryptionLabel = "\xd9\x59\x7b\x26\x1e\xd8\xb3\x44\x93\x23\xb3\x96\x85\xde\x95\xfc"
	integrityLabel  = "\xc4\x01\x7b\xf1\x6b\xad\x2f\x42\xaf\xf4\x97\x7d\x04\x68\x03\xdb"

	// MaxBackupBytes is the size limit of a .crds file, whose cards hold images.
	MaxBackupBytes = 64 << 20
)

// ErrBackupPassword means that a backup's password is wrong, or its end is damaged.
var ErrBackupPassword = errors.New("cards: the password does not open the backup, or the file is damaged")

type backupKeys struct {
	block     cipher.Block
	integrity []byte
}

// deriveBackupKeys is PBKDF1 with SHA-256, as the format fixes it.
func deriveBackupKeys(password string, salt []byte) backupKeys {
	key := slices.Concat(utf16LE(password), salt)
	for range backupRounds {
		key = digest(key)
	}
	block, _ := aes.NewCipher(digest([]byte(encryptionLabel), key)) // A SHA-256 digest is a valid AES key.
	return backupKeys{block, digest([]byte(integrityLabel), key)}
}

// tag checks the password. It covers only the last block of the content.
func (k backupKeys) tag(iv, plaintext []byte) []byte {
	return digest(iv, k.integrity, plaintext[max(len(plaintext)-aes.BlockSize, 0):])
}

// WriteBackup returns cards as a .crds file. The format's key derivation is
// cheap and its integrity check partial, so use a long password and keep the
// file private.
func WriteBackup(held []Held, password string) ([]byte, error) {
	if len(held) == 0 || password == "" {
		return nil, errors.New("cards: a backup needs at least one card, and a password")
	}
	store := ns.IC.New("RoamingStore")
	for _, h := range held {
		if err := h.fillRoaming(ns.IC.Add(store, "RoamingInformationCard")); err != nil {
			return nil, prefixed(err)
		}
	}
	content, err := xmltree.Marshal(store)
	if err != nil {
		return nil, prefixed(err)
	}
	content = append([]byte(bom), content...)
	salt := make([]byte, saltSize)
	iv := make([]byte, aes.BlockSize)
	rand.Read(salt)
	rand.Read(iv)
	keys := deriveBackupKeys(password, salt)
	padding := aes.BlockSize - len(content)%aes.BlockSize
	sealed := slices.Concat(content, slices.Repeat([]byte{byte(padding)}, padding))
	cipher.NewCBCEncrypter(keys.block, iv).CryptBlocks(sealed, sealed)

	root := ns.IC.New("EncryptedStore")
	ns.IC.AddText(root, "StoreSalt", xmltree.EncodeBase64(salt))
	cipherData := ns.XEnc.Add(ns.XEnc.Add(root, "EncryptedData"), "CipherData")
	ns.XEnc.AddText(cipherData, "CipherValue", xmltree.EncodeBase64(slices.Concat(iv, keys.tag(iv, content), sealed)))
	file, err := xmltree.Marshal(root)
	return append([]byte(bom+`<?xml version="1.0" encoding="utf-8"?>`), file...), prefixed(err)
}

// ReadBackup returns the cards in a .crds file.
func ReadBackup(data []byte, password string) ([]Held, error) {
	limits := xmltree.Options{MaxBytes: MaxBackupBytes}
	root, err := pasted.ParseXML(data, limits)
	if err == nil && !ns.IC.Is(root, "EncryptedStore") {
		err = fmt.Errorf("the root element is <%.80s>, and a backup is an <EncryptedStore>", root.Tag)
	}
	if err != nil {
		return nil, prefixed(err)
	}
	var r reader
	salt := r.Base64(r.Required(root, ns.IC, "StoreSalt"))
	cipherData := r.Required(r.Required(root, ns.XEnc, "EncryptedData"), ns.XEnc, "CipherData")
	sealed := r.Base64(r.Required(cipherData, ns.XEnc, "CipherValue"))
	if r.Err() != nil {
		return nil, prefixed(r.Err())
	}
	content, ok := deriveBackupKeys(password, salt).open(sealed)
	if !ok {
		return nil, ErrBackupPassword
	}
	store, err := xmltree.Parse(content, limits)
	if err != nil {
		return nil, fmt.Errorf("cards: the backup's content is damaged: %w", err)
	}
	var held []Held
	for _, e := range ns.IC.All(store, "RoamingInformationCard") {
		held = append(held, r.held(e))
		if r.Err() != nil {
			return nil, fmt.Errorf("cards: card %d of the backup: %w", len(held), r.Err())
		}
	}
	return held, nil
}

func (k backupKeys) open(sealed []byte) (content []byte, ok bool) {
	const header = aes.BlockSize + backupTagSize
	if len(sealed) <= header || len(sealed)%aes.BlockSize != 0 {
		return nil, false
	}
	iv := sealed[:aes.BlockSize]
	tag := sealed[aes.BlockSize:header]
	content = sealed[header:]
	cipher.NewCBCDecrypter(k.block, iv).CryptBlocks(content, content)
	content = content[:len(content)-min(int(content[len(content)-1]), aes.BlockSize)]
	return content, subtle.ConstantTimeCompare(tag, k.tag(iv, content)) == 1
}
