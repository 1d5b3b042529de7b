package browser

import (
	"errors"
	"time"

	"github.com/beevik/etree"

	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/data/registry"
	"example.com/cardbridge/internal/data/store"
	"example.com/cardbridge/internal/server/samlhttp"
	"example.com/cardbridge/internal/wire/samlp"
	"example.com/cardbridge/internal/xml/xmltree"
)

// artifactLifetime is the time that a relying party has to fetch a response.
const artifactLifetime = 2 * time.Minute

func artifactKey(party string, artifact samlp.Artifact) string {
	return "artifact " + model.EntityKey(party) + " " + string(artifact)
}

// resolveArtifact answers anyone but the artifact's recipient, and that one a second time, with nothing (X.1141 §8.2.5.3).
func (v *visit) resolveArtifact(m *samlp.Message) error {
	artifact, err := m.Artifact()
	if err != nil {
		return samlhttp.Refused(err)
	}
	var text []byte
	party, err := v.Registered(m.Issuer)
	if err == nil {
		err = v.AuthenticateSender(m, registry.PartyPeer(party))
	}
	if err == nil {
		text, err = store.Take[[]byte](v.Ctx, v.Store, artifactKey(party.EntityID, artifact), v.Now())
	}
	var content *etree.Element
	switch {
	case errors.Is(err, store.ErrNotFound):
		v.LogRefused("UnknownArtifact", errors.New("the artifact has been used or has expired, or is another service's"))
	case samlhttp.IsRefusal(err):
		v.LogRefused(string(samlp.RequestDenied), err)
	case err != nil:
		return err
	default:
		if content, err = xmltree.Parse(text, xmltree.Options{MaxBytes: len(text)}); err != nil {
			return err
		}
	}
	sender := v.Sender(party.Algorithms)
	return sender.Reply(v.W, sender.Response("ArtifactResponse", "", m.ID, samlp.Status{Code: samlp.Success}, content))
}
