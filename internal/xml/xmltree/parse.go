// Package xmltree is the one reader and writer of XML. It builds etree
// elements, but with the strictness that signatures need and encoding/xml
// lacks: attribute values are normalised, and duplicate attributes, undeclared
// prefixes, a second root and any DOCTYPE are refused.
package xmltree

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"strings"
	"unicode/utf8"

	"github.com/beevik/etree"

	"example.com/cardbridge/internal/base/charset"
)

// The limits that a zero Options stands for.
const (
	DefaultMaxBytes = 4 << 20
	DefaultMaxDepth = 64
)

const (
	// Resolving a prefix scans the attributes of an element and its ancestors.
	maxAttributesInScope = 512
	// Exclusive canonicalisation can repeat a namespace name on every node.
	maxNamespaceLength = 256
	// A node costs far more memory than its shortest spelling, so a document
	// may have one node for this many bytes of the size limit.
	bytesPerNode = 16
)

// ErrLimit is wrapped by the errors for input that is too large or too deep.
var ErrLimit = errors.New("limit exceeded")

// Options control Parse. The zero value has the default limits.
type Options struct {
	MaxBytes int
	MaxDepth int
	// Latin1Fallback reads input that claims to be UTF-8, but is not, as ISO 8859-1.
	Latin1Fallback bool
}

// ByteLimit returns the size limit in force.
func (o Options) ByteLimit() int { return cmp.Or(o.MaxBytes, DefaultMaxBytes) }

// CheckSize refuses a message of more bytes than the limit.
func (o Options) CheckSize(size int) error {
	if size > o.ByteLimit() {
		return fmt.Errorf("%w: the message is larger than %d bytes", ErrLimit, o.ByteLimit())
	}
	return nil
}

// Parse reads a document and returns its root. Syntax errors give a position
// but never quote the input, which may hold a password.
func Parse(data []byte, options Options) (*etree.Element, error) {
	return ParseIn(nil, data, options)
}

// ParseIn is Parse for a fragment that stands in place of a child of context,
// as decrypted XML does: it sees context's namespaces. context is not changed.
func ParseIn(context *etree.Element, data []byte, options Options) (*etree.Element, error) {
	if err := options.CheckSize(len(data)); err != nil {
		return nil, err
	}
	text, err := decode(data, options.Latin1Fallback)
	if err != nil {
		return nil, err
	}
	s := scanner{
		text:      text,
		startTag:  make([]etree.Attr, 0, 6),
		maxDepth:  cmp.Or(options.MaxDepth, DefaultMaxDepth),
		nodesLeft: max(options.ByteLimit(), DefaultMaxBytes) / bytesPerNode,
	}
	if at := firstForbidden(text); at >= 0 {
		s.pos = at
		return nil, s.errorf("a byte that is not UTF-8, or a character that XML forbids")
	}
	var holder *etree.Element
	if context != nil {
		holder = etree.NewElement("context")
		inherit(holder, context)
	}
	return s.document(holder)
}

var declaration = regexp.MustCompile(`^<\?xml\s+version\s*=\s*(?:"1\.0"|'1\.0')` +
	`(?:\s+encoding\s*=\s*["']([\w.:-]+)["'])?(?:\s+standalone\s*=\s*["'](?:yes|no)["'])?\s*\?>`)

// decode returns the document as UTF-8, without its XML declaration and with
// line ends normalised (XML 1.0 §2.11).
func decode(data []byte, latin1Fallback bool) (string, error) {
	data, marked, err := charset.Decode(data)
	if err != nil {
		return "", err
	}
	var label string
	if start := bytes.TrimLeft(data, whitespace); bytes.HasPrefix(start, []byte("<?xml")) {
		if match := declaration.FindSubmatch(start); match != nil {
			data = start[len(match[0]):]
			label = strings.ToLower(string(match[1]))
		}
	}
	switch {
	case marked:
	// .NET labels a string UTF-16 however it is saved later.
	case label != "" && label != "utf-8" && label != "utf8" && label != "utf-16":
		data, err = charset.DecodeLabelled(data, label)
	case latin1Fallback && !utf8.Valid(data):
		data, err = charset.DecodeLatin1(data)
	}
	text := string(data)
	if strings.Contains(text, "\r") {
		text = strings.ReplaceAll(strings.ReplaceAll(text, "\r\n", "\n"), "\r", "\n")
	}
	return text, err
}
