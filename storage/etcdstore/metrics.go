package etcdstore

import (
	"context"
	"errors"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/meanwhiledb/meanwhile/storage"
)

// figures are what a store tells Prometheus.
type figures struct {
	transactions *prometheus.CounterVec
	reads        prometheus.Counter
	all          []prometheus.Collector
}

// outcomes name the errors of send. Any other is a refusal.
var outcomes = map[string]error{"applied": nil, "overtaken": errOvertaken, "unknown": storage.ErrOutcomeUnknown}

const refused = "refused"

func newFigures(s *Store) figures {
	named := func(name, help string) prometheus.Opts {
		return prometheus.Opts{Name: "meanwhile_etcd_" + name, Help: help}
	}
	f := figures{
		transactions: prometheus.NewCounterVec(prometheus.CounterOpts(named("transactions_total", "Groups of commits sent to etcd, by their outcome.")), []string{"outcome"}),
		reads:        prometheus.NewCounter(prometheus.CounterOpts(named("reads_total", "Pages of keys that the cache lacked."))),
	}
	f.transactions.WithLabelValues(refused)
	for outcome := range outcomes {
		f.transactions.WithLabelValues(outcome)
	}
	up := prometheus.NewGaugeFunc(prometheus.GaugeOpts(named("up", "0 from a request that found no quorum until one that does, else 1.")), func() float64 {
		if s.cluster.down.Load() {
			return 0
		}
		return 1
	})
	cached := prometheus.NewGaugeFunc(prometheus.GaugeOpts(named("cache_bytes", "Size of the cache.")), func() float64 {
		s.mu.Lock()
		defer s.mu.Unlock()
		return float64(s.cache.size)
	})
	f.all = []prometheus.Collector{f.transactions, f.reads, up, cached}
	return f
}

func (f figures) countTransaction(err error) {
	outcome := refused
	for name, kind := range outcomes {
		if errors.Is(err, kind) {
			outcome = name
		}
	}
	f.transactions.WithLabelValues(outcome).Inc()
}

// Describe implements [prometheus.Collector].
func (s *Store) Describe(descriptions chan<- *prometheus.Desc) {
	for _, figure := range s.figures.all {
		figure.Describe(descriptions)
	}
}

// Collect implements [prometheus.Collector].
func (s *Store) Collect(metrics chan<- prometheus.Metric) {
	for _, figure := range s.figures.all {
		figure.Collect(metrics)
	}
}

// WriteFailure returns why the store takes no writes, or nil. Once a write has found etcd full, it asks whether that is still so.
func (s *Store) WriteFailure() error {
	if !s.full.Load() {
		return nil
	}
	return s.ProbeWrites(s.cluster.ctx)
}

// ProbeWrites asks etcd whether it would take a write now, and returns why not. It changes nothing.
func (s *Store) ProbeWrites(ctx context.Context) error {
	err := s.probe(ctx, 1, "")
	if err == nil || errors.Is(err, storage.ErrFull) {
		s.full.Store(err != nil)
	}
	return err
}
