package samlp

import (
	"cmp"
	"context"
	"crypto/rand"
	"crypto/sha1"
	"encoding/binary"
	"errors"
	"fmt"
	"net/http"

	"example.com/cardbridge/internal/wire/metadata"
	"example.com/cardbridge/internal/xml/ns"
	"example.com/cardbridge/internal/xml/xmltree"
)

// An Artifact stands for a message that its receiver must fetch. It is of type 4 (X.1141 §10.2.6.4).
type Artifact string

const (
	artifactType = 4
	sourceStart  = 4
	artifactSize = sourceStart + 2*sha1.Size
)

// A SourceID names an artifact's issuer.
type SourceID [sha1.Size]byte

// SourceOf returns an entity's SourceID.
func SourceOf(entityID string) SourceID { return sha1.Sum([]byte(entityID)) }

// NewArtifact returns an artifact to be resolved at the issuer's endpoint with the index 0.
func NewArtifact(entityID string) Artifact {
	raw := make([]byte, artifactSize)
	source := SourceOf(entityID)
	binary.BigEndian.PutUint16(raw, artifactType)
	copy(raw[sourceStart:], source[:])
	rand.Read(raw[sourceStart+len(source):]) // The rest is the message handle.
	return Artifact(xmltree.EncodeBase64(raw))
}

// Source returns who issued the artifact, and the index of the endpoint that resolves it.
func (a Artifact) Source() (source SourceID, index int, err error) {
	raw, err := xmltree.DecodeBase64(string(a))
	if err != nil || len(raw) != artifactSize || binary.BigEndian.Uint16(raw) != artifactType {
		return source, 0, errors.New("the artifact is not of type 4")
	}
	return SourceID(raw[sourceStart:]), int(binary.BigEndian.Uint16(raw[2:])), nil
}

// Artifact returns the artifact that an ArtifactResolve asks for.
func (m *Message) Artifact() (Artifact, error) {
	var r xmltree.Reader
	return Artifact(r.Text(r.Required(m.Element, ns.SAML20P, "Artifact"))), r.Err()
}

// Resolve fetches the message behind a peer's artifact.
func (s Sender) Resolve(ctx context.Context, client *http.Client, peer Peer, artifact Artifact) (*Message, error) {
	source, index, err := artifact.Source()
	if err != nil {
		return nil, err
	}
	endpoint, found := peer.Endpoints.ByIndex(metadata.ArtifactResolution, index)
	if !found {
		endpoint, found = peer.Endpoints.Find(metadata.ArtifactResolution, metadata.SOAP)
	}
	if !found || source != SourceOf(peer.EntityID) {
		return nil, fmt.Errorf("the artifact is not one that %s can resolve", peer.EntityID)
	}
	request := s.newMessage("ArtifactResolve", endpoint.URL)
	ns.SAML20P.AddText(request, "Artifact", string(artifact))
	answer, err := s.Call(ctx, client, peer, request)
	if err != nil {
		return nil, err
	}
	children := xmltree.Children(answer.Element)
	if len(children) == 0 || children[len(children)-1].Tag == "Status" {
		return nil, errors.New("the artifact has been used or has expired, or is not for this service")
	}
	m, err := Read(xmltree.Extract(children[len(children)-1]), metadata.Artifact)
	if err != nil {
		return nil, err
	}
	if cmp.Or(m.Issuer, peer.EntityID) != peer.EntityID {
		return nil, errors.New("the artifact's message is from another issuer")
	}
	m.carrierAuthenticated = true
	m.Raw, err = xmltree.Marshal(m.Element)
	return m, err
}
