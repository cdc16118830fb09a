package catalog

import (
	"bytes"
	"context"
	"slices"
	"strings"

	"github.com/dolthub/go-mysql-server/sql"

	"github.com/meanwhiledb/meanwhile/catalog/check"
	"github.com/meanwhiledb/meanwhile/catalog/internal/schema"
	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/internal/fastpath"
	"github.com/meanwhiledb/meanwhile/storage"
)

// Tx is a transaction.
type Tx struct {
	store    *Store
	session  Session
	snapshot storage.Snapshot
	closed   bool
	changes
	// committed holds the databases of the snapshot that were looked up, by name in lower case.
	committed map[string]*schema.Database
	cursors   map[*cursor]struct{}
	// releases run when the statement ends.
	releases []func()
	touched  bool
	turn     turn
	draft    draft
	budget   *check.Budget
	worlds   []*Worlds
	// readFailure is why a read of the running statement failed: see [watched].
	readFailure error
}

// changes is the part of a transaction that can be undone. Its slices only grow.
type changes struct {
	writes storage.Buffer
	drops  []storage.Span
	// written lists the tables whose rows may have changed.
	written []*schema.Table
	// redefined lists new revisions of databases, oldest first.
	redefined []redefinition
	// pinned spans must keep their contents until the commit, and guarded ones their keys.
	pinned, guarded []storage.Span
	// mayClash is set once a row was written without a look at the periods around it.
	mayClash bool
	// suspended lists the foreign keys that are not enforced only because foreign_key_checks is off.
	suspended []Suspension
	// overwrote is set once a row was updated, deleted or locked.
	overwrote bool
}

// redefinition is a revision of a database, or nil if it was dropped. Its name is in lower case.
type redefinition struct {
	name     string
	database *schema.Database
}

// Begin starts a transaction, which must be closed.
func (s *Store) Begin(ctx context.Context, session Session) (*Tx, error) {
	snapshot, err := s.snapshotFor(ctx)
	if err != nil {
		return nil, err
	}
	tx := &Tx{store: s, session: session, turn: turn{turnstile: &s.turnstile}}
	tx.snapshot = watched{snapshot, &tx.readFailure}
	return tx, nil
}

// snapshotFor returns the latest state. Without fast paths it is read past the caches that the engine can do without.
func (s *Store) snapshotFor(ctx context.Context) (storage.Snapshot, error) {
	snapshot, err := s.engine.Snapshot(ctx)
	if caching, is := snapshot.(interface{ Uncached() storage.Snapshot }); is && !fastpath.Enabled(ctx) {
		return caching.Uncached(), err
	}
	return snapshot, err
}

// Successor closes a transaction that lost a race, and begins one to try again. After some losses that
// one goes first.
func (tx *Tx) Successor(ctx context.Context) (*Tx, error) {
	err := tx.lose(ctx)
	defer tx.Close()
	if err != nil {
		return nil, err
	}
	next, err := tx.store.Begin(ctx, tx.session)
	if err == nil {
		next.turn, tx.turn = tx.turn, next.turn
	}
	return next, err
}

// Close discards what was not committed.
func (tx *Tx) Close() {
	if !tx.closed {
		tx.EndStatement()
		tx.turn.end()
		tx.draft.close(tx.store)
		tx.snapshot.Release()
		tx.closed = true
	}
}

var errEnded = sqlerr.Unsupported.New("A statement outlived its transaction: commit after it has ended")

// EndStatement closes the cursors that the engine left open, and renews the solver's time.
func (tx *Tx) EndStatement() {
	for open := range tx.cursors {
		_ = open.Close(nil) // Its reader stopped before any error.
	}
	for _, release := range tx.releases {
		release()
	}
	tx.worlds = slices.DeleteFunc(tx.worlds, func(w *Worlds) bool { return !w.cached })
	tx.budget, tx.releases, tx.readFailure = nil, nil, nil
}

// AtStatementEnd has the session's transaction call a function when the running statement ends.
func AtStatementEnd(ctx *sql.Context, release func()) error {
	tx, err := currentTx(ctx)
	if err == nil {
		tx.releases = append(tx.releases, release)
	}
	return err
}

// Wrote reports whether there is anything to commit.
func (tx *Tx) Wrote() bool { return !tx.writes.Empty() }

// WroteLasting reports whether anything but temporary tables has changed.
func (tx *Tx) WroteLasting() bool {
	return tx.Wrote() && slices.ContainsFunc(tx.databasesChanged(), func(name string) bool { return schema.CheckName(name) == nil })
}

// Touched reports whether the transaction has read or written anything but descriptors.
func (tx *Tx) Touched() bool { return tx.touched || tx.Wrote() }

// Mark is a state of a transaction. The zero value is its beginning.
type Mark struct{ changes changes }

// Mark returns the current state, in constant time.
func (tx *Tx) Mark() Mark {
	mark := Mark{tx.changes}
	mark.changes.writes = tx.writes.Clone()
	return mark
}

// Undo returns to a mark. Later marks stay valid.
func (tx *Tx) Undo(to Mark) {
	tx.changes = to.changes
	tx.drops, tx.pinned, tx.guarded = slices.Clip(tx.drops), slices.Clip(tx.pinned), slices.Clip(tx.guarded)
	tx.written, tx.redefined, tx.suspended = slices.Clip(tx.written), slices.Clip(tx.redefined), slices.Clip(tx.suspended)
}

// database returns a database as the transaction sees it, or nil.
func (tx *Tx) database(name string) (*schema.Database, error) {
	name = strings.ToLower(name)
	if revision, redefined := tx.redefinition(name); redefined {
		return revision, nil
	}
	return tx.committedDatabase(name)
}

func (tx *Tx) redefinition(name string) (*schema.Database, bool) {
	for _, revision := range slices.Backward(tx.redefined) {
		if revision.name == name {
			return revision.database, true
		}
	}
	return nil, false
}

func (tx *Tx) committedDatabase(name string) (*schema.Database, error) {
	if database, known := tx.committed[name]; known {
		return database, nil
	} else if tx.closed {
		return nil, errEnded
	}
	database, err := tx.store.schemas.Load(tx.snapshot, name)
	if err != nil {
		return nil, err
	}
	if tx.committed == nil {
		tx.committed = map[string]*schema.Database{}
	}
	tx.committed[name] = database
	return database, nil
}

func (tx *Tx) existingDatabase(name string) (*schema.Database, error) {
	database, err := tx.database(name)
	if database == nil && err == nil {
		err = sql.ErrDatabaseNotFound.New(name)
	}
	return database, err
}

func (tx *Tx) databases() ([]*schema.Database, error) {
	var all []*schema.Database
	err := storage.Each(tx.view(), schema.DatabasesSpan(), storage.Ascending, func(key, _ []byte) (bool, error) {
		database, err := tx.existingDatabase(schema.DatabaseAt(key))
		all = append(all, database)
		return true, err
	})
	return all, err
}

// view reads the snapshot and the writes so far.
func (tx *Tx) view() storage.Reader {
	return storage.Overlay{Base: tx.draft.over(tx.snapshot), Writes: &tx.writes}
}

// willWrite makes the commit depend on a table's definition.
func (tx *Tx) willWrite(table *schema.Table) error {
	if tx.closed {
		return errEnded
	} else if slices.Contains(tx.written, table) {
		return nil
	}
	database, err := tx.existingDatabase(table.Home)
	if err != nil {
		return err
	}
	tx.written = append(tx.written, table)
	tx.pinned = append(tx.pinned, storage.KeySpan(database.ObjectKey(schema.TableKind, table.Name)))
	return nil
}

// guard makes the commit depend on which keys some spans hold.
func (tx *Tx) guard(spans ...storage.Span) {
	for _, span := range spans {
		if last := len(tx.guarded) - 1; last < 0 || !tx.guarded[last].Covers(span) {
			tx.guarded = append(tx.guarded, span)
		}
	}
}

// databasesChanged lists, in lower case, the databases that the transaction wrote to.
func (tx *Tx) databasesChanged() []string {
	var names []string
	for _, table := range tx.written {
		names = append(names, strings.ToLower(table.Home))
	}
	for _, revision := range tx.redefined {
		names = append(names, revision.name)
	}
	slices.Sort(names)
	return slices.Compact(names)
}

// gates names what a commit must pass at the turnstile: its databases, its tables, and the schemas that it changes.
func (tx *Tx) gates() []string { return append(tx.databasesChanged(), tx.narrowGates()...) }

func (tx *Tx) narrowGates() (names []string) {
	for _, table := range tx.written {
		names = append(names, string(table.Rows.Key()))
	}
	for _, span := range tx.pinned {
		if space := schema.SpaceOf(span.Start); bytes.Equal(span.Start, space.Key()) {
			names = append(names, string(span.Start))
		}
	}
	for _, revision := range tx.redefined {
		names = append(names, string(schema.DatabaseKey(revision.name)))
	}
	slices.Sort(names)
	return slices.Compact(names)
}

// lose counts a lost race. A change of schema may be long, so it holds only its own tables, and at once.
func (tx *Tx) lose(ctx context.Context) error {
	if tx.redefined != nil {
		return tx.turn.await(ctx, tx.narrowGates(), true)
	}
	return tx.turn.lose(ctx, tx.databasesChanged())
}

// ReadPoint is the state of a transaction that a statement reads: as it was when the statement was
// planned, so that it does not meet its own writes. The zero value is the state at each read.
type ReadPoint struct {
	tx     *Tx
	writes *storage.Buffer
}

// Now returns the current state of the session's transaction.
func Now(ctx *sql.Context) (ReadPoint, error) {
	tx, err := currentTx(ctx)
	if err != nil {
		return ReadPoint{}, err
	}
	return tx.now(), nil
}

func (tx *Tx) now() ReadPoint { return ReadPoint{tx: tx, writes: new(tx.writes.Clone())} }

// fixed returns a point that can be read.
func (p ReadPoint) fixed(ctx *sql.Context) (ReadPoint, error) {
	if p.tx == nil {
		return Now(ctx)
	} else if p.tx.closed {
		return p, errEnded
	}
	return p, nil
}

func (p ReadPoint) view() storage.Reader {
	return storage.Overlay{Base: p.tx.draft.over(p.tx.snapshot), Writes: p.writes}
}
