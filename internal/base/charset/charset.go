// Package charset turns text files as people save them into UTF-8.
package charset

import (
	"bytes"
	"errors"
	"fmt"

	"golang.org/x/text/encoding/htmlindex"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/ianaindex"
	"golang.org/x/text/encoding/unicode"
)

// Decode removes a byte-order mark and converts UTF-16 to UTF-8. marked
// reports that the bytes showed their encoding, which then outranks any label.
func Decode(data []byte) (text []byte, marked bool, err error) {
	if rest, ok := bytes.CutPrefix(data, []byte("\xef\xbb\xbf")); ok {
		return rest, true, nil
	}
	if len(data) < 2 {
		return data, false, nil
	}
	var order unicode.Endianness
	first := data[0]
	second := data[1]
	// Without a mark, a zero beside the first character still shows UTF-16.
	switch {
	case first == 0xff && second == 0xfe, first != 0 && second == 0:
		order = unicode.LittleEndian
	case first == 0xfe && second == 0xff, first == 0 && second != 0:
		order = unicode.BigEndian
	default:
		return data, false, nil
	}
	if len(data)%2 != 0 {
		return nil, true, errors.New("the text starts as UTF-16 but has an odd number of bytes")
	}
	text, err = unicode.UTF16(order, unicode.UseBOM).NewDecoder().Bytes(data)
	return text, true, err
}

// DecodeLabelled converts data from the encoding with the given IANA name, or one that browsers know, such as cp1250.
func DecodeLabelled(data []byte, label string) ([]byte, error) {
	encoding, err := ianaindex.IANA.Encoding(label)
	if err != nil {
		encoding, _ = htmlindex.Get(label) // It is nil for an unknown label.
	}
	if encoding == nil {
		return nil, fmt.Errorf("the encoding %.40q is not supported; save the file as UTF-8", label)
	}
	return encoding.NewDecoder().Bytes(data)
}

// DecodeLatin1 converts ISO 8859-1, in which every byte is a character.
func DecodeLatin1(data []byte) ([]byte, error) {
	return charmap.ISO8859_1.NewDecoder().Bytes(data)
}
