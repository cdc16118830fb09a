package txn

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/dolthub/go-mysql-server/sql"

	"github.com/meanwhiledb/meanwhile/catalog/check"
	"github.com/meanwhiledb/meanwhile/catalog/internal/cluster"
	"github.com/meanwhiledb/meanwhile/catalog/internal/invariants"
	"github.com/meanwhiledb/meanwhile/catalog/internal/schema"
	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/storage"
)

// The commit protocol
//
// A commit deals with three states of the store:
//
//	snapshot   what the transaction's writes are based on (isolation.go)
//	latest     the newest state when an attempt to commit starts
//	final      the state to which the storage engine applies the batch
//
// Other transactions may commit between any two of them. In outline:
//
//  1. Wait until nobody else holds a write gate on what the transaction changes.
//  2. Take a snapshot of the latest state. Every read from it is recorded.
//  3. Run the phantom checks: each of their spans must hold the same keys in the snapshot and in the latest state.
//  4. Run the witness check on the latest state with the write buffer on top. It finds a world and returns the
//     entries of the witness that must change, or it finds that there is no world.
//  5. Give the storage engine one batch: the write buffer and those entries, on the condition of two read sets.
//     The own read set must be unchanged from the snapshot to the final state. It is the keys that the transaction
//     writes or has locked, the descriptors of their tables, and whatever was passed to AddToReadSet. Under
//     SERIALIZABLE it is also all that the transaction read.
//     The check's read set must be unchanged from the latest to the final state. It is all that steps 3 and 4 read.
//  6. If the own read set has changed, fail with ErrConflict. If only the check's has, go back to step 2.
//
// Invariants:
//
//	C1. Every stored state has a true witness: its values for the unknowns satisfy every enforced constraint.
//	C2. The rows and the entries of the witness that belong to them are stored in one atomic batch.
//	C3. The check reads the latest state only through a reader that records its reads. A scan records
//	    the range that it passed and not only the keys that it found, so an insertion there counts as a change.
//	C4. A change to the check's read set alone repeats the check and not the transaction. A backfill is the exception.
//	C5. A failed check is reported only if the own read set is still unchanged.
//	C6. Neither read set depends on rows that the transaction and its check had no reason to read.
//
// Why C1 holds under concurrency. By induction, the final state has a true witness. The witness check is correct when
// it runs alone: given a state with a true witness, and a write buffer that fits that state, its entries make the
// witness true again. So it is enough to show that the batch is what the check would have made of the final state.
//
//   - The write buffer fits the final state. It was computed from old versions of rows, from the absence of unique
//     keys, and from descriptors, all as of the snapshot. The own read set says that they are the same in the final
//     state.
//   - By C3, the check's read set says that each read of the check has the same answer in the final state as in the
//     latest. A check that ran on the final state could have taken the same steps, and returned the same entries.
//
// The storage engine tests both read sets and applies the batch in one atomic step. So the witness evolves as if
// commits had run one at a time, on one server or many.
//
// Why the obvious design fails. That design checks the transaction's own snapshot, and commits under snapshot
// isolation. It allows write skew: two transactions insert overlapping periods under different primary keys, each
// check passes, and no key is written twice. The obvious remedy is one read set that includes what the check read. That
// is safe, but a transaction then fails if anybody has inserted a neighbouring row or moved a neighbouring unknown at
// any time since it began. The witness is an arbitrary choice that clients cannot see, so they would get conflicts
// that their data does not explain. With two read sets, the check's part is exposed only while the check runs, and the
// server can repeat it without the client. A lock around the check would also be safe, but would make every commit
// wait for the slowest search, on all servers.

// Validator checks a revised schema as a whole. A commit calls it for each database whose schema it changes, before
// the witness check relies on that schema.
type Validator func(*schema.Database) error

// errCheckOutdated means that the check's read set has changed, so that the check must run again.
var errCheckOutdated = errors.New("the check is out of date")

// Commit makes all of the writes durable, or none. It returns [ErrConflict] if the transaction lost a race. After
// Commit the transaction can only be retried or closed.
func (tx *Tx) Commit(ctx *sql.Context, validate Validator) error {
	err := tx.commit(ctx, validate)
	if errors.Is(err, ErrConflict) {
		tx.store.conflicts.Add(1)
	}
	if errors.Is(err, storage.ErrOutcomeUnknown) {
		return sqlerr.CommitFailed.New(
			"The commit was stored whole or not at all, and the server cannot tell which: %v", err)
	}
	return err
}

func (tx *Tx) commit(ctx *sql.Context, validate Validator) error {
	tx.keepStatementReads()
	tx.statementReads.enabled = false
	tx.reading = tx.current

	if tx.isolation.Level == Serializable && !tx.writes.Empty() {
		if tx.staleRead != nil {
			tx.conflictKey = tx.staleRead
			return ErrConflict
		}
		tx.readSet = append(tx.readSet, tx.reads.spans()...)
	}
	if err := tx.stampExclusiveRows(); err != nil {
		return err
	}
	if tx.writes.Empty() {
		return tx.requireLockedRowsUnchanged(ctx)
	}
	if tx.ChangesSchema() {
		if err := tx.excludeWritersFromCheck(ctx); err != nil {
			return err
		}
	}

	c := committer{Tx: tx, validate: validate, databases: tx.ChangedDatabases(), ownWrites: tx.writes.Writes()}
	c.ownReadSet = c.buildOwnReadSet()
	return c.run(ctx)
}

// requireLockedRowsUnchanged is the whole commit of a transaction that has nothing to store.
func (tx *Tx) requireLockedRowsUnchanged(ctx context.Context) error {
	if tx.locked.count() == 0 {
		return nil
	}
	later, err := tx.latestSnapshot(ctx)
	if err != nil {
		return err
	}
	defer later.snapshot.Release()
	found, err := tx.findChanges(&later.snapshot)
	if found.inReadSet != nil && err == nil {
		return ErrConflict
	}
	return err
}

// CommitDrops commits a transaction that has only dropped whole databases, and so needs no witness check. It waits at
// no write gate, and its read set is only what was passed to [Tx.AddToReadSet].
func (tx *Tx) CommitDrops(ctx context.Context) error {
	batch := storage.Batch{
		Writes:   tx.writes.Writes(),
		Drops:    tx.drops,
		Premises: []storage.Premise{{Snapshot: &tx.current.snapshot, Spans: tx.readSet}},
	}
	tx.store.member.DeferDrops(&batch)
	return AsConflict(tx.store.engine.Commit(ctx, batch))
}

// committer holds what all attempts to commit one transaction share.
type committer struct {
	*Tx
	validate Validator
	// databases names those that the transaction changes, in lower case.
	databases []string
	// ownWrites is the write buffer, in key order.
	ownWrites  []storage.Write
	ownReadSet storage.Premise
	// checkReadSet is what the check of the last attempt read.
	checkReadSet []storage.Span
}

func (c *committer) buildOwnReadSet() storage.Premise {
	spans := slices.Grow(c.backfill.outside(c.readSet), len(c.ownWrites))
	for _, write := range c.ownWrites {
		if !c.backfill.owns(write.Key) {
			spans = append(spans, storage.KeySpan(write.Key))
		}
	}
	for _, key := range c.locked.keys[Examined] {
		spans = append(spans, storage.KeySpan([]byte(key)))
	}
	if c.store.member != nil {
		phantomChecks := c.backfill.outside(c.phantomChecks)
		spans = slices.Concat(spans, cluster.MarkSpans(spans), cluster.MarkSpans(phantomChecks))
	}
	return storage.Premise{Snapshot: &c.current.snapshot, Spans: spans}
}

// run makes attempts until one succeeds, or fails for another reason than an outdated check.
func (c *committer) run(ctx *sql.Context) error {
	gates := c.writtenGates()
	defer c.gates.leave()
	for {
		if err := c.gates.pass(ctx, gates); err != nil {
			return err
		}
		if err := c.attempt(ctx); !errors.Is(err, errCheckOutdated) {
			return err
		}
		c.gates.leave()
		if err := c.recordLoss(ctx, c.checkReadSet); err != nil {
			return err
		}
		if c.backfill.started() {
			return ErrConflict // The backfill may have stored entries that the outdated check computed.
		}
	}
}

// attempt runs steps 2 to 6 of the protocol once.
func (c *committer) attempt(ctx *sql.Context) error {
	latest, err := c.store.latest(ctx)
	if err != nil {
		return err
	}
	defer latest.Release()

	state := c.trackLatest(ctx, latest)
	writes, method, err := c.check(ctx, state)
	c.checkReadSet = state.reader.Spans()
	if err != nil {
		return c.explainFailure(ctx, err)
	}

	checkReadSet := storage.Premise{Snapshot: latest, Spans: c.checkReadSet}
	batch := storage.Batch{Writes: writes, Drops: c.drops, Premises: []storage.Premise{c.ownReadSet, checkReadSet}}
	c.backfill.finish(&batch)
	c.store.member.DeferDrops(&batch)

	err = c.store.engine.Commit(ctx, batch)
	if errors.Is(err, storage.ErrConflict) {
		// The storage engine does not say which read set changed, so test the own one alone.
		return cmp.Or(c.store.requireUnchanged(ctx, c.ownReadSet), errCheckOutdated)
	}
	if err != nil {
		return err
	}
	c.store.committed[method].Add(1)
	if invariants.Enabled {
		invariants.CheckWitnesses(c.store.engine, c.store.schemas, c.databases)
	}
	return nil
}

// check runs steps 3 and 4 of the protocol, and returns all that the commit writes.
func (c *committer) check(ctx *sql.Context, latest latestState) ([]storage.Write, check.Method, error) {
	if err := c.checkPhantoms(latest); err != nil {
		return nil, 0, err
	}
	stamps, err := c.stampSharedRows(latest.reader)
	if err != nil {
		return nil, 0, err
	}
	writes, method, err := c.updateWitnesses(ctx, latest)
	return mergeWrites(writes, stamps), method, err
}

func (tx *Tx) trackLatest(ctx context.Context, latest storage.Snapshot) latestState {
	return latestState{
		reader:   &storage.Tracker{Base: CacheGaps(ctx, latest), SameGroup: inSameSpace},
		advanced: latest.Version() != tx.current.snapshot.Version(),
	}
}

// latestState is the state that one attempt checks against.
type latestState struct {
	// reader records the check's read set.
	reader *storage.Tracker
	// advanced is false if nothing has committed since the transaction began, so that this state is its snapshot.
	advanced bool
}

func inSameSpace(a, b []byte) bool { return schema.SpaceOf(a) == schema.SpaceOf(b) }

// explainFailure returns the error to report for a check that failed (invariant C5).
//
// The check reads the write buffer on top of the latest state. If another commit wrote one of the same rows, the two
// do not fit together: an index or a timeline may point at a row that the buffer deletes or replaces. Whatever the
// check made of that, be it a violation, a damaged row or a timeout, the transaction has only lost a race.
func (c *committer) explainFailure(ctx *sql.Context, failure error) error {
	if errors.Is(failure, ErrConflict) {
		return failure
	}
	if err := c.store.requireUnchanged(ctx, c.ownReadSet); err != nil {
		return err
	}
	if errors.Is(failure, storage.ErrConflict) {
		return errCheckOutdated
	}
	if violation, refused := errors.AsType[*check.Violation](failure); refused {
		c.store.refused.Add(1)
		return violation.Explain(ctx, c.Readable(ctx))
	}
	return failure
}

// checkPhantoms returns ErrConflict if keys were added to or removed from a span that was passed to ForbidPhantoms.
func (c *committer) checkPhantoms(latest latestState) error {
	spans := storage.MergeSpans(c.backfill.outside(c.phantomChecks))
	if !latest.advanced {
		for _, span := range spans {
			latest.reader.Add(span) // There is nothing to compare, but the span must still not change from now on.
		}
		return nil
	}
	phantom, err := comparison{then: &c.current.snapshot, now: latest.reader}.spans(spans, anyValue)
	if phantom != nil && err == nil {
		return ErrConflict
	}
	return err
}

// updateWitnesses runs the witness check on each changed database. It returns the transaction's writes together with
// the entries that keep the witnesses true, and the costliest method that a check needed.
func (c *committer) updateWitnesses(ctx *sql.Context, latest latestState) ([]storage.Write, check.Method, error) {
	writes, method := c.ownWrites, check.Unneeded
	for _, name := range c.databases {
		change, err := c.describeChange(ctx, latest, name)
		if err != nil {
			return nil, 0, err
		}
		if !hasTemporalConstraints(change.After) {
			continue
		}

		world, err := check.Settle(ctx, change, c.SolverBudget(ctx))
		if errors.Is(err, check.ErrVanished) {
			return nil, 0, ErrConflict
		}
		if err != nil {
			return nil, 0, err
		}
		writes = mergeWrites(writes, world.Entries.Writes())
		method = max(method, world.Method)
	}
	return writes, method, nil
}

func hasTemporalConstraints(database *schema.Database) bool {
	return database != nil && len(database.Temporal)+len(database.Rules) > 0
}

// describeChange describes to package check what the transaction does to the latest state of a database.
func (c *committer) describeChange(ctx *sql.Context, latest latestState, name string) (check.Change, error) {
	change := check.Change{Base: c.backfill.over(latest.reader), Writes: &c.writes, OnlyInserts: !c.overwrote}
	if c.session.Statement().Defines {
		change.Unload = func(entries *storage.Buffer) (bool, error) { return c.flushBackfill(ctx, entries) }
	}

	seen, err := c.SnapshotDatabase(name)
	if err != nil {
		return change, err
	}
	change.Before, err = c.latestSchema(ctx, latest, name, seen)
	if err != nil {
		return change, err
	}
	if (latest.advanced || c.firstWrite != nil) && !c.ChangesSchema() {
		origin := cmp.Or(c.firstWrite, c.current)
		original, err := c.databaseIn(origin, name)
		if err != nil {
			return change, err
		}
		if original != nil {
			change.Seen, change.SeenIn = &origin.snapshot, original
		}
	}

	after, revised := c.RevisedDatabase(name)
	if !revised {
		change.After = change.Before
		return change, nil
	}
	change.After = after
	if after == nil {
		return change, nil
	}
	return change, c.validate(after)
}

// latestSchema returns a database as of the latest state, and adds its descriptor to the check's read set. seen is the
// database as of the snapshot.
func (c *committer) latestSchema(
	ctx *sql.Context, latest latestState, name string, seen *schema.Database,
) (*schema.Database, error) {
	if !latest.advanced {
		latest.reader.Add(storage.KeySpan(schema.DatabaseKey(name)))
		return seen, nil
	}
	current, err := c.store.schemas.Load(latest.reader, name)
	if err != nil || current == seen {
		return current, err
	}
	// The rows in the buffer fit the new schema only if their own tables are as they were.
	return current, c.store.requireUnchanged(ctx, c.ownReadSet)
}

// mergeWrites merges two sorted lists that share no key.
func mergeWrites(a, b []storage.Write) []storage.Write {
	if len(b) == 0 {
		return a
	}
	merged := make([]storage.Write, 0, len(a)+len(b))
	for len(a) > 0 && len(b) > 0 {
		if bytes.Compare(a[0].Key, b[0].Key) > 0 {
			a, b = b, a
		}
		merged = append(merged, a[0])
		a = a[1:]
	}
	return append(append(merged, a...), b...)
}
