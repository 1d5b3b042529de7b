package interop

import (
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	dsiglib "github.com/russellhaering/goxmldsig"
	"pgregory.net/rapid"

	. "example.com/cardbridge/internal/testenv"
	"example.com/cardbridge/internal/xml/xmltree"
)

func checkAgainstLibxml2(t *testing.T, failer Failer, document string) {
	t.Helper()
	// xmllint also writes the comments around the root, which no signature here covers.
	outside := regexp.MustCompile(`(?s)^(<!--.*?-->\n)*`)
	for flag, method := range map[string]xmltree.Canonical{"--exc-c14n": {Comments: true}, "--c14n": {Comments: true, Inclusive: true}} {
		want := command{args: []string{"xmllint", "--nonet", flag, "-"}, stdin: document}.run(t)
		Equal(failer, string(method.Bytes(parse(failer, document))), outside.ReplaceAllString(want, ""))
	}
}

func TestCanonicalFormEqualsLibxml2(t *testing.T) {
	Tool(t, "xmllint")
	Property(t, func(r *rapid.T) { checkAgainstLibxml2(t, r, XMLDocument().Draw(r, "document")) })
}

func TestCanonicalFormOfTheCorpusEqualsLibxml2AndGoxmldsig(t *testing.T) {
	files, err := filepath.Glob(filepath.Join(Shared(t, "corpus"), "*.xml"))
	OK(t, err)
	for _, file := range files {
		t.Run(filepath.Base(file), func(t *testing.T) {
			document := string(Read(t, file))
			checkAgainstLibxml2(t, t, document)
			if !strings.Contains(filepath.Base(file), "saml") {
				return // goxmldsig is an oracle for tokens only: it differs from libxml2 on AD FS's WSDL.
			}
			want, err := dsiglib.MakeC14N10ExclusiveCanonicalizerWithPrefixList("").Canonicalize(parse(t, document))
			OK(t, err)
			Equal(t, string(xmltree.Canonical{}.Bytes(parse(t, document))), string(want))
		})
	}
}

// goxmldsig departs from the standard, and from libxml2, in two ways: it keeps a needless xmlns="",
// and it does not sort attributes by their namespaces. These documents have neither case.
func TestCanonicalFormEqualsGoxmldsig(t *testing.T) {
	departures := regexp.MustCompile(` xmlns=""| (b:m|xml:lang)="[^"]*"`)
	Property(t, func(r *rapid.T) {
		document := departures.ReplaceAllString(XMLDocument().Draw(r, "document"), "")
		want, err := dsiglib.MakeC14N10ExclusiveCanonicalizerWithPrefixList("").Canonicalize(parse(r, document))
		OK(r, err)
		Equal(r, string(xmltree.Canonical{}.Bytes(parse(r, document))), string(want))
	})
}
