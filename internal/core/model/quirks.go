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
	// ActorAttribute names SAML 2.0's delegates in the actor attribute, since .NET refuses the delegation condition.
	ActorAttribute Quirk = "actor-attribute"
	// BareEncryptedData leaves the EncryptedAssertion off an encrypted SAML 2.0 token, for Metro and Fediz.
	BareEncryptedData Quirk = "bare-encrypted-data"
	// BareRSTR answers a WS-Trust 1.3 Issue without the collection, for gSOAP.
	BareRSTR Quirk = "bare-rstr"
	// IssuerSerial has a wrapped key name its certificate by issuer and serial number, as AD FS does.
	IssuerSerial Quirk = "issuer-serial"
	// KeySizeInBytes reads KeySize as gSOAP writes it.
	KeySizeInBytes Quirk = "key-size-in-bytes"
	// LineFeeds ends the lines in claim values with LF alone, since .NET can lose a CR and then refuse the signature.
	LineFeeds Quirk = "line-feeds"
	// NoRenewing leaves Renewing out of replies, since WIF throws on a child that it does not know (ID3007).
	NoRenewing Quirk = "no-renewing"
	// ValidateCollection answers a WS-Trust 1.3 Validate with a collection, for Metro.
	ValidateCollection Quirk = "validate-collection"
	// VMwareShape writes SAML 2.0 in the one shape that govmomi can send back signed.
	VMwareShape Quirk = "vmware-shape"
)

// Quirks are all that are known.
var Quirks = []Quirk{
	ActorAttribute, BareEncryptedData, BareRSTR, IssuerSerial, KeySizeInBytes, LineFeeds, NoRenewing,
	ValidateCollection, VMwareShape,
}

func checkQuirks(quirks []Quirk) error {
	for _, quirk := range quirks {
		if !slices.Contains(Quirks, quirk) {
			return fmt.Errorf("there is no quirk %q; the quirks are %v", quirk, Quirks)
		}
	}
	return nil
}
