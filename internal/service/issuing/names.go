package issuing

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"strings"

	"example.com/cardbridge/internal/core/claimrules"
	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/core/refusal"
	"example.com/cardbridge/internal/data/store"
	"example.com/cardbridge/tokens"
)

// Two subjects must never share a name identifier at a relying party. User names
// and pseudonyms are unique by themselves, and a trusted issuer's subjects have its
// name in front of theirs. That leaves the names that repeat a claim or a
// certificate, and those of an issuer that may keep its subjects' names. Such a name
// belongs to a user who has it, and otherwise to whoever first got it there.

var errNameTaken = refusal.New(refusal.NotAllowed,
	"This service knows someone else by the name that it would be given.")

// A nameClaim gives a name identifier at a relying party to a subject.
type nameClaim struct {
	party, name    string
	previous, next model.NameOwner
}

// checkNames refuses a token whose subject its relying party would take for someone else.
func (s Service) checkNames(ctx context.Context, d *Decision) error {
	subject := d.subject
	if _, _, inDirectory := model.SplitDirectoryID(subject.UserID); inDirectory {
		if other, found := s.env.Config.OtherNamespace(subject.Name, model.TrustedIssuer{}); found {
			return errNameTaken.Because("the user name %q is one of those that %s's subjects get", subject.Name, other)
		}
	}
	if subject.IsForeign() && subject.Source.Via.KeepSubject {
		if err := s.checkKeptName(ctx, d); err != nil {
			return err
		}
	}
	name := d.grant.Assertion.Subject.Name
	if !d.grant.Lineage.HasOwnName && (model.NameClaim(name.Format) != "" || name.Format == tokens.FormatX509) {
		return s.checkWrittenName(ctx, d, name.Value)
	}
	return nil
}

// checkKeptName is for a name that a trusted issuer chose. The bridge has already refused one that a user has,
// so only the names that belong to this relying party are left to check.
func (s Service) checkKeptName(ctx context.Context, d *Decision) error {
	subject := d.subject
	pseudonym, err := s.env.Store.PairwiseByValue(ctx, partyOf(d), model.AliasKey(subject.Name))
	if err == nil && pseudonym.UserID != subject.UserID {
		return errNameTaken.Because("%s gave a subject the persistent name of someone else", subject.VouchedBy())
	}
	if err != nil && !errors.Is(err, store.ErrNotFound) {
		return err
	}
	claim, err := s.claimName(ctx, d, subject.Name, subject.VouchedBy())
	// A transient name is never given again, so there is nothing to keep.
	if claim != nil && subject.Source.NameFormat != tokens.FormatTransient {
		d.names = append(d.names, *claim)
	}
	return err
}

// checkWrittenName is for a name that repeats a claim or a certificate's subject.
func (s Service) checkWrittenName(ctx context.Context, d *Decision, name string) error {
	assertedBy, err := s.whoAsserts(ctx, d, name)
	if err != nil {
		return err
	}
	claim, err := s.claimName(ctx, d, name, assertedBy)
	if claim != nil {
		d.names = append(d.names, *claim)
	}
	return err
}

// whoAsserts returns the trusted issuer that a written name came from, or "" if it is from the
// subject's own account. It refuses an issuer's name that a user has.
func (s Service) whoAsserts(ctx context.Context, d *Decision, name string) (string, error) {
	subject := d.subject
	party := d.grant.Party
	if subject.VouchedBy() == "" {
		return "", nil
	}
	if !subject.IsForeign() {
		if own, err := s.accountHas(ctx, subject.UserID, party, name); own || err != nil {
			return "", err
		}
	}
	if party.Home != "" {
		return subject.VouchedBy(), nil // Everyone there signs in at this issuer, so it is trusted with their names.
	}
	for _, value := range claimrules.Outgoing(party.Rules).ValuesBefore(name) {
		users, err := s.env.Accounts.ByAlias(ctx, value)
		if err != nil {
			return "", err
		}
		if len(users) > 0 {
			return "", errNameTaken.Because(
				"%s asserts a name identifier of the user %q, and the subject is not linked to that user",
				subject.VouchedBy(), users[0].Name)
		}
	}
	return subject.VouchedBy(), nil
}

// claimName refuses a name that someone else got first and still has. It returns nil if there is nothing to record.
func (s Service) claimName(ctx context.Context, d *Decision, name, assertedBy string) (*nameClaim, error) {
	next := model.NameOwner{UserID: d.subject.UserID, Issuer: assertedBy}
	previous, err := s.env.Store.NameOwner(ctx, partyOf(d), name)
	if err != nil {
		return nil, err
	}
	party := d.grant.Party
	switch {
	case previous == next, assertedBy != "" && previous.Issuer == assertedBy:
		return nil, nil // An issuer answers for telling its own subjects apart.
	case previous.UserID == "" || previous.UserID == next.UserID:
		// The name is free, or is already this subject's.
	case assertedBy != "" && previous.Issuer != "":
		rival, trusted := s.env.Config.TrustedIssuer(previous.Issuer)
		if trusted && party.IsIn(rival.Parties) && party.Home == "" {
			return nil, errNameTaken.Because("the relying party got this name identifier from %s first",
				previous.Issuer)
		}
	case assertedBy == "" && previous.Issuer == "":
		taken, err := s.accountHas(ctx, previous.UserID, party, name)
		if err != nil {
			return nil, err
		}
		if taken {
			return nil, errNameTaken.Because("another user (ID %s) has the same name identifier, and got it first",
				previous.UserID)
		}
	}
	return &nameClaim{party: partyOf(d), name: name, previous: previous, next: next}, nil
}

// accountHas reports whether a user who can sign in has what a relying party's name is written from.
func (s Service) accountHas(ctx context.Context, userID string, party model.RelyingParty, name string) (bool, error) {
	account, err := s.env.Accounts.ByID(ctx, userID)
	if errors.Is(err, store.ErrNotFound) {
		return false, nil
	}
	aliases := account.Aliases()
	has := func(value string) bool { return slices.Contains(aliases, model.AliasKey(value)) }
	return !account.Disabled && slices.ContainsFunc(claimrules.Outgoing(party.Rules).ValuesBefore(name), has), err
}

func partyOf(d *Decision) string {
	return cmp.Or(d.grant.Party.EntityID, strings.Join(d.grant.Assertion.Conditions.Audiences(), " "))
}

func (s Service) recordNames(ctx context.Context, d *Decision) error {
	for _, first := range d.pairwise {
		if _, err := s.env.Store.StartPairwise(ctx, first); err != nil {
			return err
		}
	}
	for _, claim := range d.names {
		err := s.env.Store.PassName(ctx, claim.party, claim.name, claim.previous, claim.next)
		if errors.Is(err, store.ErrAlreadyExists) {
			return errNameTaken.Because("someone else got the same name identifier at the same moment")
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// PersistentName returns a subject's persistent name at a relying party, and records it if it is new.
func (s Service) PersistentName(
	ctx context.Context, subject model.Principal, party model.RelyingParty,
) (tokens.NameID, error) {
	var d Decision
	name, err := s.namingRules(ctx, &d).Name(tokens.FormatPersistent, subject, party)
	if err != nil {
		return name, err
	}
	return name, s.recordNames(ctx, &d)
}
