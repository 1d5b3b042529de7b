package main

import (
	"cmp"
	"errors"
	"fmt"
	"runtime/debug"
	"slices"
	"time"

	"github.com/urfave/cli/v2"

	"example.com/cardbridge/internal/service/admin"
)

const (
	listFeedsHint = "`sts metadata list` shows the URLs"
	// maxSkippedShown keeps a federation's flaws from filling the screen. --json has them all.
	maxSkippedShown = 20
)

func metadataCommand() *cli.Command {
	return &cli.Command{
		Name:  "metadata",
		Usage: "see and refresh the URLs that keep relying parties and issuers up to date",
		Subcommands: []*cli.Command{
			{Name: "list", Usage: "list the URLs", Flags: stateFlags(), Action: withService(listFeeds)},
			{
				Name:      "refresh",
				Usage:     "fetch one of them now, or all",
				ArgsUsage: "[URL]",
				Flags:     stateFlags(),
				Action:    withService(refreshFeeds),
			},
			{
				Name:      "remove",
				Usage:     "stop fetching one; what it brought stays until it expires",
				ArgsUsage: "URL",
				Flags:     stateFlags(),
				Action:    removeAction((*admin.Service).RemoveFeed, listFeedsHint),
			},
		},
	}
}

// collectOften keeps the heap small until undo is called. An aggregate's tree is large, and all of it is live,
// so the usual doubling would take hundreds of megabytes.
func collectOften() (undo func()) {
	usual := debug.SetGCPercent(25)
	return func() { debug.SetGCPercent(usual) }
}

func addAllParties(c *cli.Context, service *admin.Service, change admin.PartyChange) error {
	const usage = "--all goes with --metadata and no ENTITY_ID, and for a URL with --metadata-cert"
	if c.Args().Present() {
		return usagef(c, usage)
	}
	intake, err := service.AddAllParties(c.Context, change)
	switch {
	case errors.Is(err, admin.ErrUntrustedAggregate):
		return usagef(c, usage)
	case errors.Is(err, admin.ErrRightsForAll):
		return usagef(c, "%v, not with --all", err)
	case err != nil:
		return err
	}
	return render(c, intake, func(t *table) {
		t.row(fmt.Sprintf("Added %d relying parties, and skipped %d.", intake.Added, len(intake.Skipped)))
		t.field("Skipped", firstSkipped(intake.Skipped)...)
		t.presetSettings(intake.PresetSettings)
	})
}

func firstSkipped(reasons []string) []string {
	if len(reasons) <= maxSkippedShown {
		return reasons
	}
	rest := fmt.Sprintf("and %d more, which --json shows", len(reasons)-maxSkippedShown)
	return append(slices.Clone(reasons[:maxSkippedShown]), rest)
}

func listFeeds(c *cli.Context, service *admin.Service) error {
	feeds, err := service.Feeds(c.Context)
	if err != nil {
		return err
	}
	return render(c, feeds, func(t *table) {
		t.row("URL", "NEXT FETCH", "LAST RESULT")
		for _, feed := range feeds {
			t.row(feed.URL, feed.RefreshAt.UTC().Format(time.RFC3339), cmp.Or(feed.Problem, "ok"))
			for _, reason := range firstSkipped(feed.Skipped) {
				t.row("", "", "skipped "+reason)
			}
		}
	})
}

func refreshFeeds(c *cli.Context, service *admin.Service) error {
	err := service.RefreshFeeds(c.Context, c.Args().First())
	if errors.Is(err, admin.ErrNotFound) {
		return withHint(errors.New("nothing is fetched from that URL"), listFeedsHint)
	}
	if err != nil {
		return withHint(err, "the last good copy stays in force until it expires")
	}
	return listFeeds(c, service)
}
