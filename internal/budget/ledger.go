// Package budget limits the length of one value, and the memory of one statement. The SQL engine limits neither.
//
// Code that keeps data in memory reports it with [Hold] or [HoldRow], and never reports that it has freed it. As in a
// heap profiler, only a random sample of the reports is recorded, each with a weak pointer to the object that holds the
// memory. The samples whose objects are still reachable estimate what the statement holds now.
//
// Counting allocations and releases would be exact only if every buffer had a known end of life. The SQL engine's
// buffers have none: it copies plans for each row of a subquery, and does not close all its iterators. The size of the
// heap is no guide either, because it includes other statements and any program that embeds the server.
//
// Invariants:
//
//  1. A ledger keeps no object alive.
//  2. A ledger aborts its statement only after a full garbage collection, so garbage never counts against the limit.
//
// Start with [Hold] in ledger.go. The limit on a value, and the sizes of values, are in value.go and json.go.
package budget

import (
	"math/rand/v2"
	"runtime"
	"weak"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/vitess/go/mysql"
)

const (
	// Variable is the system variable that limits a statement's memory, in bytes.
	Variable = "meanwhile_statement_memory"
	// DefaultBytes and MinBytes are its default and its least value.
	DefaultBytes = 2 << 30
	MinBytes     = 8 << 20

	// HashEntryBytes is about how much memory a hash table needs for each entry.
	HashEntryBytes = 48

	// sampleBytes is the mean number of bytes that are reported between two samples.
	sampleBytes = 64 << 10
)

// Session is a SQL session whose statements have a memory limit. In any other session, only the limit on a value
// applies.
type Session interface {
	// Ledger returns the ledger of the running statement.
	Ledger() *Ledger
	// Abort stops the running statement with an error that a procedure's handler cannot catch.
	Abort(reason error)
	// OnlyReads reports whether the innermost running statement is a SELECT.
	OnlyReads() bool
}

// Ledger estimates the memory that a statement holds. The zero value is empty. It is not safe for concurrent use.
type Ledger struct {
	// unsampled counts the bytes reported since the last sample. Another sample is taken when it reaches nextSample.
	unsampled, nextSample int
	// samples holds the bytes that are charged to each sampled object.
	samples map[holder]int64
	// total is the sum of the samples. When it passes nextPrune, the samples of unreachable objects are removed.
	total, nextPrune int64
}

// holder is a weak reference to an object that keeps memory in use.
type holder interface{ reachable() bool }

type weakHolder[T any] struct{ pointer weak.Pointer[T] }

func (h weakHolder[T]) reachable() bool { return h.pointer.Value() != nil }

// Reset makes the ledger ready for another statement.
func (l *Ledger) Reset() { *l = Ledger{nextSample: sampleBytes} }

// Hold reports that some more bytes stay in use for as long as owner is reachable. If the statement then holds too
// much, Hold aborts it and returns the error.
func Hold[T any](ctx *sql.Context, owner *T, bytes int) error {
	session, limited := ctx.Session.(Session)
	if !limited {
		return nil
	}

	ledger := session.Ledger()
	ledger.unsampled += bytes
	if ledger.unsampled < ledger.nextSample {
		return nil
	}

	sampled := ledger.unsampled
	ledger.unsampled = 0
	ledger.nextSample = rand.N(2 * sampleBytes)
	return ledger.add(ctx, weakHolder[T]{weak.Make(owner)}, int64(sampled))
}

// holdOnce is [Hold] for a large block of bytes, which counts once however many values share it.
func holdOnce(ctx *sql.Context, start *byte, bytes int) error {
	session, limited := ctx.Session.(Session)
	if !limited {
		return nil
	}

	ledger := session.Ledger()
	block := weakHolder[byte]{weak.Make(start)}
	return ledger.add(ctx, block, max(0, int64(bytes)-ledger.samples[block]))
}

// add records a sample, and checks the total against the limit.
func (l *Ledger) add(ctx *sql.Context, owner holder, bytes int64) error {
	if l.samples == nil {
		l.samples = map[holder]int64{}
	}
	l.samples[owner] += bytes
	l.total += bytes
	if l.total <= max(l.nextPrune, MinBytes) {
		return nil
	}

	limit := Limit(ctx)
	l.prune()
	if l.total > limit {
		if err := collectGarbage(ctx); err != nil {
			return err
		}
		l.prune()
	}
	if l.total > limit {
		err := Exceeded(limit)
		ctx.Session.(Session).Abort(err)
		return err
	}

	// Without some slack, a statement near its limit would force a collection for each sample.
	l.nextPrune = max(limit, l.total+limit/8)
	return nil
}

// prune removes the samples whose objects have been garbage collected.
func (l *Ledger) prune() {
	for owner, bytes := range l.samples {
		if !owner.reachable() {
			l.total -= bytes
			delete(l.samples, owner)
		}
	}
}

// collectGarbage waits for a full collection, which can take seconds, unless the statement is stopped first.
func collectGarbage(ctx *sql.Context) error {
	collected := make(chan struct{})
	go func() {
		runtime.GC()
		close(collected)
	}()

	select {
	case <-collected:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

// Limit returns how many bytes a statement may hold.
func Limit(ctx *sql.Context) int64 {
	value, _ := ctx.GetSessionVariable(ctx, Variable) // If the variable is missing, the default applies.
	if bytes, isSet := value.(int64); isSet {
		return bytes
	}
	return DefaultBytes
}

// Exceeded returns the error of a statement that needs more than its limit.
func Exceeded(limit int64) error {
	const capacityExceeded = 3170
	return mysql.NewSQLError(capacityExceeded, mysql.SSUnknownSQLState,
		"The statement was stopped at its limit of %d MB of memory: make it keep fewer rows, or raise %s",
		limit>>20, Variable)
}
