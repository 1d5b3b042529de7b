package audit

import (
	"net/http"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"
)

// No label takes a value that a caller chose, so their number is bounded.
type metrics struct {
	registry        *prometheus.Registry
	issued, refused *prometheus.CounterVec
	duration        *prometheus.HistogramVec
}

func newMetrics() metrics {
	m := metrics{
		registry: prometheus.NewRegistry(),
		issued: prometheus.NewCounterVec(prometheus.CounterOpts{
			Name: "sts_tokens_issued_total", Help: "Tokens issued.",
		}, []string{"version", "key_type"}),
		refused: prometheus.NewCounterVec(prometheus.CounterOpts{
			Name: "sts_requests_refused_total", Help: "Requests refused.",
		}, []string{"fault", "outage"}),
		duration: prometheus.NewHistogramVec(prometheus.HistogramOpts{
			Name: "sts_request_duration_seconds", Help: "Time to answer.",
		}, []string{"route", "code"}),
	}
	m.registry.MustRegister(m.issued, m.refused, m.duration, collectors.NewGoCollector(),
		collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	return m
}

// Gauge adds a metric that is read when it is scraped.
func (l *Log) Gauge(name, help string, read func() float64) {
	l.metrics.registry.MustRegister(prometheus.NewGaugeFunc(prometheus.GaugeOpts{Name: name, Help: help}, read))
}

// Timed measures the requests to one route.
func (l *Log) Timed(route string, next http.Handler) http.Handler {
	return promhttp.InstrumentHandlerDuration(l.metrics.duration.MustCurryWith(prometheus.Labels{"route": route}), next)
}

// Metrics serves them all, to anyone.
func (l *Log) Metrics() http.Handler {
	return promhttp.HandlerFor(l.metrics.registry, promhttp.HandlerOpts{})
}
