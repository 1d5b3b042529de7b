package authority

import (
	"cmp"
	"context"
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"slices"
	"strings"

	"github.com/beevik/etree"

	"example.com/cardbridge/internal/core/issuer"
	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/data/store"
	"example.com/cardbridge/internal/wire/saml"
	"example.com/cardbridge/internal/wire/samlp"
	"example.com/cardbridge/internal/xml/xmlenc"
	"example.com/cardbridge/tokens"
)

// Issuer returns an issuer that records the persistent names that it gives out, and honours their changes.
func (a Authority) Issuer(ctx context.Context) issuer.Issuer {
	i := a.Config.Issuer()
	i.Pairwise = func(userID string, party model.RelyingParty, first tokens.NameID) (tokens.NameID, error) {
		name, err := a.Store.StartPairwise(ctx, model.Pairwise{Party: party.EntityID, UserID: userID, Value: first.Value})
		return name.NameID(i.Settings.EntityID), err
	}
	return i
}

// newValue returns a persistent name that has nothing to do with the user's earlier ones.
func newValue() string { return strings.ToLower(rand.Text() + rand.Text()) }

// ChangeName carries out a relying party's request. After Terminate, the user's next sign-in there is a stranger's.
func (a Authority) ChangeName(ctx context.Context, party model.RelyingParty, change samlp.NameChange) error {
	name, err := a.Store.PairwiseByValue(ctx, party.EntityID, change.Name.Value)
	if err := cmp.Or(a.checkQualifiers(party, change.Name), err); err != nil {
		return orUnknown(err)
	}
	if change.NewID == "" {
		return orUnknown(a.Store.ReplacePairwise(ctx, name, newValue(), ""))
	}
	return orUnknown(a.rename(ctx, name, name.Value, change.NewID))
}

// rename also changes the user's sessions, since logout must use the newest name (X.1141 §8.2.6.3).
func (a Authority) rename(ctx context.Context, old model.Pairwise, value, alias string) error {
	if err := a.Store.ReplacePairwise(ctx, old, value, alias); err != nil {
		return err
	}
	sessions, err := a.Store.SessionsOf(ctx, old.UserID, a.Now())
	for _, session := range sessions {
		failure := a.Store.UpdateSession(ctx, session.Handle, func(s *model.Session) {
			for i, p := range s.Participants {
				if p.EntityID != old.Party || p.Name.Value != old.Value {
					continue
				}
				if p.Name.Value, p.Name.SPProvidedID = value, alias; value == old.Value {
					s.Participants[i] = p
				} else {
					s.Participants = append(s.Participants, p) // Shibboleth keeps a running session under the old one.
				}
			}
		})
		if !errors.Is(failure, store.ErrNotFound) {
			err = cmp.Or(err, failure)
		}
	}
	return err
}

// A Renaming is a change of a persistent name that starts here.
type Renaming struct {
	Old model.Pairwise
	samlp.NameChange
}

// StartRenaming returns what to tell the relying party. A termination holds from now, whatever that one answers.
func (a Authority) StartRenaming(ctx context.Context, party model.RelyingParty, userID string, terminate bool) (Renaming, error) {
	old, err := a.Store.PairwiseOf(ctx, party.EntityID, userID)
	r := Renaming{old, samlp.NameChange{Name: old.NameID(a.Config.Settings.EntityID)}}
	if err == nil && terminate {
		return r, a.Store.ReplacePairwise(ctx, old, newValue(), "")
	}
	// The same on a second try, in case the relying party took the first and its answer was lost.
	mac := hmac.New(sha256.New, a.Config.PPIDSecret)
	mac.Write([]byte("successor\x00" + old.Value))
	r.NewID = hex.EncodeToString(mac.Sum(nil))
	return r, err
}

// FinishRenaming takes the relying party's verified answer. A new name holds only once that one has it too.
func (a Authority) FinishRenaming(ctx context.Context, r Renaming, answer *samlp.Message) error {
	if err := answer.CheckSuccess("ManageNameIDResponse"); err != nil || r.NewID == "" {
		return err
	}
	return a.rename(ctx, r.Old, r.NewID, r.Old.Alias)
}

// MapName returns a user's persistent name at another relying party, as an EncryptedID that only that one can read.
func (a Authority) MapName(ctx context.Context, party model.RelyingParty, q samlp.NameMapping) (*etree.Element, error) {
	target, found := a.Config.RelyingParty(q.Target)
	if !found || len(party.MapsTo) == 0 || !target.IsIn(party.MapsTo) || target.Origin.Expired(a.Now()) ||
		!party.Queries && q.Name.Format != tokens.FormatPersistent { // Or it could try out user names.
		return nil, ErrDenied
	}
	unavailable := &samlp.Status{Code: samlp.Requester, Detail: samlp.InvalidNameIDPolicy, Message: "There is no persistent name to give, or no key to encrypt it to."}
	if target.EncryptionCertificate.Certificate == nil || !slices.Contains([]string{"", tokens.FormatEncrypted, tokens.FormatPersistent}, q.Format) {
		return nil, unavailable
	}
	principal, _, err := a.subject(ctx, party, tokens.Subject{Name: q.Name})
	if err != nil {
		return nil, err
	}
	if _, keptOut := a.Config.Issuer().Released(principal, target); keptOut != nil {
		return nil, unavailable
	}
	if !q.AllowCreate {
		if _, err := a.Store.PairwiseOf(ctx, target.EntityID, principal.UserID); errors.Is(err, store.ErrNotFound) {
			return nil, unavailable
		} else if err != nil {
			return nil, err
		}
	}
	name, err := a.Issuer(ctx).Name(tokens.FormatPersistent, principal, target)
	if err != nil {
		return nil, err
	}
	return saml.EncryptedName(name, xmlenc.Recipient{Certificate: target.EncryptionCertificate.Certificate, Profile: target.Algorithms})
}
