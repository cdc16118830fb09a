package catalog

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/dolthub/go-mysql-server/sql"

	"github.com/meanwhiledb/meanwhile/catalog/check"
	"github.com/meanwhiledb/meanwhile/catalog/internal/schema"
	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/internal/fastpath"
	"github.com/meanwhiledb/meanwhile/storage"
)

// ErrConflict is the error of a commit that lost a race.
var ErrConflict error = sqlerr.Conflict.New("Another commit came first and changed what this transaction relied on; try restarting transaction")

// errStale means that the state on which a world was found is no longer the latest.
var errStale = errors.New("the check is out of date")

// Commit makes the writes durable, or none of them. The transaction can then only be closed.
func (tx *Tx) Commit(ctx *sql.Context) error {
	if tx.writes.Empty() {
		return nil
	} else if err := tx.reconcile(ctx); err != nil {
		return err
	}
	c := commit{Tx: tx, databases: tx.databasesChanged(), own: tx.writes.Writes()}
	c.premise = storage.Premise{Snapshot: tx.snapshot, Spans: slices.Grow(tx.draft.without(tx.pinned), len(c.own))}
	for _, write := range c.own {
		if !tx.draft.owns(write.Key) {
			c.premise.Spans = append(c.premise.Spans, storage.KeySpan(write.Key))
		}
	}
	if tx.store.Shared() {
		c.premise.Spans = slices.Concat(c.premise.Spans, marksOver(c.premise.Spans), marksOver(tx.draft.without(tx.guarded)))
	}
	err := tx.turn.pass(ctx, tx.gates())
	for err == nil {
		if err = c.attempt(ctx); !errors.Is(err, errStale) {
			break
		} else if tx.draft.snapshots != nil {
			return ErrConflict // The draft may hold entries of the check that is out of date.
		}
		err = tx.lose(ctx)
	}
	if errors.Is(err, storage.ErrOutcomeUnknown) {
		return sqlerr.CommitFailed.New("The commit was stored whole or not at all, and the server cannot tell which: %v", err)
	}
	return err
}

// commit is what all attempts to commit a transaction share.
type commit struct {
	*Tx
	databases []string
	own       []storage.Write
	// premise is that nobody else wrote what the transaction wrote or pinned.
	premise storage.Premise
}

func (c *commit) attempt(ctx *sql.Context) error {
	latest, err := c.store.snapshotFor(ctx)
	if err != nil {
		return err
	}
	defer latest.Release()
	sameSpace := func(a, b []byte) bool { return schema.SpaceOf(a) == schema.SpaceOf(b) }
	read := &storage.Tracker{Base: withGaps(ctx, latest), SameGroup: sameSpace}
	writes, method, err := c.settle(ctx, read, latest.Version() != c.snapshot.Version())
	if err != nil {
		return c.explainFailure(ctx, err)
	}
	premises := []storage.Premise{c.premise, {Snapshot: latest, Spans: read.Spans()}}
	batch := storage.Batch{Writes: writes, Drops: c.drops, Premises: premises}
	c.draft.adopt(&batch)
	c.store.deferDrops(&batch)
	err = c.store.engine.Commit(ctx, batch)
	if errors.Is(err, storage.ErrConflict) {
		return cmp.Or(c.verify(ctx, c.premise), errStale)
	}
	if err == nil {
		c.store.decided[method].Add(1)
	}
	return err
}

// explainFailure returns the error for a check that failed.
//
// The check reads the write buffer on top of the latest state. If another commit wrote one of the same rows, the two
// do not fit together: an index or a timeline may point at a row that the buffer deletes or replaces. Whatever the
// check made of that, be it a violation, a damaged row or a timeout, the transaction has only lost a race.
func (c *commit) explainFailure(ctx *sql.Context, failure error) error {
	if errors.Is(failure, ErrConflict) {
		return failure
	}
	if err := c.verify(ctx, c.premise); err != nil {
		return err
	}
	if errors.Is(failure, storage.ErrConflict) {
		return errStale
	}
	if violation, refused := errors.AsType[*check.Violation](failure); refused {
		c.store.refused.Add(1)
		return violation.Explain(ctx, c.may(ctx, sql.PrivilegeType_Select))
	}
	return failure
}

// withGaps remembers where a state has no keys. Without fast paths it looks no further than it is asked, and so
// learns of no gap.
func withGaps(ctx *sql.Context, state storage.Snapshot) *storage.Gaps {
	horizon := func(key []byte) []byte { return schema.SpaceOf(key).Span().End }
	if !fastpath.Enabled(ctx) {
		horizon = bytes.Clone
	}
	return &storage.Gaps{Reader: state, Horizon: horizon}
}

// verify returns ErrConflict if a premise no longer holds.
func (tx *Tx) verify(ctx context.Context, premise storage.Premise) error {
	err := tx.store.engine.Commit(ctx, storage.Batch{Premises: []storage.Premise{premise}})
	if errors.Is(err, storage.ErrConflict) {
		return ErrConflict
	}
	return err
}

// settle returns the transaction's writes together with those that keep the witnesses true.
func (c *commit) settle(ctx *sql.Context, latest *storage.Tracker, moved bool) ([]storage.Write, check.Method, error) {
	for _, span := range storage.MergeSpans(c.draft.without(c.guarded)) {
		if !moved {
			latest.Add(span)
		} else if err := requireSameKeys(c.snapshot, latest, span); err != nil {
			return nil, 0, err
		}
	}
	writes, method := c.own, check.Unneeded
	for _, name := range c.databases {
		change, err := c.change(ctx, latest, name, moved)
		if err != nil {
			return nil, 0, err
		} else if change.After == nil || len(change.After.Temporal)+len(change.After.Rules) == 0 {
			continue
		}
		world, err := check.Settle(ctx, change, c.solverBudget(ctx))
		if errors.Is(err, check.ErrVanished) {
			return nil, 0, ErrConflict
		} else if err != nil {
			return nil, 0, err
		}
		writes, method = mergeWrites(writes, world.Entries.Writes()), max(method, world.Method)
	}
	return writes, method, nil
}

// change describes what the transaction does to the latest state of a database.
func (c *commit) change(ctx *sql.Context, latest *storage.Tracker, name string, moved bool) (check.Change, error) {
	change := check.Change{Base: c.draft.over(latest), Writes: &c.writes, OnlyInserts: !c.overwrote}
	if c.session.Statement().Defines {
		change.Unload = func(entries *storage.Buffer) (bool, error) { return c.storeDraft(ctx, entries) }
	}
	seen, err := c.committedDatabase(name)
	if err != nil {
		return change, err
	}
	if change.Before = seen; !moved {
		latest.Add(storage.KeySpan(schema.DatabaseKey(name)))
	} else if change.Before, err = c.store.schemas.Load(latest, name); err != nil {
		return change, err
	}
	if moved && seen != nil && c.redefined == nil {
		change.Seen, change.SeenIn = c.snapshot, seen
	}
	if change.Before != seen {
		// The rows in the buffer fit the latest schema only if their own tables are as they were.
		if err := c.verify(ctx, c.premise); err != nil {
			return change, err
		}
	}
	after, redefined := c.redefinition(name)
	if change.After = after; !redefined {
		change.After = change.Before
	} else if after != nil {
		err = cmp.Or(requireSoundTimes(after), requireNumberedKeys(after))
	}
	return change, err
}

func requireSameKeys(then, now storage.Reader, span storage.Span) (err error) {
	old, current := then.Scan(span, storage.Ascending), now.Scan(span, storage.Ascending)
	same := true
	for more := true; more && same; {
		more = old.Next()
		same = more == current.Next() && (!more || bytes.Equal(old.Key(), current.Key()))
	}
	if err = errors.Join(old.Close(), current.Close()); err == nil && !same {
		return ErrConflict
	}
	return err
}

// mergeWrites joins two sorted lists that share no key.
func mergeWrites(a, b []storage.Write) []storage.Write {
	if len(b) == 0 {
		return a
	}
	merged := make([]storage.Write, 0, len(a)+len(b))
	for len(a) > 0 && len(b) > 0 {
		if bytes.Compare(a[0].Key, b[0].Key) > 0 {
			a, b = b, a
		}
		merged, a = append(merged, a[0]), a[1:]
	}
	return append(append(merged, a...), b...)
}

// may returns a test of whether the user has a privilege on a table.
func (tx *Tx) may(ctx *sql.Context, privilege sql.PrivilegeType) func(*schema.Table) bool {
	return func(table *schema.Table) bool { return tx.session.May(ctx, privilege, table.Database, table.Name) }
}

func (tx *Tx) requireSelect(ctx *sql.Context, database, table string) error {
	if tx.session.May(ctx, sql.PrivilegeType_Select, database, table) {
		return nil
	}
	return sqlerr.AccessDeniedToTable.New("SELECT command denied to user '%s' for table '%s'", ctx.Client().User, sqlerr.Excerpt(table))
}
