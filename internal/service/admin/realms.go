package admin

import (
	"context"
	"slices"

	"example.com/cardbridge/internal/base/lists"
	"example.com/cardbridge/internal/base/shell"
	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/wire/metadata"
)

// A WS-Federation site asks for tokens by its realm, and Fediz's is not the entity ID of its metadata. Such a site
// is registered with the realm as its entity ID, so every rule about names applies to the realm.

// underRealms returns a single entity once for each of its realms. A feed that adds members by itself has none.
func (p *published) underRealms() []metadata.Entity {
	if p.feed.Template != nil {
		return nil
	}
	return lists.Map(p.Realms, func(realm string) metadata.Entity {
		entity := p.Entities[0]
		entity.ID = realm
		return entity
	})
}

// partyEntity returns the entity with this ID or realm. For "", it is the only one, under the name that it asks by.
func (p *published) partyEntity(name string) (metadata.Entity, error) {
	realms := p.underRealms()
	if name == "" && len(realms) > 0 && !entityIDList.contains(p.Realms, p.Entities[0].ID) {
		return realms[0], nil
	}
	if i := slices.IndexFunc(realms, func(e metadata.Entity) bool { return e.ID == name }); i >= 0 {
		return realms[i], nil
	}
	return p.Entity(name)
}

// warnOfOtherRealms names the realms that a relying party does not answer to.
func (p *published) warnOfOtherRealms(ctx context.Context, party model.RelyingParty) {
	others := slices.DeleteFunc(slices.Clone(p.Realms), func(realm string) bool {
		return model.EntityKey(realm) == model.EntityKey(party.EntityID)
	})
	if len(others) == 0 {
		return
	}
	remedy := "register it with `sts rp add REALM --metadata FILE|URL`"
	if entityIDList.contains(party.ReplyURLs, party.EntityID) {
		// The realm's record would have this one's entity ID as a reply URL, which is a clash.
		remedy = "run `sts rp remove " + shell.Quote(party.EntityID) + "`, and " + remedy
	}
	warnf(ctx, "the metadata also has the realms %.200q; if the site asks by one, %s",
		others[:min(len(others), 10)], remedy)
}
