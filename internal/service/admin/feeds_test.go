package admin_test

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"sync/atomic"
	"testing"
	"time"

	"example.com/cardbridge/internal/base/lists"
	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/service/admin"
	"example.com/cardbridge/internal/ststest"
	. "example.com/cardbridge/internal/testenv"
	"example.com/cardbridge/internal/wire/metadata"
	"example.com/cardbridge/internal/xml/ns"
	"example.com/cardbridge/internal/xml/xmltree"
	"example.com/cardbridge/proofkeys"
	"example.com/cardbridge/wstrust"
)

func TestAFeedKeepsItsLastGoodCopyUntilThatExpires(t *testing.T) {
	s := ststest.Start(t)
	service := admin.New(s.Store)
	service.Now = s.Clock.Now
	var published atomic.Pointer[string]
	publish := func(entityIDs ...string) {
		text := fmt.Sprintf(`<EntitiesDescriptor xmlns=%q cacheDuration="PT2H" validUntil=%q>`, ns.MD, xmltree.FormatTime(s.Clock.Now().Add(10*time.Hour)))
		for _, id := range entityIDs {
			text += fmt.Sprintf(`<EntityDescriptor entityID=%q><SPSSODescriptor><AssertionConsumerService Binding=%q Location="https://feed.test/"/></SPSSODescriptor></EntityDescriptor>`, id, metadata.POST)
		}
		published.Store(new(text + "</EntitiesDescriptor>"))
	}
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, *published.Load()) }))
	defer server.Close()
	names := func() string {
		parties, err := service.Parties(t.Context())
		OK(t, err)
		return fmt.Sprint(lists.Map(parties[1:], func(p admin.Party) string { return fmt.Sprint(p.EntityID, len(p.ReplyURLs)) }))
	}
	publish("urn:a", "urn:b", ststest.PlainRP)
	OK(t, service.Refresh(t.Context(), model.Feed{URL: server.URL, Template: new(model.RelyingParty)}))
	Equal(t, names(), "["+ststest.PlainRP+"0 urn:a1 urn:b1]")

	publish("urn:b", "urn:c")
	s.Clock.Advance(time.Hour)
	OK(t, service.RefreshDue(t.Context()))
	Contains(t, names(), "urn:a")
	s.Clock.Advance(time.Hour)
	OK(t, service.RefreshDue(t.Context()))
	Equal(t, names(), "["+ststest.PlainRP+"0 urn:b1 urn:c1]")

	published.Store(new("<html/>"))
	wish := wstrust.Request{AppliesTo: "urn:b", KeyType: proofkeys.Bearer}
	s.Clock.Advance(3 * time.Hour)
	Fails(t, service.RefreshDue(t.Context()), "root element")
	_, err := s.Client().Issue(t.Context(), wish)
	OK(t, err)
	s.Clock.Advance(6 * time.Hour)
	_, err = s.Client().Issue(t.Context(), wish)
	Fails(t, err, "has expired")
}
