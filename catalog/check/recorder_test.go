package check_test

import (
	"fmt"
	"strings"
	"sync"
	"testing"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/stretchr/testify/require"

	"github.com/meanwhiledb/meanwhile/catalog/check"
	"github.com/meanwhiledb/meanwhile/storage"
)

// recorder observes the calls of [check.Settle] that a server makes between start and finish.
type recorder struct {
	mu        sync.Mutex
	recording bool
	checks    []*recordedCheck
}

// recordedCheck is what one call of [check.Settle] did. Its reads include those of any question about its world.
type recordedCheck struct {
	spaces spaceFormats
	// reads has the spans that were read, and found the keys that the reads returned.
	reads storage.Tracker
	found map[string]bool
	// method and witness are set if a world was found.
	method  check.Method
	witness string
}

func (r *recorder) start() {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.recording, r.checks = true, nil
}

// finish returns the check that ran since start. There must have been exactly one.
func (r *recorder) finish(t *testing.T) *recordedCheck {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.recording = false
	require.Len(t, r.checks, 1)
	return r.checks[0]
}

func (r *recorder) wrap(settle check.SettleFunc) check.SettleFunc {
	return func(ctx *sql.Context, change check.Change, budget *check.Budget) (*check.World, error) {
		r.mu.Lock()
		defer r.mu.Unlock()
		if !r.recording {
			return settle(ctx, change, budget)
		}

		stored := change.Base
		record := &recordedCheck{spaces: formatsOf(change.After), found: map[string]bool{}}
		record.reads.Base = keyCollector{stored, record.found}
		r.checks = append(r.checks, record)

		change.Base = &record.reads
		world, err := settle(ctx, change, budget)
		if err != nil {
			return nil, err
		}

		record.method = world.Method
		record.witness, err = record.spaces.formatWitness(storage.Overlay{Base: stored, Writes: world.Entries})
		return world, err
	}
}

// formatReads lists the spans that the check read, each with the number of stored keys that it found there.
func (c *recordedCheck) formatReads() string {
	spans := c.reads.Spans()
	if len(spans) == 0 {
		return "read: nothing\n"
	}

	var text strings.Builder
	text.WriteString("read:\n")
	for _, span := range spans {
		count := 0
		for key := range c.found {
			if span.Contains([]byte(key)) {
				count++
			}
		}
		fmt.Fprintf(&text, "  %s (found %d)\n", c.spaces.formatSpan(span), count)
	}
	return text.String()
}

// keyCollector is a reader that notes each key that it returns.
type keyCollector struct {
	base  storage.Reader
	found map[string]bool
}

func (k keyCollector) Get(key []byte) ([]byte, error) {
	value, err := k.base.Get(key)
	if value != nil {
		k.found[string(key)] = true
	}
	return value, err
}

func (k keyCollector) Scan(span storage.Span, direction storage.Direction) storage.Iterator {
	return collectingIterator{k.base.Scan(span, direction), k.found}
}

type collectingIterator struct {
	storage.Iterator
	found map[string]bool
}

func (it collectingIterator) Next() bool {
	if !it.Iterator.Next() {
		return false
	}
	it.found[string(it.Key())] = true
	return true
}
