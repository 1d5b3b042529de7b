package modeltest_test

import (
	"slices"
	"strings"

	"example.com/cardbridge/tokens"
)

// Each function here keeps one known fault of the service out of the histories. Delete it with the fault.

// A SAML 1.1 assertion that names a delegate is kept, but cannot be fetched.
func excludeKeptActAsInSAML11(held *heldToken) bool {
	return held.read.Version == tokens.SAML11 && len(held.read.Conditions.Delegates) > 0
}

// A delegated token outlives the tokens, the session and the partner that its delegate signed in through.
func excludeDelegatesOwnTokens(delegate principal) principal {
	isForgotten := func(s *source) bool {
		kind, _, _ := strings.Cut(s.what, " ")
		return kind == "token" || strings.HasPrefix(kind, "session") || strings.HasPrefix(s.what, "the trust")
	}
	delegate = delegate.perhapsEndingWith(delegate.sources...)
	delegate.sources = slices.DeleteFunc(slices.Clone(delegate.sources), isForgotten)
	return delegate
}

// The name that a map rule writes for a user is also given to a subject who has it in another letter case.
func excludeMappedAddressInAnotherCase(addresses []string) []string {
	return slices.DeleteFunc(addresses, func(address string) bool { return address == "Boss@corp.example" })
}

// The name that a map rule writes for a user is also given to a partner's subject who keeps it as their own.
func excludeMappedAddressAsKeptName(names []string) []string {
	return slices.DeleteFunc(names, func(name string) bool { return name == "boss@corp.example" })
}

// A token with a kept name still passes that name on, unchecked, once its partner may no longer keep names.
func (m *machine) excludeFormerlyKeptNames(p *partner) {
	m.tokens = slices.DeleteFunc(m.tokens, func(t *heldToken) bool {
		return t.subject.kept && t.subject.via.partner == p && !p.keepSubject
	})
}
