package main

import (
	"cmp"
	"crypto/x509"
	"errors"
	"fmt"
	"runtime/debug"
	"slices"
	"strings"
	"time"

	"github.com/urfave/cli/v2"

	"example.com/cardbridge/internal/base/lists"
	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/data/store"
	"example.com/cardbridge/internal/secrets/keyfile"
	"example.com/cardbridge/internal/service/admin"
	"example.com/cardbridge/internal/wire/metadata"
	"example.com/cardbridge/internal/xml/xmltree"
)

func metadataCommand() *cli.Command {
	return &cli.Command{
		Name:  "metadata",
		Usage: "see and refresh the URLs that keep relying parties and issuers up to date",
		Subcommands: []*cli.Command{
			{Name: "list", Usage: "list the URLs", Flags: stateFlags(), Action: withStore(listFeeds)},
			{Name: "refresh", Usage: "fetch one of them now, or all", ArgsUsage: "[URL]", Flags: stateFlags(), Action: withService(refreshFeeds)},
			{Name: "remove", Usage: "stop fetching one; what it brought stays until it expires", ArgsUsage: "URL", Flags: stateFlags(), Action: withStore(removeFeed)},
		},
	}
}

// A source is metadata or keys that have been read from a file or a URL.
type source struct {
	admin.Published
	// feed has no URL for a file.
	feed model.Feed
}

// readSource returns nil for an empty location.
func readSource(c *cli.Context, location string) (s *source, err error) {
	if location == "" {
		return nil, nil
	}
	defer debug.SetGCPercent(debug.SetGCPercent(25)) // An aggregate's tree is large, and all of it is live.
	s = new(source)
	if s.feed.Signers, err = publicKeysFlag(c, "metadata-cert"); err != nil {
		return nil, err
	}
	if s.feed.Roots, err = authoritiesFlag(c); err != nil {
		return nil, err
	}
	var data []byte
	if strings.Contains(location, "://") {
		s.feed.URL = location
		s.Published, err = admin.Fetch(c.Context, s.feed, time.Now())
	} else if data, err = readInput(c, location, metadata.MaxBytes); err == nil {
		s.Published, err = admin.Read(data, s.feed.Signers)
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", location, err)
	}
	if metadata.Expired(s.ValidUntil, time.Now()) {
		note(c, "warning: %s was valid only until %s; make sure that its keys are still in use", location, xmltree.FormatTime(s.ValidUntil))
	}
	return s, nil
}

// follow has the server keep a source that came from a URL up to date.
func (s *source) follow(c *cli.Context, db *store.Store) error {
	if s == nil || s.feed.URL == "" {
		return nil
	}
	return admin.New(db).Follow(c.Context, s.feed, s.Published)
}

func authoritiesFlag(c *cli.Context) (all []model.Certificate, err error) {
	for _, path := range c.StringSlice("ca") {
		roots, err := readParsed(c, path, keyfile.Certificates)
		if err != nil {
			return nil, err
		}
		all = append(all, lists.Map(roots, func(root *x509.Certificate) model.Certificate { return model.Certificate{Certificate: root} })...)
	}
	return all, nil
}

func addAllParties(c *cli.Context, db *store.Store, edit partyEdit) error {
	from := edit.source
	if from == nil || c.Args().Present() || len(from.feed.Signers) == 0 && from.feed.URL != "" {
		return usagef(c, "--all goes with --metadata and no ENTITY_ID, and for a URL with --metadata-cert")
	}
	if c.IsSet("allow-queries") || c.IsSet("allow-mapping-to") {
		return usagef(c, "the right to ask about users is given to one relying party at a time, not with --all")
	}
	edit.source, from.feed.Template = nil, new(model.RelyingParty)
	if err := edit.apply(from.feed.Template); err != nil {
		return err
	}
	intake, err := admin.New(db).TakeParties(c.Context, c.String("metadata"), from.Published, from.feed.Template)
	if err == nil {
		err = from.follow(c, db)
	}
	if err != nil {
		return err
	}
	return render(c, intake, func(t *table) {
		t.row(fmt.Sprintf("Added %d relying parties, and skipped %d.", intake.Added, len(intake.Skipped)))
		t.field("Skipped", intake.Skipped[:min(len(intake.Skipped), 20)]...)
	})
}

type feedView struct {
	URL       string    `json:"url"`
	Aggregate bool      `json:"aggregate"`
	RefreshAt time.Time `json:"refresh_at"`
	Problem   string    `json:"problem"`
}

func listFeeds(c *cli.Context, db *store.Store) error {
	feeds, err := db.Feeds(c.Context)
	if err != nil {
		return err
	}
	views := lists.Map(feeds, func(f model.Feed) feedView { return feedView{f.URL, f.Template != nil, f.RefreshAt, f.Problem} })
	return render(c, views, func(t *table) {
		t.row("URL", "NEXT FETCH", "LAST RESULT")
		for _, v := range views {
			t.row(v.URL, v.RefreshAt.UTC().Format(time.RFC3339), cmp.Or(v.Problem, "ok"))
		}
	})
}

func refreshFeeds(c *cli.Context, service *admin.Service) error {
	feeds, err := service.Store.Feeds(c.Context)
	if err != nil {
		return err
	}
	feeds = slices.DeleteFunc(feeds, func(f model.Feed) bool { return c.Args().Present() && f.URL != c.Args().First() })
	if len(feeds) == 0 && c.Args().Present() {
		return withHint(errors.New("nothing is fetched from that URL"), "`sts metadata list` shows the URLs")
	}
	if err := errors.Join(lists.Map(feeds, func(f model.Feed) error { return service.Refresh(c.Context, f) })...); err != nil {
		return withHint(err, "the last good copy stays in force until it expires")
	}
	return listFeeds(c, service.Store)
}

func removeFeed(c *cli.Context, db *store.Store) error {
	if err := db.RemoveFeed(c.Context, c.Args().First()); err != nil {
		return err
	}
	return renderRemoved(c, c.Args().First())
}
