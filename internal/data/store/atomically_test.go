package store_test

import (
	"context"
	"errors"
	"testing"
	"time"

	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/data/store"
	. "example.com/cardbridge/internal/testenv"
)

func TestAtomically(t *testing.T) {
	onBoth(t, func(t *testing.T, empty func() string) {
		db := configured(t, empty())
		root := model.NewUser("root", time.Now())
		root.Admin = true

		t.Run("work reads its own changes, and an error undoes them", func(t *testing.T) {
			err := db.Atomically(t.Context(), func(ctx context.Context) error {
				OK(t, db.AddUser(ctx, root))
				OK(t, db.SaveFeed(ctx, store.Feed{Feed: model.Feed{URL: "https://feed.test/"}}))
				admins, err := db.Admins(ctx)
				OK(t, err)
				Equal(t, len(admins), 1)
				return errors.New("second thoughts")
			})
			Fails(t, err, "second thoughts")
			_, err = db.User(t.Context(), "root")
			Fails(t, err, "not found")
			feeds, err := db.Feeds(t.Context())
			OK(t, err)
			Equal(t, len(feeds), 0)
		})

		t.Run("a part that fails leaves nothing behind", func(t *testing.T) {
			OK(t, db.Atomically(t.Context(), func(ctx context.Context) error {
				ourselves := model.TrustedIssuer{EntityID: "urn:sts", Keys: make([]model.PublicKey, 1)}
				OK(t, ourselves.Keys[0].UnmarshalText([]byte(certificateText(t))))
				Fails(t, db.Issuers().Add(ctx, ourselves), "cannot be both")
				return db.AddUser(ctx, root)
			}))
			_, err := db.Issuers().Get(t.Context(), "urn:sts")
			Fails(t, err, "not found")
			_, err = db.User(t.Context(), "root")
			OK(t, err)
		})
	})
}

func certificateText(t *testing.T) string {
	t.Helper()
	text, err := model.Certificate{Certificate: Pair(t, "rp").Certificate}.MarshalText()
	OK(t, err)
	return string(text)
}
