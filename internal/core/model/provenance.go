package model

import (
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
	// the store, a directory (see SplitDirectoryID) or a trusted issuer (see IsForeign).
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

// IsForeign reports whether the subject is a trusted issuer's, and not a user here.
func (p Provenance) IsForeign() bool { return strings.HasPrefix(p.UserID, foreignMark) }

// With returns the provenance with further proofs. It does not repeat one.
func (p Provenance) With(proofs ...Proof) Provenance {
	p.Proofs = slices.Clone(p.Proofs)
	for _, proof := range proofs {
		if !slices.Contains(p.Proofs, proof) {
			p.Proofs = append(p.Proofs, proof)
		}
	}
	return p
}

// After returns the provenance with one more ancestor.
func (p Provenance) After(ancestor Mark) Provenance {
	p.Ancestors = slices.Concat(p.Ancestors, []Mark{ancestor})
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
