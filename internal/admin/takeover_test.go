package admin_test

import (
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"testing"

	"example.com/cardbridge/internal/admin"
	"example.com/cardbridge/internal/model"
	"example.com/cardbridge/internal/store"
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
	refresh := func(more string, ids ...string) {
		for _, id := range ids {
			more += `<EntityDescriptor entityID="` + id + `"><SPSSODescriptor/></EntityDescriptor>`
		}
		entities <- more
		OK(t, admin.New(s.Store).Refresh(t.Context(), model.Feed{URL: server.URL, Template: new(model.RelyingParty)}))
	}
	s.EditParty(ststest.PlainRP, func(p *model.RelyingParty) { p.ReplyURLs = []string{page} })
	refresh("", hr, "urn:leaves", "urn:breaks")
	s.EditParty(hr, func(p *model.RelyingParty) { p.EncryptionCertificate.Certificate = Pair(t, "rp").Certificate })
	refresh(`<EntityDescriptor entityID="urn:breaks" validUntil="soon"/>`, "https://HR.test/sp/", hr, page)

	party, err := s.Store.RelyingParties().Get(t.Context(), hr)
	OK(t, err)
	Equal(t, party.EntityID == hr && party.EncryptionCertificate.Certificate != nil, true)
	for id, gone := range map[string]bool{page: true, "urn:leaves": true, "urn:breaks": false} {
		_, err := s.Store.RelyingParties().Get(t.Context(), id)
		Equal(t, errors.Is(err, store.ErrNotFound), gone)
	}
}
