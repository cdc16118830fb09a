package server

import (
	"log/slog"
	"net/http"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promauto"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/meanwhiledb/meanwhile/catalog"
	"github.com/meanwhiledb/meanwhile/storage"
)

// metrics returns the handler of /metrics. Each server has its own registry. Values are read only when they are
// requested, so metrics cost a commit nothing. A storage engine adds its own by implementing [prometheus.Collector].
func (s *Server) metrics(data storage.Engine, log *slog.Logger) http.Handler {
	registry := prometheus.NewRegistry()
	registry.MustRegister(collectors.NewGoCollector())
	registry.MustRegister(collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	if collector, hasMetrics := data.(prometheus.Collector); hasMetrics {
		registry.MustRegister(collector)
	}

	factory := metricFactory{promauto.With(registry)}
	factory.addCommitMetrics(s.engine.Store)
	factory.addLockMetrics(s.engine.Store)
	factory.addSolverMetrics(s.engine.Store)
	factory.addConnectionMetrics(s.listener)

	errorLog := slog.NewLogLogger(log.Handler(), slog.LevelWarn)
	return promhttp.HandlerFor(registry, promhttp.HandlerOpts{ErrorLog: errorLog})
}

// metricFactory adds metrics to one registry.
type metricFactory struct{ promauto.Factory }

func (f metricFactory) addCounter(name, help string, labels prometheus.Labels, read func() uint64) {
	options := prometheus.CounterOpts{Name: name, Help: help, ConstLabels: labels}
	f.NewCounterFunc(options, func() float64 { return float64(read()) })
}

func (f metricFactory) addCommitMetrics(store *catalog.Store) {
	commitsByCheck := map[string]func() uint64{
		"none":        store.UncheckedCommits,
		"seek":        func() uint64 { return store.Counts().BySeek },
		"propagation": func() uint64 { return store.Counts().ByPropagation },
		"search":      func() uint64 { return store.Counts().BySearch },
	}
	for check, read := range commitsByCheck {
		f.addCounter("meanwhile_commits_total", "Commits that wrote, by the check that it took to find a world.",
			prometheus.Labels{"check": check}, read)
	}
	f.addCounter("meanwhile_commits_refused_total", "Commits refused because no world remained.",
		nil, func() uint64 { return store.Counts().Refused })
}

func (f metricFactory) addLockMetrics(store *catalog.Store) {
	f.addCounter("meanwhile_conflicts_total", "Races that transactions lost, whether or not a client was told.",
		nil, store.Conflicts)
	f.addCounter("meanwhile_lock_waits_total", "Requests for a row or table lock that had to wait.",
		nil, func() uint64 { return store.LockCounts().Waits })
	f.addCounter("meanwhile_lock_timeouts_total", "Waits for a lock that ended at their time limit.",
		nil, func() uint64 { return store.LockCounts().Timeouts })
	f.addCounter("meanwhile_deadlocks_total", "Deadlocks that were broken.",
		nil, func() uint64 { return store.LockCounts().Deadlocks })

	seconds := prometheus.CounterOpts{Name: "meanwhile_lock_wait_seconds_total", Help: "Time in waits for locks."}
	f.NewCounterFunc(seconds, func() float64 { return store.LockCounts().Waited.Seconds() })
	waiting := prometheus.GaugeOpts{Name: "meanwhile_lock_waiters", Help: "Statements that wait for a lock."}
	f.NewGaugeFunc(waiting, func() float64 { return float64(store.LockCounts().Waiting) })
	locked := prometheus.GaugeOpts{Name: "meanwhile_locks", Help: "Rows, unique values and tables that are locked."}
	f.NewGaugeFunc(locked, func() float64 { return float64(store.LockCounts().LockedKeys) })
}

func (f metricFactory) addSolverMetrics(store *catalog.Store) {
	f.addCounter("meanwhile_solver_timeouts_total",
		"Statements whose time in the solver reached meanwhile_solve_timeout.", nil, store.Solver().Timeouts)

	seconds := prometheus.CounterOpts{
		Name: "meanwhile_solver_seconds_total",
		Help: "Time in the solver, for commits, questions and audits.",
	}
	f.NewCounterFunc(seconds, func() float64 { return store.Solver().Spent().Seconds() })
}

func (f metricFactory) addConnectionMetrics(l *listener) {
	f.addCounter("meanwhile_connections_total", "SQL connections accepted.",
		nil, func() uint64 { return l.counts().accepted })
	f.addCounter("meanwhile_connections_refused_total", "SQL connections refused at the limit.",
		nil, func() uint64 { return l.counts().refused })

	open := prometheus.GaugeOpts{Name: "meanwhile_connections", Help: "Open SQL connections."}
	f.NewGaugeFunc(open, func() float64 { return float64(l.counts().open) })
	limit := prometheus.GaugeOpts{
		Name: "meanwhile_connections_limit",
		Help: "The most SQL connections that may be open.",
	}
	f.NewGauge(limit).Set(maxConnections)
}
