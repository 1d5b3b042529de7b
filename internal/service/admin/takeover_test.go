package admin_test

import (
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"testing"
	"time"

	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/data/store"
	"example.com/cardbridge/internal/service/admin"
	"example.com/cardbridge/internal/ststest"
	. "example.com/cardbridge/internal/testenv"
)

func TestARefreshNeitherWeakensNorReplacesARelyingParty(t *testing.T) {
	const hr, page = "https://hr.test/sp", "https://rp.example.test/page"
	s, entities := ststest.Start(t), make(chan string, 1)
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		fmt.Fprint(w, `<EntitiesDescriptor xmlns="urn:oasis:names:tc:SAML:2.0:metadata">`, <-entities, `</EntitiesDescriptor>`)
	}))
	defer server.Close()
	refresh := func(more string, ids ...string) error {
		for _, id := range ids {
			more += `<EntityDescriptor entityID="` + id + `"><SPSSODescriptor/></EntityDescriptor>`
		}
		entities <- more
		return admin.New(s.Store).Refresh(t.Context(), model.Feed{URL: server.URL, Template: new(model.RelyingParty)})
	}
	s.EditParty(ststest.PlainRP, func(p *model.RelyingParty) { p.ReplyURLs = []string{page} })
	OK(t, refresh("", hr, "urn:leaves", "urn:breaks"))
	s.EditParty(hr, func(p *model.RelyingParty) { p.EncryptionCertificate.Certificate = Pair(t, "rp").Certificate })
	s.Trust(func(i *model.TrustedIssuer) { i.Origin.Feed = server.URL })
	failure := refresh(`<EntityDescriptor entityID="urn:breaks" validUntil="soon"/>`, "https://HR.test/sp/", hr, page)

	Fails(t, failure, ststest.Partner)
	withdrawn, err := s.Store.Issuers().Get(t.Context(), ststest.Partner)
	OK(t, err)
	Equal(t, withdrawn.Origin.Expired(time.Now().Add(time.Second)), true)
	party, err := s.Store.RelyingParties().Get(t.Context(), hr)
	OK(t, err)
	Equal(t, party.EntityID == hr && party.EncryptionCertificate.Certificate != nil, true)
	for id, gone := range map[string]bool{page: true, "urn:leaves": true, "urn:breaks": false} {
		_, err := s.Store.RelyingParties().Get(t.Context(), id)
		Equal(t, errors.Is(err, store.ErrNotFound), gone)
	}
}
