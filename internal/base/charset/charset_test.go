package charset_test

import (
	"testing"

	"example.com/cardbridge/internal/base/charset"
	. "example.com/cardbridge/internal/testenv"
)

func TestUTF16ThatIsCutShortIsRefused(t *testing.T) {
	_, _, err := charset.Decode([]byte("\xff\xfea\x00b"))
	Fails(t, err, "odd number of bytes")
}

func TestTextTooShortForAMarkIsKept(t *testing.T) {
	text, _, err := charset.Decode([]byte("a"))
	OK(t, err)
	Equal(t, string(text), "a")
}

func TestUnsupportedEncodings(t *testing.T) {
	// IANA knows the second, but there is no decoder for it.
	for _, label := range []string{"no-such-encoding", "UTF-7"} {
		t.Run(label, func(t *testing.T) {
			_, err := charset.DecodeLabelled([]byte("a"), label)
			Fails(t, err, label, "not supported")
		})
	}
}
