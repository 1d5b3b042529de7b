package model

import (
	"fmt"
	"slices"
	"strings"
	"time"
)

// foreignMark starts the ID of a principal who is not a user here.
const foreignMark = "@"

// A Provenance says where a principal came from. Sessions, tokens and kept
// assertions hold it instead of a copy of the account, and ask on each use
// whether all of it still stands.
type Provenance struct {
	// UserID never changes. Its form tells the authority that knows the subject:
	// the store, a directory or a trusted issuer.
	UserID string `json:"user_id"`
	// Via is the tag of the trusted issuer that vouched for the subject, if one did.
	Via string `json:"via,omitempty"`
	// Proofs are the credentials that were used, with their methods.
	Proofs []Proof `json:"proofs,omitempty"`
	// Ancestors are the session and the tokens in between, oldest first.
	Ancestors []Mark `json:"ancestors,omitempty"`
	// Until is when the token behind it ends. It is zero if only credentials stand behind it.
	Until time.Time `json:"until,omitzero"`
}

// A Proof is one credential that stands behind a principal.
type Proof struct {
	Method SignIn `json:"method"`
	Stamp  Stamp  `json:"stamp"`
	// Delegate is the ID of the user whose credential it is, if that is not the subject.
	Delegate string `json:"delegate,omitempty"`
}

// A Mark is a short name for a session or a token. It is recorded when that is ended.
type Mark uint64

// TokenMark returns the mark of an issuer's token.
func TokenMark(issuer, id string) Mark { return Mark(hash64("token " + issuer + "\x00" + id)) }

// ContextMark returns the mark of a security context.
func ContextMark(identifier string) Mark { return Mark(hash64("context " + identifier)) }

// Renewals returns the mark that stands for all the renewals of a token.
func (m Mark) Renewals() Mark { return Mark(hash64(fmt.Sprint("renewals ", uint64(m)))) }

// IsForeign reports whether the subject is a trusted issuer's, and not a user here.
func (p Provenance) IsForeign() bool { return strings.HasPrefix(p.UserID, foreignMark) }

// IsInDirectory reports whether the subject is a directory's user.
func (p Provenance) IsInDirectory() bool { return strings.HasPrefix(p.UserID, directoryMark) }

// With returns the provenance with further proofs. One that it already has moves to the end.
func (p Provenance) With(proofs ...Proof) Provenance {
	isAdded := func(proof Proof) bool { return slices.Contains(proofs, proof) }
	p.Proofs = append(slices.DeleteFunc(slices.Clone(p.Proofs), isAdded), proofs...)
	return p
}

// After returns the provenance with further ancestors.
func (p Provenance) After(ancestors ...Mark) Provenance {
	p.Ancestors = slices.Concat(p.Ancestors, ancestors)
	return p
}

// LastDelegate returns the ID of the last user who acted for the subject, or "".
func (p Provenance) LastDelegate() string {
	for _, proof := range slices.Backward(p.Proofs) {
		if proof.Delegate != "" {
			return proof.Delegate
		}
	}
	return ""
}
