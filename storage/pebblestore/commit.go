package pebblestore

import (
	"context"
	"errors"
	"fmt"
	"runtime"
	"slices"
	"time"

	"github.com/cockroachdb/pebble/v2"

	"github.com/meanwhiledb/meanwhile/storage"
	"github.com/meanwhiledb/meanwhile/storage/internal/history"
)

const (
	// maxSublevels is the depth of level 0 at which commits wait for compactions.
	maxSublevels = 24
	// stallPoll is how often a waiting leader looks at that depth again.
	stallPoll = 5 * time.Millisecond
)

// commitRequest is a batch in the commit queue.
type commitRequest struct {
	batch storage.Batch
	err   error
	// wake receives true when the waiting committer becomes the leader, and false once err is final.
	wake chan bool
}

// Commit implements [storage.Engine]. Once a batch is queued, cancelling ctx does not stop it.
func (s *Store) Commit(ctx context.Context, batch storage.Batch) error {
	if s.readOnly && !writesNothing(batch) {
		return storage.ErrReadOnly
	}
	batch.Premises = slices.Clone(batch.Premises)
	for i, readSet := range batch.Premises {
		batch.Premises[i].Spans = storage.MergeSpans(slices.Clone(readSet.Spans))
	}
	return s.commit(ctx, batch)
}

// commit submits a batch whose read sets are sorted, and handles those that are older than the history.
func (s *Store) commit(ctx context.Context, batch storage.Batch) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	if err := s.submit(batch); !errors.Is(err, history.ErrTruncated) {
		return err
	}

	// A read set whose contents are the same in the latest snapshot can count as read from there, which the history
	// does cover.
	latest, err := s.Snapshot(ctx)
	if err != nil {
		return err
	}
	defer latest.Release()
	for i, readSet := range batch.Premises {
		if err := history.CompareContents(readSet, latest); err != nil {
			return err
		}
		batch.Premises[i].Snapshot = latest
	}
	return s.commit(ctx, batch)
}

// submit queues a batch and waits for its outcome. The caller may become the leader meanwhile.
func (s *Store) submit(batch storage.Batch) error {
	s.mu.Lock()
	// A batch without writes need not queue if it is valid. If it is not, it queues, so that its caller learns of the
	// conflict only once the conflicting commit is published.
	if writesNothing(batch) && s.history.Validate(batch.Premises) == nil {
		s.mu.Unlock()
		return nil
	}
	request := &commitRequest{batch: batch, wake: make(chan bool, 1)}
	s.queue = append(s.queue, request)
	isLeader := !s.hasLeader
	s.hasLeader = true
	s.mu.Unlock()

	if !isLeader {
		isLeader = <-request.wake
	}
	if isLeader {
		s.lead()
	}
	return request.err
}

func writesNothing(batch storage.Batch) bool { return len(batch.Writes)+len(batch.Drops) == 0 }

// lead commits all queued batches as one group. The package comment lists its steps.
func (s *Store) lead() {
	refusal := s.applyBackpressure()
	if s.lastGroupWasShared {
		runtime.Gosched() // Let runnable statements reach the queue, so that they share this sync.
	}

	s.mu.Lock()
	group, version := s.queue, s.published.version+1
	s.queue = nil
	accepted := s.validateGroup(group, version, refusal)
	s.mu.Unlock()
	s.lastGroupWasShared = len(group) > 1

	if len(accepted) > 0 {
		s.publish(accepted, version)
	}

	s.mu.Lock()
	s.hasLeader = len(s.queue) > 0
	if s.hasLeader {
		s.queue[0].wake <- true
	}
	s.mu.Unlock()
	for _, request := range group {
		request.wake <- false
	}
}

// validateGroup sets the error of each request, and returns those that are to be written, having added them to the
// history. If refusal is not nil, every valid batch that has writes fails with it. s.mu must be held.
func (s *Store) validateGroup(group []*commitRequest, version uint64, refusal error) (accepted []*commitRequest) {
	for _, request := range group {
		request.err = s.failure
		if request.err == nil {
			request.err = s.history.Validate(request.batch.Premises)
		}
		if request.err != nil || writesNothing(request.batch) {
			continue
		}
		if refusal != nil {
			request.err = refusal
			continue
		}
		s.history.Add(version, request.batch)
		accepted = append(accepted, request)
	}
	return accepted
}

// applyBackpressure waits while compactions catch up, and returns an error while flushes fail. It replaces Pebble's own
// write stalls, which last for ever if the background work cannot succeed, as when a compaction meets a bad block.
//
// Only a flush deepens level 0, so the costly metrics are read only after one.
func (s *Store) applyBackpressure() error {
	for s.monitor.flushed.Swap(false) {
		if err := s.monitor.flushFailure(); err != nil {
			s.monitor.flushed.Store(true)
			return err
		}
		if s.db.Metrics().Levels[0].Sublevels >= maxSublevels && !s.monitor.compactionsFail() {
			s.monitor.flushed.Store(true)
			time.Sleep(stallPoll)
		}
	}
	return nil
}

// publish makes the accepted batches durable, and then visible as the given version. If the write fails, it sets their
// errors and stops all further writes.
func (s *Store) publish(accepted []*commitRequest, version uint64) {
	if err := s.writeDurably(accepted); err != nil {
		for _, request := range accepted {
			request.err = fmt.Errorf("%w: %w", storage.ErrOutcomeUnknown, err)
		}
		s.mu.Lock()
		s.failure = fmt.Errorf("the store takes no writes after a disk error (%w): "+
			"mend the disk and restart the server", err)
		s.mu.Unlock()
		// The reclaimer forces flushes, and Pebble ends the process if a flush closes a log that has failed.
		s.reclaimer.cancel()
		return
	}

	for _, request := range accepted {
		s.values.invalidate(request.batch, version)
		s.lastEntries.update(request.batch, version)
	}
	next := s.newSharedSnapshot(version)
	s.mu.Lock()
	previous := s.published
	s.published = next
	s.mu.Unlock()
	s.iterators.advance(version)
	previous.Release()
}

// writeDurably writes the accepted batches as one Pebble batch, and syncs it.
func (s *Store) writeDurably(accepted []*commitRequest) (err error) {
	defer recoverInto(&err)
	// This is enough for the header of a Pebble batch, and for the kind and the two lengths of each write.
	const overhead = 12
	size := overhead
	for _, request := range accepted {
		for _, write := range request.batch.Writes {
			size += len(write.Key) + len(write.Value) + overhead
		}
	}
	batch := s.db.NewBatchWithSize(size)
	for _, request := range accepted {
		if err := addToPebbleBatch(batch, request.batch); err != nil {
			return err
		}
	}

	s.sequence += pebble.SeqNum(batch.Count())
	if err := batch.Commit(pebble.Sync); err != nil {
		return err
	}
	if err := s.wal.sync(); err != nil {
		return err
	}
	for _, request := range accepted {
		s.reclaimer.add(request.batch.Drops, s.sequence)
	}
	return batch.Close()
}

func addToPebbleBatch(into *pebble.Batch, batch storage.Batch) error {
	for _, write := range batch.Writes {
		var err error
		if write.Value == nil {
			err = into.Delete(write.Key, nil)
		} else {
			err = into.Set(write.Key, write.Value, nil)
		}
		if err != nil {
			return err
		}
	}
	for _, drop := range batch.Drops {
		if err := into.DeleteRange(drop.Start, drop.End, nil); err != nil {
			return err
		}
	}
	return nil
}
