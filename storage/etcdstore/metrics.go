package etcdstore

import (
	"context"
	"errors"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/meanwhiledb/meanwhile/storage"
)

// metrics holds the store's Prometheus metrics.
type metrics struct {
	transactions *prometheus.CounterVec
	reads        prometheus.Counter
	all          []prometheus.Collector
}

// outcomes maps the values of the outcome label to the results of [Store.send]. Any other error counts as refused.
var outcomes = map[string]error{"applied": nil, "overtaken": errOvertaken, "unknown": storage.ErrOutcomeUnknown}

const refused = "refused"

func newMetrics(s *Store) metrics {
	m := metrics{
		transactions: prometheus.NewCounterVec(prometheus.CounterOpts{
			Name: "meanwhile_etcd_transactions_total",
			Help: "Groups of commits sent to etcd, by their outcome.",
		}, []string{"outcome"}),
		reads: prometheus.NewCounter(prometheus.CounterOpts{
			Name: "meanwhile_etcd_reads_total",
			Help: "Pages of keys that the cache lacked.",
		}),
	}
	// Export each outcome from the start, with a count of 0.
	m.transactions.WithLabelValues(refused)
	for outcome := range outcomes {
		m.transactions.WithLabelValues(outcome)
	}

	up := prometheus.NewGaugeFunc(prometheus.GaugeOpts{
		Name: "meanwhile_etcd_up",
		Help: "0 from a request that found no quorum until one that does, else 1.",
	}, func() float64 {
		if s.cluster.down.Load() {
			return 0
		}
		return 1
	})
	cached := prometheus.NewGaugeFunc(prometheus.GaugeOpts{
		Name: "meanwhile_etcd_cache_bytes",
		Help: "Size of the cache.",
	}, func() float64 {
		s.mu.Lock()
		defer s.mu.Unlock()
		return float64(s.cache.size)
	})
	m.all = []prometheus.Collector{m.transactions, m.reads, up, cached}
	return m
}

func (m metrics) countTransaction(err error) {
	outcome := refused
	for name, kind := range outcomes {
		if errors.Is(err, kind) {
			outcome = name
		}
	}
	m.transactions.WithLabelValues(outcome).Inc()
}

// Describe implements [prometheus.Collector].
func (s *Store) Describe(descriptions chan<- *prometheus.Desc) {
	for _, metric := range s.metrics.all {
		metric.Describe(descriptions)
	}
}

// Collect implements [prometheus.Collector].
func (s *Store) Collect(metrics chan<- prometheus.Metric) {
	for _, metric := range s.metrics.all {
		metric.Collect(metrics)
	}
}

// WriteFailure returns why the store takes no writes, or nil if it does. After a write has found etcd full, each call
// probes whether it still is.
func (s *Store) WriteFailure() error {
	if !s.full.Load() {
		return nil
	}
	return s.ProbeWrites(s.cluster.ctx)
}

// ProbeWrites returns nil if etcd would accept a write at the moment, and otherwise the reason. It changes nothing.
func (s *Store) ProbeWrites(ctx context.Context) error {
	err := s.probe(ctx, 1, "")
	if err == nil || errors.Is(err, storage.ErrFull) {
		s.full.Store(err != nil)
	}
	return err
}
