package main

import (
	"context"
	"fmt"
	"net/http"
	"slices"
	"sync"
	"time"

	"github.com/urfave/cli/v2"

	"example.com/cardbridge/wstrust"
)

func benchCommand() *cli.Command {
	return &cli.Command{
		Name:   "bench",
		Usage:  "measure how fast your service issues tokens",
		Action: bench,
		Flags: serviceFlags(append(requestFlags("bearer"),
			listFlag("applies-to", "the relying party's `URI`"),
			&cli.DurationFlag{Name: "duration", Usage: "keep asking for this `DURATION`", Value: 10 * time.Second},
			&cli.IntFlag{Name: "connections", Usage: "ask on this `NUMBER` of connections at once", Value: 4},
		)...),
	}
}

type benchView struct {
	Tokens   int     `json:"tokens"`
	Failures int     `json:"failures"`
	Rate     float64 `json:"tokens_per_second"`
	First    float64 `json:"first_ms"`
	Median   float64 `json:"p50_ms"`
	Slow     float64 `json:"p99_ms"`
}

func bench(c *cli.Context) error {
	connections := c.Int("connections")
	wrongConnections := connections < 1 || connections > 10_000
	if wrongConnections || c.Duration("duration") <= 0 || len(c.StringSlice("applies-to")) > 1 {
		return usagef(c, "it needs 1 to 10000 connections, a duration above zero, and at most one --applies-to")
	}
	requests, err := requestsFromFlags(c)
	if err != nil {
		return err
	}
	client, err := clientFromFlags(c, true)
	if err != nil {
		return err
	}
	if transport, ok := client.HTTPClient.Transport.(*http.Transport); ok {
		transport.MaxIdleConnsPerHost = connections
	}
	ctx, stop := untilStopped(c)
	defer stop()
	// One alone first, so that a wrong password is sent only once.
	start := time.Now()
	if _, err := client.Issue(ctx, requests[0]); err != nil {
		return err
	}
	first := time.Since(start)
	start = time.Now()
	result := load(ctx, client, requests[0], connections, start.Add(c.Duration("duration")))
	if len(result.times) == 0 {
		return fmt.Errorf("no token came: %w", result.whyNoToken())
	}
	if result.failure != nil {
		note(c, "warning: the first of %d failures: %v", result.failures, result.failure)
	}
	slices.Sort(result.times)
	count := len(result.times)
	milliseconds := func(d time.Duration) float64 { return float64(d.Microseconds()) / 1000 }
	v := benchView{
		Tokens:   count,
		Failures: result.failures,
		Rate:     float64(count) / time.Since(start).Seconds(),
		First:    milliseconds(first),
		Median:   milliseconds(result.times[count/2]),
		Slow:     milliseconds(result.times[count*99/100]),
	}
	return render(c, v, func(t *table) {
		t.field("Rate", fmt.Sprintf("%.0f tokens a second (%d tokens, %d failures)", v.Rate, v.Tokens, v.Failures))
		t.field("Latency", fmt.Sprintf("p50 %.1f ms, p99 %.1f ms", v.Median, v.Slow))
		t.field("First request", fmt.Sprintf("%.1f ms, with connecting and any password hash", v.First))
	})
}

type loadResult struct {
	times    []time.Duration
	failures int
	failure  error
}

func (r loadResult) whyNoToken() error {
	if r.failure == nil {
		return context.DeadlineExceeded
	}
	return r.failure
}

func load(
	ctx context.Context, client *wstrust.Client, request wstrust.Request, connections int, end time.Time,
) loadResult {
	var result loadResult
	var mutex sync.Mutex
	var group sync.WaitGroup
	for range connections {
		group.Go(func() {
			for start := time.Now(); start.Before(end) && ctx.Err() == nil; start = time.Now() {
				_, err := client.Issue(ctx, request)
				took := time.Since(start)
				mutex.Lock()
				if err == nil {
					result.times = append(result.times, took)
				} else if ctx.Err() == nil {
					result.failures++
					if result.failure == nil {
						result.failure = err
					}
				}
				mutex.Unlock()
			}
		})
	}
	group.Wait()
	return result
}
