package txn

import (
	"bytes"
	"context"
	"strings"

	"github.com/dolthub/go-mysql-server/sql"

	"github.com/meanwhiledb/meanwhile/catalog/check"
	"github.com/meanwhiledb/meanwhile/catalog/internal/schema"
	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/internal/fastpath"
	"github.com/meanwhiledb/meanwhile/storage"
)

// state is a snapshot with the schemas that were looked up in it.
type state struct {
	snapshot failureRecorder
	// reader is the snapshot as statements read it.
	reader readRecorder
	// databases is keyed by name in lower case. It holds nil for a database that does not exist.
	databases map[string]*schema.Database
}

func (tx *Tx) newState(snapshot storage.Snapshot) *state {
	s := &state{snapshot: failureRecorder{Snapshot: snapshot, failure: &tx.readFailure}}
	s.reader = readRecorder{Snapshot: &s.snapshot, log: &tx.statementReads}
	return s
}

// latestSnapshot returns the latest state. The caller must release its snapshot.
func (tx *Tx) latestSnapshot(ctx context.Context) (*state, error) {
	snapshot, err := tx.store.latest(ctx)
	if err != nil {
		return nil, err
	}
	return tx.newState(snapshot), nil
}

// Snapshot returns the state that the statement reads, without the transaction's writes. The caller must not release
// it, nor keep it past the statement.
func (tx *Tx) Snapshot() storage.Snapshot { return &tx.reading.reader }

// View returns a reader of the snapshot and the transaction's writes, including those made after this call.
func (tx *Tx) View() storage.Reader { return tx.ViewOver(tx.Snapshot()) }

// ViewOver is [Tx.View] over a reader that wraps the snapshot, such as that of [CacheGaps].
func (tx *Tx) ViewOver(snapshot storage.Reader) storage.Reader {
	return storage.Overlay{Base: tx.backfill.over(snapshot), Writes: tx.Writes()}
}

// CacheGaps returns a reader that remembers where a snapshot has no keys, so that it seeks there only once. When fast
// paths are off it looks no further than it is asked to, and so learns of no gap.
func CacheGaps(ctx context.Context, snapshot storage.Snapshot) *storage.Gaps {
	horizon := func(key []byte) []byte { return schema.SpaceOf(key).Span().End }
	if !fastpath.Enabled(ctx) {
		horizon = bytes.Clone
	}
	return &storage.Gaps{Reader: snapshot, Horizon: horizon}
}

// ReadPoint is the state of a transaction at one moment: its snapshot and the writes until then. A statement reads
// from one so that it does not meet its own writes. It is valid until the next statement begins.
type ReadPoint struct {
	tx     *Tx
	state  *state
	writes *storage.Buffer
}

// Now returns the current state of the transaction, in constant time.
func (tx *Tx) Now() ReadPoint {
	return ReadPoint{tx: tx, state: tx.reading, writes: new(tx.Writes().Clone())}
}

// Tx returns the transaction that the point belongs to.
func (p ReadPoint) Tx() *Tx { return p.tx }

// Same reports whether two points of one transaction show the same state.
func (p ReadPoint) Same(other ReadPoint) bool {
	return p.state == other.state && p.writes.Same(other.writes)
}

// View returns a reader of the state at the point.
func (p ReadPoint) View() storage.Reader {
	return storage.Overlay{Base: p.tx.backfill.over(&p.state.reader), Writes: p.writes}
}

// EachRow visits the rows of a table in key order, as they are stored. visit may write, and may keep its arguments.
func (p ReadPoint) EachRow(ctx *sql.Context, table *schema.Table, visit func(rowKey []byte, row sql.Row) error) error {
	if err := p.tx.ExcludeWriters(ctx, table); err != nil {
		return err
	}
	p.tx.NoteRead()
	return storage.Each(p.View(), table.Rows.Span(), storage.Ascending, func(key, value []byte) (bool, error) {
		row, err := table.Decode(ctx, value)
		if err != nil {
			return false, err
		}
		if err := ctx.Err(); err != nil {
			return false, err
		}
		return true, visit(bytes.Clone(schema.Suffix(key)), row)
	})
}

// Change describes to package check what the transaction had done to a database by this point. Its base is the
// transaction's snapshot, whereas a commit checks against the latest state.
func (p ReadPoint) Change(database string) (check.Change, error) {
	if database == "" {
		return check.Change{}, sqlerr.NoDatabase.New("No database selected: unknowns belong to a database")
	}
	if err := p.tx.RequireReadable(database, ""); err != nil {
		return check.Change{}, err
	}
	p.tx.NoteRead()
	// The worlds depend on every rule and temporal table, so on the whole schema.
	if log := &p.tx.statementReads; log.enabled {
		log.spans.Add(storage.KeySpan(schema.DatabaseKey(database)))
	}

	after, err := p.tx.ExistingDatabase(database)
	if err != nil {
		return check.Change{}, err
	}
	before, err := p.tx.SnapshotDatabase(strings.ToLower(database))
	if err != nil {
		return check.Change{}, err
	}
	base := p.tx.backfill.over(&p.state.reader)
	return check.Change{Before: before, After: after, Base: base, Writes: p.writes}, nil
}

// ReadFailure returns why a read of the running statement failed, or nil. If there is a failure, the statement's
// result must not be trusted, even if the SQL engine reported none.
func (tx *Tx) ReadFailure() error { return tx.readFailure }

// readLog collects the spans that the running statement reads, if it is enabled.
type readLog struct {
	enabled bool
	spans   storage.Tracker
}

func (l *readLog) forget() { l.spans = storage.Tracker{SameGroup: inSameSpace} }

// readRecorder is a snapshot that logs its reads of tables, indexes and witnesses. Leases and the like are left out.
type readRecorder struct {
	storage.Snapshot
	log *readLog
}

var allSpaces = schema.SpacesSpan()

func (r *readRecorder) Get(key []byte) ([]byte, error) {
	if r.log.enabled && allSpaces.Contains(key) {
		r.log.spans.Add(storage.KeySpan(key))
	}
	return r.Snapshot.Get(key)
}

func (r *readRecorder) Scan(span storage.Span, direction storage.Direction) storage.Iterator {
	if !r.log.enabled || !allSpaces.Contains(span.Start) {
		return r.Snapshot.Scan(span, direction)
	}
	r.log.spans.Base = r.Snapshot
	return r.log.spans.Scan(span, direction)
}

// failureRecorder is a snapshot that remembers its last failed read. On a shared store one read can fail while the next
// works, and the SQL engine loses some errors: it takes them for a missing table, or stops reading once a LIMIT is met.
type failureRecorder struct {
	storage.Snapshot
	failure *error
}

// record remembers err unless it is nil, and returns it.
func (r *failureRecorder) record(err error) error {
	if err != nil {
		*r.failure = err
	}
	return err
}

func (r *failureRecorder) Get(key []byte) ([]byte, error) {
	value, err := r.Snapshot.Get(key)
	return value, r.record(err)
}

func (r *failureRecorder) Scan(span storage.Span, direction storage.Direction) storage.Iterator {
	return &recordingIterator{Iterator: r.Snapshot.Scan(span, direction), recorder: r}
}

// recordingIterator closes itself as soon as it ends, because only Close tells whether it ended with a failure.
type recordingIterator struct {
	storage.Iterator
	recorder *failureRecorder
	closed   bool
	err      error
}

func (it *recordingIterator) Next() bool {
	if !it.closed && !it.Iterator.Next() {
		it.err = it.Close()
	}
	return !it.closed
}

func (it *recordingIterator) Close() error {
	if it.closed {
		return it.err
	}
	it.closed = true
	return it.recorder.record(it.Iterator.Close())
}
