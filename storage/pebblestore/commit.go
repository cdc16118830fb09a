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
	stallPoll    = 5 * time.Millisecond
)

type commitRequest struct {
	batch storage.Batch
	err   error
	// wake tells a waiting committer that it now leads, or else that err is final.
	wake chan bool
}

// Commit implements [storage.Engine]. Once a batch is queued, ctx no longer stops it.
func (s *Store) Commit(ctx context.Context, batch storage.Batch) error {
	if s.readOnly && !writesNothing(batch) {
		return storage.ErrReadOnly
	}
	batch.Premises = slices.Clone(batch.Premises)
	for i, premise := range batch.Premises {
		batch.Premises[i].Spans = storage.MergeSpans(slices.Clone(premise.Spans))
	}
	return s.commit(ctx, batch)
}

func (s *Store) commit(ctx context.Context, batch storage.Batch) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	if err := s.submit(batch); !errors.Is(err, history.ErrForgotten) {
		return err
	}
	// Carry the premises forward to a state that the history reaches.
	latest, err := s.Snapshot(ctx)
	if err != nil {
		return err
	}
	defer latest.Release()
	for i, premise := range batch.Premises {
		if err := history.CompareContents(premise, latest); err != nil {
			return err
		}
		batch.Premises[i].Snapshot = latest
	}
	return s.commit(ctx, batch)
}

func (s *Store) submit(batch storage.Batch) error {
	s.mu.Lock()
	if writesNothing(batch) && s.history.Judge(batch.Premises) == nil {
		s.mu.Unlock()
		return nil
	}
	request := &commitRequest{batch: batch, wake: make(chan bool, 1)}
	s.queue = append(s.queue, request)
	follows := s.leading
	s.leading = true
	s.mu.Unlock()
	if !follows || <-request.wake {
		s.lead()
	}
	return request.err
}

func writesNothing(batch storage.Batch) bool { return len(batch.Writes)+len(batch.Drops) == 0 }

// lead commits all that wait, and passes the lead to the first that came since. Losers are woken
// after the winners are published, so that they see why they lost.
func (s *Store) lead() {
	noRoom := s.awaitRoom()
	if s.crowded {
		runtime.Gosched() // Statements that are ready to run may yet join this sync.
	}
	s.mu.Lock()
	group, version := s.queue, s.published.version+1
	s.queue, s.crowded = nil, len(group) > 1
	var winners []*commitRequest
	for _, request := range group {
		if request.err = s.failure; request.err == nil {
			request.err = s.history.Judge(request.batch.Premises)
		}
		if request.err != nil || writesNothing(request.batch) {
			continue
		}
		request.err = noRoom
		if noRoom == nil {
			s.history.Add(version, request.batch)
			winners = append(winners, request)
		}
	}
	s.mu.Unlock()

	if len(winners) > 0 {
		s.publish(winners, version)
	}

	s.mu.Lock()
	if s.leading = len(s.queue) > 0; s.leading {
		s.queue[0].wake <- true
	}
	s.mu.Unlock()
	for _, request := range group {
		request.wake <- false
	}
}

// awaitRoom holds commits back while compactions catch up, and refuses them while flushes fail. Pebble would stall in
// both cases, and for ever where the work cannot succeed, as a compaction of a bad block cannot.
func (s *Store) awaitRoom() error {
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

func (s *Store) publish(winners []*commitRequest, version uint64) {
	if err := s.writeDurably(winners); err != nil {
		for _, request := range winners {
			request.err = fmt.Errorf("%w: %w", storage.ErrOutcomeUnknown, err)
		}
		s.mu.Lock()
		s.failure = fmt.Errorf("the store takes no writes after a disk error (%w): mend the disk and restart the server", err)
		s.mu.Unlock()
		s.reclaimer.cancel() // Pebble ends the process if it is made to close a log that has failed.
		return
	}
	for _, request := range winners {
		s.recall.outdate(request.batch, version)
		s.tails.follow(request.batch, version)
	}
	next := s.shareSnapshot(version)
	s.mu.Lock()
	previous := s.published
	s.published = next
	s.mu.Unlock()
	s.spares.advance(version)
	previous.Release()
}

func (s *Store) writeDurably(winners []*commitRequest) (err error) {
	defer recoverInto(&err)
	// A batch has a header, and each write a kind and two lengths.
	const overhead = 12
	size := overhead
	for _, request := range winners {
		for _, write := range request.batch.Writes {
			size += len(write.Key) + len(write.Value) + overhead
		}
	}
	batch := s.db.NewBatchWithSize(size)
	for _, request := range winners {
		if err := stage(batch, request.batch); err != nil {
			return err
		}
	}
	s.sequence += pebble.SeqNum(batch.Count())
	if err := batch.Commit(pebble.Sync); err != nil {
		return err
	}
	if err := s.logs.sync(); err != nil {
		return err
	}
	for _, request := range winners {
		s.reclaimer.add(request.batch.Drops, s.sequence)
	}
	return batch.Close()
}

func stage(into *pebble.Batch, batch storage.Batch) error {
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
