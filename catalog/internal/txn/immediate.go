package txn

import (
	"errors"

	"github.com/dolthub/go-mysql-server/sql"

	"github.com/meanwhiledb/meanwhile/catalog/check"
	"github.com/meanwhiledb/meanwhile/storage"
)

// An immediate check runs the witness check of a commit, and stores nothing. To check a long transaction after each
// statement in linear time, it keeps the writes that it has checked, with their witness, and next checks only the new
// writes on top of them. That holds for as long as nobody changes what the checks have read or the transaction has
// written, by the same argument as for a commit.

// checkedWrites is the part of the immediate checks' state that can be undone.
type checkedWrites struct {
	// series numbers the run of checks that witnessed belongs to. It is 0 before the first check.
	series int
	// witnessed holds the writes that were checked and the entries of their witness. unchecked holds the later writes.
	witnessed, unchecked storage.Buffer
}

// checkSeries is a run of immediate checks, each of which builds on the one before.
type checkSeries struct {
	number int
	// snapshot is the state of the last check, and reads is all that the checks have read.
	snapshot storage.Snapshot
	reads    spanSet
}

// CheckConstraints fails, as a commit would, if the running statement wrote and the transaction's writes leave the
// latest state no world. A conflict with another commit is left for the commit to report.
func (tx *Tx) CheckConstraints(ctx *sql.Context) error {
	if !tx.statement.wroteRows {
		return nil
	}
	latest, err := tx.store.latest(ctx)
	if err != nil {
		return err
	}
	if !tx.continuesSeries(latest) {
		tx.series.number++
		tx.series.reads = spanSet{}
		tx.checked = checkedWrites{series: tx.series.number, unchecked: tx.writes.Clone()}
	}
	tx.series.close()
	tx.series.snapshot = latest

	c := committer{Tx: tx}
	state := tx.trackLatest(ctx, latest)
	witnessed, err := c.checkNewWrites(ctx, state)
	tx.series.reads.add(state.reader.Spans()...)
	if err == nil {
		tx.checked.witnessed = witnessed
		tx.checked.unchecked = storage.Buffer{}
		return nil
	}

	c.ownWrites = tx.writes.Writes()
	c.ownReadSet = c.buildOwnReadSet()
	if err = c.explainFailure(ctx, err); errors.Is(err, ErrConflict) || errors.Is(err, errCheckOutdated) {
		return nil
	}
	return err
}

// continuesSeries reports whether the writes that were checked, and their witness, still fit a later state.
func (tx *Tx) continuesSeries(latest storage.Snapshot) bool {
	log, hasLog := tx.store.engine.(storage.ChangeLog)
	if !hasLog || tx.checked.series == 0 || tx.checked.series != tx.series.number {
		return false
	}
	batches, known := log.KeysBetween(tx.series.snapshot, latest)
	matters := func(key []byte) bool {
		_, witnessed := tx.checked.witnessed.Lookup(key)
		return witnessed || tx.series.reads.contains(key)
	}
	return known && !anyKey(batches, matters)
}

// checkNewWrites returns all writes so far, together with the entries of a witness for them.
func (c *committer) checkNewWrites(ctx *sql.Context, latest latestState) (storage.Buffer, error) {
	witnessed := c.checked.witnessed.Clone()
	for _, write := range c.checked.unchecked.Writes() {
		witnessed.Set(write.Key, write.Value)
	}
	for _, name := range c.ChangedDatabases() {
		if _, isTemporary := c.RevisedDatabase(name); isTemporary {
			continue // Only the schema of temporary tables changes within a transaction, and they hold no unknowns.
		}
		change, err := c.describeChange(ctx, latest, name)
		if err != nil {
			return witnessed, err
		}
		if !hasTemporalConstraints(change.After) {
			continue
		}
		change.Base = storage.Overlay{Base: change.Base, Writes: &c.checked.witnessed}
		change.Writes = &c.checked.unchecked
		change.Seen, change.SeenIn = nil, nil

		world, err := check.Settle(ctx, change, c.SolverBudget(ctx))
		if err != nil {
			return witnessed, err
		}
		for _, entry := range world.Entries.Writes() {
			witnessed.Set(entry.Key, entry.Value)
		}
	}
	return witnessed, nil
}

func (s *checkSeries) close() {
	if s.snapshot != nil {
		s.snapshot.Release()
		s.snapshot = nil
	}
}
