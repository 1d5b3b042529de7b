package store_test

import (
	"bytes"
	"compress/gzip"
	"errors"
	"io"
	"testing"

	"example.com/cardbridge/internal/ststest"
	. "example.com/cardbridge/internal/testenv"
)

// No input has a key that is sealed for this database, so each must be refused and leave nothing.
func FuzzRestore(f *testing.F) {
	var backup bytes.Buffer
	s := ststest.Start(f)
	OK(f, errors.Join(s.Store.Backup(f.Context(), &backup), s.Stop()))
	unpacked, err := gzip.NewReader(&backup)
	OK(f, err)
	lines, err := io.ReadAll(unpacked)
	OK(f, err)
	f.Add(lines)
	db := ststest.NewStore(f)
	f.Fuzz(func(t *testing.T, lines []byte) {
		var packed bytes.Buffer
		packer := gzip.NewWriter(&packed)
		_, err := packer.Write(lines)
		OK(t, errors.Join(err, packer.Close()))
		Fails(t, db.Restore(t.Context(), &packed))
		users, err := db.Users(t.Context())
		OK(t, err)
		Equal(t, len(users), 0)
	})
}
