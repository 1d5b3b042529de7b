package admin

import (
	"context"
	"slices"

	"example.com/cardbridge/internal/base/algorithm"
	"example.com/cardbridge/internal/base/shell"
	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/xml/ns"
)

// Cipher says what its tokens are encrypted with and, since many peers lack AES-GCM, how to change that.
// It is "" if they are not encrypted.
func (v Party) Cipher() string {
	switch {
	case v.Encryption() != "on":
		return ""
	case v.Algorithms == algorithm.Modern:
		return "AES-GCM; if it cannot read that, " + commandForCBC(v.EntityID)
	}
	return "AES-CBC"
}

func commandForCBC(entityID string) string {
	return "`sts rp update " + shell.Quote(entityID) + " --algorithms compatible` makes it AES-CBC"
}

// warnOfCipher tells the admin if a relying party will get a cipher that its metadata leaves out. Metadata does not
// choose the weaker one by itself.
func (p *published) warnOfCipher(ctx context.Context, party model.RelyingParty) {
	entity, err := p.partyEntity(party.EntityID)
	if err != nil || ViewParty(party).Encryption() != "on" || party.Algorithms != algorithm.Modern {
		return
	}
	listed := entity.Consumer.EncryptionMethods
	if slices.Contains(listed, string(ns.XEnc)+"aes256-cbc") && !slices.Contains(listed, string(ns.XEnc11)+"aes256-gcm") {
		warnf(ctx, "its tokens will be encrypted with AES-GCM, which its metadata does not list; %s",
			commandForCBC(party.EntityID))
	}
}
