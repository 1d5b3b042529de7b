package admin_test

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"testing"
	"time"

	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/data/store"
	"example.com/cardbridge/internal/service/admin"
	. "example.com/cardbridge/internal/testenv"
	"example.com/cardbridge/internal/xml/xmltree"
	"example.com/cardbridge/proofkeys"
	"example.com/cardbridge/wstrust"
)

func TestAFeedKeepsItsLastGoodCopyUntilThatExpires(t *testing.T) {
	s := start(t)
	ctx := t.Context()
	site := startSite(t)
	publish := func(members ...string) string {
		lifetime := fmt.Sprintf(`cacheDuration="PT2H" validUntil=%q ID=`, xmltree.FormatTime(s.Now().Add(10*time.Hour)))
		return site.publish("/", Replace(t, aggregate(members...), "ID=", lifetime))
	}
	feed := model.Feed{URL: publish(member("urn:a"), member("urn:b")), Template: new(model.RelyingParty)}
	OK(t, s.Store.SaveFeed(ctx, store.Feed{Feed: feed}))
	OK(t, s.RefreshDue(ctx))

	publish(member("urn:b"), member("urn:c"))
	s.running.Clock.Advance(time.Hour)
	OK(t, s.RefreshDue(ctx))
	same(t, s.registered(), []string{"urn:a", "urn:b"})
	s.running.Clock.Advance(time.Hour)
	OK(t, s.RefreshDue(ctx))
	same(t, s.registered(), []string{"urn:b", "urn:c"})

	site.publish("/", "<html/>")
	request := wstrust.Request{AppliesTo: "urn:b", KeyType: proofkeys.Bearer}
	s.running.Clock.Advance(3 * time.Hour)
	Fails(t, s.RefreshDue(ctx), "root element")
	OK(t, failure(s.running.Client().Issue(ctx, request)))
	s.running.Clock.Advance(6 * time.Hour)
	Fails(t, failure(s.running.Client().Issue(ctx, request)), "has expired")
}

func TestARefreshTakesNoProtectionAway(t *testing.T) {
	s := start(t)
	f, _ := s.follow(admin.PartyChange{}, member("urn:a"))
	protected, err := s.ChangeParty(t.Context(), "urn:a", admin.PartyChange{
		EncryptionCertificate:  new(pem(t, "rp")),
		AddSigningCertificates: []string{pem(t, "rp")},
		SignsRequests:          new(true),
	})
	OK(t, err)
	same(t, f.refresh(member("urn:a")), "")
	refreshed, err := s.Party(t.Context(), "urn:a")
	OK(t, err)
	same(t, refreshed, protected)
}

func TestAFlawedMemberStaysAsItWas(t *testing.T) {
	s := start(t)
	f, _ := s.follow(admin.PartyChange{}, member("urn:breaks"), member("urn:leaves"), member("urn:stays"))
	Contains(t, f.refresh(`<EntityDescriptor entityID="urn:breaks" validUntil="soon"/>`, member("urn:stays")), "soon")
	same(t, s.registered(), []string{"urn:breaks", "urn:stays"})
}

func TestAnIssuerFollowsItsFeed(t *testing.T) {
	s := start(t)
	ctx := t.Context()
	site := startSite(t)
	address := site.publish("/", aggregate(identityProvider(t, "urn:a", "partner")))
	OK(t, failure(s.AddIssuer(ctx, "urn:a", admin.IssuerChange{KeysURL: &address})))
	current := func() admin.Issuer {
		trusted, err := s.Issuer(ctx, "urn:a")
		OK(t, err)
		return trusted
	}

	t.Run("to a new key", func(t *testing.T) {
		site.publish("/", aggregate(identityProvider(t, "urn:a", "rp")))
		OK(t, s.RefreshFeeds(ctx, ""))
		Contains(t, current().Keys[0], "CN=rp")
	})
	t.Run("but not to a weak one", func(t *testing.T) {
		site.publish("/", aggregate(identityProvider(t, "urn:a", "weak")))
		Fails(t, s.RefreshFeeds(ctx, ""), "1024")
		Contains(t, current().Keys[0], "CN=rp")
	})
	t.Run("and ends when it is withdrawn", func(t *testing.T) {
		site.publish("/", aggregate(member("urn:other")))
		Fails(t, s.RefreshFeeds(ctx, ""), "urn:a")
		same(t, current().KeysValidUntil, s.Now())
	})
	t.Run("a feed that nothing follows is forgotten", func(t *testing.T) {
		OK(t, failure(s.ChangeIssuer(ctx, "urn:a", admin.IssuerChange{KeysURL: new("")})))
		s.running.Clock.Advance(time.Hour)
		OK(t, s.RefreshDue(ctx))
		feeds, err := s.Feeds(ctx)
		OK(t, err)
		same(t, feeds, []admin.Feed{})
	})
}

func TestARefreshYieldsToAChangeMadeDuringItsFetch(t *testing.T) {
	for name, change := range map[string]func(*scene, model.Feed) error{
		"the feed is removed": func(s *scene, feed model.Feed) error { return s.RemoveFeed(s.t.Context(), feed.URL) },
		"it gets a signer": func(s *scene, feed model.Feed) error {
			feed.Signers = []model.PublicKey{{Key: proofkeys.FromCertificate(Pair(s.t, "rp").Certificate)}}
			return s.Store.SaveFeed(s.t.Context(), store.Feed{Feed: feed})
		},
	} {
		t.Run(name, func(t *testing.T) {
			s := start(t)
			changed := make(chan []admin.Feed, 1)
			slow := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
				feed := model.Feed{URL: "http://" + r.Host, Template: new(model.RelyingParty)}
				if err := change(s, feed); err != nil {
					t.Error(err)
				}
				feeds, _ := s.Feeds(r.Context())
				changed <- feeds
				fmt.Fprint(w, aggregate(member("urn:a")))
			}))
			defer slow.Close()
			feed := model.Feed{URL: slow.URL, Template: new(model.RelyingParty)}
			OK(t, s.Store.SaveFeed(t.Context(), store.Feed{Feed: feed}))
			OK(t, s.RefreshDue(t.Context()))
			same(t, s.registered(), nil)
			feeds, err := s.Feeds(t.Context())
			OK(t, err)
			same(t, feeds, <-changed)
		})
	}
}
