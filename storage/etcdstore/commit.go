package etcdstore

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/meanwhiledb/meanwhile/storage"
	"github.com/meanwhiledb/meanwhile/storage/internal/history"
)

const (
	// groupBytes bounds the batches that share a transaction, so that only one that is alone can be too large.
	groupBytes = neededRequestBytes / 2
	// operationBytes is at least what a write takes beside its key and value.
	operationBytes = 32
)

// request is a batch that waits for the committer.
type request struct {
	batch storage.Batch
	// size is at least what the batch adds to a transaction.
	size int
	done chan error
}

// Commit implements [storage.Engine]. Once a batch is queued, ctx no longer stops it.
func (s *Store) Commit(ctx context.Context, batch storage.Batch) error {
	batch.Drops, batch.Premises = storage.MergeSpans(slices.Clone(batch.Drops)), slices.Clone(batch.Premises)
	for i, premise := range batch.Premises {
		batch.Premises[i].Spans = storage.MergeSpans(slices.Clone(premise.Spans))
	}
	for ctx.Err() == nil {
		if err := s.submit(ctx, batch); !errors.Is(err, history.ErrTruncated) {
			return err
		}
		// Carry the premises forward to a state that the history reaches.
		latest := s.Recent()
		for i, premise := range batch.Premises {
			if err := history.CompareContents(premise, latest); err != nil {
				return err
			}
			batch.Premises[i].Snapshot = latest
		}
	}
	return ctx.Err()
}

func (s *Store) submit(ctx context.Context, batch storage.Batch) error {
	if len(batch.Writes)+len(batch.Drops) == 0 {
		return s.judgeAlone(ctx, batch.Premises)
	}
	if s.options.ReadOnly {
		return storage.ErrReadOnly
	}
	queued := &request{batch: batch, done: make(chan error, 1)}
	if len(batch.Drops) > 0 {
		// A drop may take etcd long, and must not share a transaction with another's write to its span.
		queued.size = groupBytes
	}
	for _, write := range batch.Writes {
		queued.size += len(s.keys) + 2*len(write.Key) + len(write.Value) + operationBytes
	}
	s.mu.Lock()
	s.queue = append(s.queue, queued)
	s.mu.Unlock()
	select {
	case s.wake <- struct{}{}:
	default:
	}
	return <-queued.done
}

func (s *Store) judgeAlone(ctx context.Context, premises []storage.Premise) error {
	if err := s.catchUp(ctx); err != nil {
		return err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.history.Validate(premises)
}

// commitQueued runs until the store is closed, with one transaction in flight.
func (s *Store) commitQueued() {
	for range s.wake {
		if err := s.emptyQueue(s.cluster.ctx); err != nil {
			s.mu.Lock()
			for _, neverSent := range s.queue {
				neverSent.done <- err
			}
			s.queue = nil
			s.mu.Unlock()
		}
	}
}

func (s *Store) emptyQueue(ctx context.Context) error {
	for overtaken := false; ; {
		if s.cluster.down.Load() {
			// What is sent to a cluster without a quorum has an unknown outcome.
			if err := s.catchUp(ctx); err != nil {
				return err
			}
		}
		if err := s.awaitTurn(ctx); err != nil {
			return err
		}
		next, group := s.propose()
		if next == nil {
			return nil
		}
		err := s.send(ctx, next, overtaken && group != nil)
		s.figures.countTransaction(err)
		if overtaken = errors.Is(err, errOvertaken); overtaken {
			s.mu.Lock()
			s.queue = append(group, s.queue...)
			s.mu.Unlock()
			continue
		}
		for _, member := range group {
			member.done <- err
		}
		if err != nil && s.idle() {
			return nil
		}
	}
}

func (s *Store) idle() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return len(s.queue) == 0
}

// propose refuses the requests whose premises are false, and joins as many of the others as can go together. If there
// are none it returns nil, or an empty commit that gives up the turn.
func (s *Store) propose() (_ *proposal, group []*request) {
	s.mu.Lock()
	defer s.mu.Unlock()
	var later []*request
	// A request that clashes with its group is judged again after it, as the group may yet fail.
	joined, size := history.New(0, neededRequestBytes*4), 0
	for _, next := range s.queue {
		err := s.failure
		if err == nil {
			err = s.history.Validate(next.batch.Premises)
		}
		switch {
		case err != nil:
			next.done <- err
		case group != nil && (size+next.size > groupBytes || joined.Validate(next.batch.Premises) != nil):
			later = append(later, next)
		default:
			group, size = append(group, next), size+next.size
			joined.Add(s.head.version+1, next.batch)
		}
	}
	if s.queue = later; group == nil && (s.turn.holder != s.self || s.failure != nil) {
		return nil, nil
	}
	s.sent = &proposal{record: record{stamp: newStamp(s.head.version + 1), previous: s.head, batch: merge(group)}, size: size}
	if s.turn.holder == s.self || time.Since(s.turn.since) >= turnTime {
		s.sent.turn = s.turn.claimed
	}
	return s.sent, group
}

// merge returns one batch with the effect of a group, and without the writes that its drops undo.
func merge(group []*request) (merged storage.Batch) {
	if len(group) == 1 && len(group[0].batch.Drops) == 0 {
		return storage.Batch{Writes: group[0].batch.Writes}
	}
	var writes storage.Buffer
	for _, member := range group {
		drops := member.batch.Drops
		merged.Drops = append(merged.Drops, drops...)
		for _, write := range member.batch.Writes {
			if !slices.ContainsFunc(drops, func(drop storage.Span) bool { return drop.Contains(write.Key) }) {
				writes.Set(write.Key, write.Value)
			}
		}
	}
	merged.Writes = writes.Writes()
	return merged
}
