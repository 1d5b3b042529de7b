package model

import (
	"fmt"
	"slices"
)

// A Quirk is a departure from the standards that some peer needs. It applies
// when either the user or the relying party has it.
type Quirk string

// The known quirks.
const (
	// BareRSTR answers a WS-Trust 1.3 Issue without the collection, for gSOAP.
	BareRSTR Quirk = "bare-rstr"
	// KeySizeInBytes reads KeySize as gSOAP writes it.
	KeySizeInBytes Quirk = "key-size-in-bytes"
	// VMwareShape writes SAML 2.0 in the one shape that govmomi can send back signed.
	VMwareShape Quirk = "vmware-shape"
	// LineFeeds ends the lines in claim values with LF alone, since .NET can lose a CR and then refuse the signature.
	LineFeeds Quirk = "line-feeds"
)

func checkQuirks(quirks []Quirk) error {
	known := []Quirk{BareRSTR, KeySizeInBytes, LineFeeds, VMwareShape}
	for _, quirk := range quirks {
		if !slices.Contains(known, quirk) {
			return fmt.Errorf("there is no quirk %q; the quirks are %v", quirk, known)
		}
	}
	return nil
}
