package pebblestore

import (
	"cmp"

	"github.com/cockroachdb/pebble/v2"
	"github.com/prometheus/client_golang/prometheus"
)

// pebbleMetric exports one of Pebble's measurements to Prometheus.
type pebbleMetric struct {
	description *prometheus.Desc
	kind        prometheus.ValueType
	read        func(*pebble.Metrics) float64
}

func newMetric[Number int | int32 | int64 | uint64 | float64](
	kind prometheus.ValueType, name, help string, read func(*pebble.Metrics) Number,
) pebbleMetric {
	return pebbleMetric{
		description: prometheus.NewDesc("meanwhile_pebble_"+name, help, nil, nil),
		kind:        kind,
		read:        func(m *pebble.Metrics) float64 { return float64(read(m)) },
	}
}

const gauge, counter = prometheus.GaugeValue, prometheus.CounterValue

// diskBytes is measured in the folder, since Pebble goes on counting the logs that the reclaimer has deleted.
var diskBytes = prometheus.NewDesc("meanwhile_pebble_disk_bytes", "Size of the store's files.", nil, nil)

var pebbleMetrics = []pebbleMetric{
	newMetric(gauge, "read_amplification", "Sorted runs that a read may consult.", (*pebble.Metrics).ReadAmp),
	newMetric(gauge, "level0_sublevels", "Depth of level 0. Writes stall at 24.",
		func(m *pebble.Metrics) int32 { return m.Levels[0].Sublevels }),
	newMetric(gauge, "memtable_bytes", "Size of the memory tables.",
		func(m *pebble.Metrics) uint64 { return m.MemTable.Size }),
	newMetric(gauge, "snapshots", "States of the store that are held open.",
		func(m *pebble.Metrics) int { return m.Snapshots.Count }),
	newMetric(gauge, "compaction_debt_bytes", "Estimate of what remains to be compacted.",
		func(m *pebble.Metrics) uint64 { return m.Compact.EstimatedDebt }),
	newMetric(counter, "compactions_total", "Compactions.",
		func(m *pebble.Metrics) int64 { return m.Compact.Count }),
	newMetric(counter, "compaction_seconds_total", "Time spent compacting.",
		func(m *pebble.Metrics) float64 { return m.Compact.Duration.Seconds() }),
	newMetric(counter, "flushes_total", "Flushes of memory tables.",
		func(m *pebble.Metrics) int64 { return m.Flush.Count }),
	newMetric(counter, "log_bytes_total", "Bytes of commits given to the log.",
		func(m *pebble.Metrics) uint64 { return m.WAL.BytesIn }),
	newMetric(gauge, "cache_bytes", "Bytes in the block cache.",
		func(m *pebble.Metrics) int64 { return m.BlockCache.Size }),
	newMetric(counter, "cache_hits_total", "Blocks found in the cache.",
		func(m *pebble.Metrics) int64 { return m.BlockCache.Hits }),
	newMetric(counter, "cache_misses_total", "Blocks not found in the cache.",
		func(m *pebble.Metrics) int64 { return m.BlockCache.Misses }),
}

// Describe implements [prometheus.Collector].
func (*Store) Describe(descriptions chan<- *prometheus.Desc) {
	descriptions <- diskBytes
	for _, metric := range pebbleMetrics {
		descriptions <- metric.description
	}
}

// Collect implements [prometheus.Collector]. The store must be open.
func (s *Store) Collect(metrics chan<- prometheus.Metric) {
	metrics <- prometheus.MustNewConstMetric(diskBytes, gauge, float64(s.folder.size()))
	measured := s.db.Metrics()
	for _, metric := range pebbleMetrics {
		metrics <- prometheus.MustNewConstMetric(metric.description, metric.kind, metric.read(measured))
	}
}

// WriteFailure returns why the store takes no writes at the moment, or nil if it does.
func (s *Store) WriteFailure() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	return cmp.Or(s.failure, s.monitor.flushFailure())
}
