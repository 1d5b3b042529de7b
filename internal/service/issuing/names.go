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
	"example.com/cardbridge/internal/data/accounts"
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

// A chosenName is a name identifier that this service did not make.
type chosenName struct {
	value string
	// assertedBy is the zero value for a name from the subject's own account.
	assertedBy model.TrustedIssuer
}

func (n chosenName) isAsserted() bool { return n.assertedBy.EntityID != "" }

// mayBeAUsers reports whether the name's issuer is trusted with users' names at a relying party:
// because the admin said so, or because nobody gets in there without that issuer's word.
func (n chosenName) mayBeAUsers(party model.RelyingParty) bool {
	return n.isAsserted() && (n.assertedBy.SpeaksForUsers || party.Home != "")
}

// checkNames refuses a token whose subject its relying party would take for someone else.
func (s Service) checkNames(ctx context.Context, d *Decision) error {
	subject := d.subject
	if subject.IsInDirectory() {
		if other, found := s.env.Config.OtherNamespace(subject.Name, model.TrustedIssuer{}); found {
			return errNameTaken.Because("the user name %q is one of those that %s's subjects get", subject.Name, other)
		}
	}
	if subject.IsForeign() && subject.Source.Via.KeepSubject {
		if err := s.claimName(ctx, d, chosenName{subject.Name, subject.Source.Via}); err != nil {
			return err
		}
		// A transient name is never given again, so there is nothing to record.
		if subject.Source.NameFormat == tokens.FormatTransient {
			d.names = nil
		}
	}
	format := d.grant.Assertion.Subject.Name.Format
	if d.grant.Lineage.HasOwnName || model.NameClaim(format) == "" && format != tokens.FormatX509 {
		return nil
	}
	name, err := s.writtenName(ctx, d)
	if err != nil {
		return err
	}
	d.grant.Assertion.Subject.Name.Value = name.value
	return s.claimName(ctx, d, name)
}

// writtenName returns the name identifier that repeats a claim or a certificate's subject. An issuer's
// value that is a user's name gets the issuer's name in front, as its name claims do.
func (s Service) writtenName(ctx context.Context, d *Decision) (chosenName, error) {
	subject := d.subject
	name := chosenName{value: d.grant.Assertion.Subject.Name.Value}
	if subject.VouchedBy() != "" {
		own, err := s.accountHas(ctx, subject.UserID, d.grant.Party, name.value)
		if err != nil {
			return name, err
		}
		if !own {
			name.assertedBy = subject.Source.Via
		}
	}
	if name.mayBeAUsers(d.grant.Party) {
		return name, nil
	}
	// An admin sets a stored user's claims, so a directory's outage need not stop that user.
	namesake, err := s.userNamed(ctx, name.value, name.isAsserted() || subject.IsInDirectory())
	switch {
	case err != nil || namesake.ID == "" || namesake.ID == subject.UserID:
		return name, err
	case !name.isAsserted():
		return name, errNameTaken.Because("the name identifier would be the name of the user %q", namesake.Name)
	}
	name.value = name.assertedBy.Qualify(name.value)
	return name, nil
}

// userNamed returns the zero value if no user has this very name.
func (s Service) userNamed(ctx context.Context, name string, askDirectories bool) (model.User, error) {
	user, err := s.env.Store.User(ctx, strings.TrimSpace(name))
	if errors.Is(err, store.ErrNotFound) && askDirectories {
		var account accounts.Account
		account, err = s.env.Accounts.ByName(ctx, strings.TrimSpace(name))
		user = account.User
	}
	if errors.Is(err, store.ErrNotFound) || model.AliasKey(user.Name) != model.AliasKey(name) && err == nil {
		return model.User{}, nil
	}
	return user, err
}

// claimName refuses a name that is someone else's. Otherwise it notes in d that the name is now the subject's.
func (s Service) claimName(ctx context.Context, d *Decision, name chosenName) error {
	if err := s.checkNotReserved(ctx, d, name); err != nil {
		return err
	}
	next := model.NameOwner{UserID: d.subject.UserID, Issuer: name.assertedBy.EntityID}
	previous, err := s.env.Store.NameOwner(ctx, partyOf(d), name.value)
	if err != nil {
		return err
	}
	// People can often edit their own entry in a directory, so being first does not make an address theirs.
	unproven := d.subject.IsInDirectory() && previous.UserID != next.UserID
	if unproven || name.isAsserted() && !name.mayBeAUsers(d.grant.Party) {
		if err := s.checkNoOtherUserHas(ctx, d, name); err != nil {
			return err
		}
	}
	// An issuer answers for telling its own subjects apart.
	if previous == next || name.isAsserted() && previous.Issuer == next.Issuer {
		return nil
	}
	if err := s.checkGivenUp(ctx, d.grant.Party, name, previous, next); err != nil {
		return err
	}
	d.names = append(d.names, nameClaim{party: partyOf(d), name: name.value, previous: previous, next: next})
	return nil
}

// checkNotReserved refuses a name that this service makes, or would make, for someone else.
func (s Service) checkNotReserved(ctx context.Context, d *Decision, name chosenName) error {
	if other, found := s.env.Config.OtherNamespace(name.value, name.assertedBy); found {
		return errNameTaken.Because("the name identifier would be one of those that %s's subjects get", other)
	}
	key := model.AliasKey(name.value)
	pseudonym, err := s.env.Store.PairwiseByValue(ctx, partyOf(d), key)
	if err != nil && !errors.Is(err, store.ErrNotFound) {
		return err
	}
	if s.rules().IsTransientName(key) || err == nil && pseudonym.UserID != d.subject.UserID {
		return errNameTaken.Because("the name identifier would be someone else's persistent or transient name")
	}
	return nil
}

func (s Service) checkNoOtherUserHas(ctx context.Context, d *Decision, name chosenName) error {
	for _, value := range claimrules.Outgoing(d.grant.Party.Rules).ValuesBefore(name.value) {
		users, err := s.env.Accounts.ByAlias(ctx, value)
		if err != nil {
			return err
		}
		for _, user := range users {
			switch {
			case user.ID == d.subject.UserID:
			case name.isAsserted():
				return errNameTaken.Because("%s asserts a name identifier of the user %q; "+
					"link the subject to that user, or give the issuer --speaks-for-users", name.assertedBy.EntityID, user.Name)
			case !user.Disabled:
				return errNameTaken.Because("the user %q has the same name identifier", user.Name)
			}
		}
	}
	return nil
}

// checkGivenUp refuses a name that its previous owner still holds. A user's own name always comes before an issuer's.
func (s Service) checkGivenUp(
	ctx context.Context, party model.RelyingParty, name chosenName, previous, next model.NameOwner,
) error {
	switch {
	case previous.UserID == "" || previous.UserID == next.UserID:
	case name.isAsserted() && previous.Issuer != "":
		rival, trusted := s.env.Config.TrustedIssuer(previous.Issuer)
		bothSpeakForUsers := rival.SpeaksForUsers && name.assertedBy.SpeaksForUsers
		if trusted && party.IsIn(rival.Parties) && party.Home == "" && !bothSpeakForUsers {
			return errNameTaken.Because("the relying party got this name identifier from %s first", previous.Issuer)
		}
	case !name.isAsserted() && previous.Issuer == "":
		taken, err := s.accountHas(ctx, previous.UserID, party, name.value)
		if err != nil {
			return err
		}
		if taken {
			return errNameTaken.Because("another user (ID %s) has the same name identifier, and got it first; "+
				"`sts doctor` lists stored users who share one", previous.UserID)
		}
	}
	return nil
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
