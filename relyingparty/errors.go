package relyingparty

import (
	"errors"
	"fmt"

	"example.com/cardbridge/internal/base/algorithm"
	"example.com/cardbridge/internal/xml/xmlenc"
	"example.com/cardbridge/internal/xml/xmltree"
)

// A Reason is the class of a refusal.
type Reason string

// The reasons for which a token is refused.
const (
	Malformed    Reason = "malformed"     // not one well-formed assertion
	Signature    Reason = "signature"     // unsigned, altered, or signed elsewhere than read
	Untrusted    Reason = "untrusted"     // an unknown issuer, or a key not pinned for it
	Expired      Reason = "expired"       // past NotOnOrAfter
	NotYetValid  Reason = "not-yet-valid" // before NotBefore
	Audience     Reason = "audience"      // meant for someone else, or for anyone
	Condition    Reason = "condition"     // a condition that cannot be evaluated
	Confirmation Reason = "confirmation"  // the presenter did not show the token to be theirs
	Replay       Reason = "replay"        // used before
	Decryption   Reason = "decryption"    // no key, another key, or damaged
	Algorithm    Reason = "algorithm"     // weak or unknown cryptography
	Limit        Reason = "limit"         // too large, too deep, or the replay cache is full
)

// An Error is the refusal of a token. Log it, but show the presenter one fixed
// phrase: the differences between refusals help to attack CBC encryption.
type Error struct {
	Reason Reason
	// Cause says what was wrong.
	Cause string
	// Expected and Found are set when two values were compared.
	Expected, Found string

	err error
}

func (e *Error) Error() string { return fmt.Sprintf("relyingparty: %s: %s", e.Reason, e.Detail()) }

// Detail returns the cause, with expected against found where there are such.
func (e *Error) Detail() string {
	if e.Expected == "" {
		return e.Cause
	}
	return fmt.Sprintf("%s: expected %s, found %s", e.Cause, e.Expected, e.Found)
}

// Unwrap returns the underlying error, if any.
func (e *Error) Unwrap() error { return e.err }

func refuse(reason Reason, format string, args ...any) error {
	return &Error{Reason: reason, Cause: fmt.Sprintf(format, args...)}
}

func mismatch(reason Reason, cause, expected, found string) error {
	return &Error{Reason: reason, Cause: cause, Expected: expected, Found: found}
}

// classify turns an error of a lower layer into a refusal.
func classify(err error, otherwise Reason) error {
	reason := otherwise
	switch {
	case errors.Is(err, xmltree.ErrLimit):
		reason = Limit
	case errors.Is(err, algorithm.ErrRefused):
		reason = Algorithm
	case errors.Is(err, xmlenc.ErrDecrypt), errors.Is(err, xmlenc.ErrNoKey):
		reason = Decryption
	}
	return &Error{Reason: reason, Cause: err.Error(), err: err}
}

// quote shows values from a token safely, and not at any length.
func quote(values ...string) string {
	const most = 5
	switch {
	case len(values) == 0:
		return "none"
	case len(values) == 1:
		return fmt.Sprintf("%.200q", values[0])
	case len(values) > most:
		return fmt.Sprintf("%.200q and %d more", values[:most], len(values)-most)
	}
	return fmt.Sprintf("%.200q", values)
}
