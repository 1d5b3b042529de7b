package samlhttp

import (
	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/service/authn"
	"example.com/cardbridge/internal/wire/metadata"
	"example.com/cardbridge/internal/wire/samlp"
)

// Registered returns a relying party that an admin added. allow-unregistered-rp does not count here,
// nor does a reply URL as a name: anyone's metadata can list any, and would get tokens for that audience.
func (v *Visit) Registered(name string) (model.RelyingParty, error) {
	party, found := v.Config.RelyingParty(name)
	if v.Party = name; !found || party.Origin.Expired(v.Now()) || model.EntityKey(name) != model.EntityKey(party.EntityID) {
		return model.RelyingParty{}, Refusef("the service %.200q is not registered here, or its metadata has expired", name)
	}
	return party, nil
}

// CheckArrival refuses a message that is stale, or for another address.
func (v *Visit) CheckArrival(m *samlp.Message) error {
	return Refused(m.CheckArrival(v.Now(), v.Config.Settings.ClockSkew, v.URL(v.R.URL.Path)))
}

// AuthenticateSender checks that a message is the peer's, is for this address, and has not come before.
func (v *Visit) AuthenticateSender(m *samlp.Message, peer samlp.Peer) error {
	if m.Binding == metadata.SOAP {
		m.VouchByTLS(v.R.TLS, peer.Keys)
	}
	if err := m.Verify(peer.Keys, peer.Profile); err != nil {
		return Refusef("the %s's signature: %w", m.Kind, err)
	}
	if err := v.CheckArrival(m); err != nil {
		return err
	}
	var uses authn.Uses
	uses.Add("message "+string(model.HashSecret(peer.EntityID+" "+m.ID)), m.StaleAt(v.Config.Settings.ClockSkew))
	return uses.Record(v.Ctx, v.Store)
}
