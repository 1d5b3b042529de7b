package issuer

import (
	"strings"
	"testing"
)

func TestALineageThatEndsWithinATimeIsNotRead(t *testing.T) {
	oneTime := strings.Repeat("\x00", timeSize)
	for name, content := range map[string]string{
		"Expires, in format 6": "\x00" + oneTime + "\x00",
		// What is left of it could pass for no proofs and no ancestors.
		"Until": "\x80" + oneTime + oneTime + "\x00\x00",
	} {
		t.Run(name, func(t *testing.T) {
			if lineage, ok := decodeLineage([]byte(content)); ok {
				t.Errorf("read as %+v", lineage)
			}
		})
	}
}
