package server

import (
	"context"
	"io"
	"net/http"
	"time"

	"example.com/cardbridge/internal/data/registry"
	"example.com/cardbridge/internal/server/node"
)

const probeTimeout = 3 * time.Second

func healthy(w http.ResponseWriter, _ *http.Request) {
	w.Header().Set("Content-Type", "text/plain; charset=utf-8")
	_, _ = io.WriteString(w, "ok\n") // A caller that has gone cannot be told.
}

func probe(ctx context.Context, n *node.Node) (*registry.Snapshot, error) {
	ctx, cancel := context.WithTimeout(ctx, probeTimeout)
	defer cancel()
	return n.Registry.Current(ctx)
}

// ready does not ask the directories. If it did, a directory's outage would take every node
// out of service, and shut out the users who are not in that directory too.
func ready(n *node.Node) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if _, err := probe(r.Context(), n); err != nil {
			n.Audit.For(r).Outage(err)
			http.Error(w, "not ready: the database cannot be read", http.StatusServiceUnavailable)
			return
		}
		healthy(w, r)
	})
}

func addGauges(ctx context.Context, n *node.Node) {
	n.Audit.Gauge("sts_signing_certificate_expiry_seconds",
		"When the signing certificate ends, in Unix time; 0 while the database is away.", func() float64 {
			config, err := probe(ctx, n)
			if err != nil {
				return 0
			}
			return float64(config.SigningKeys.At(n.Now()).Certificate.NotAfter.Unix())
		})
}
