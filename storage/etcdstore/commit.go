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
	// maxGroupBytes bounds the batches that share an etcd transaction. So a transaction that etcd finds too large
	// holds only one batch, and no other fails with it.
	maxGroupBytes = neededRequestBytes / 2
	// operationBytes is an upper bound on what a write adds to a transaction beside its key and value.
	operationBytes = 32
)

// request is a batch in the commit queue.
type request struct {
	batch storage.Batch
	// size is an upper bound on the bytes that the batch adds to a transaction.
	size int
	done chan error
}

// Commit implements [storage.Engine]. Once a batch is queued, cancelling ctx does not stop it.
func (s *Store) Commit(ctx context.Context, batch storage.Batch) error {
	batch.Drops = storage.MergeSpans(slices.Clone(batch.Drops))
	batch.Premises = slices.Clone(batch.Premises)
	for i, readSet := range batch.Premises {
		batch.Premises[i].Spans = storage.MergeSpans(slices.Clone(readSet.Spans))
	}

	for ctx.Err() == nil {
		if err := s.submit(ctx, batch); !errors.Is(err, history.ErrTruncated) {
			return err
		}
		// A read set whose contents are the same in the latest snapshot can count as read from there, which the
		// history does cover.
		latest := s.Recent()
		for i, readSet := range batch.Premises {
			if err := history.CompareContents(readSet, latest); err != nil {
				return err
			}
			batch.Premises[i].Snapshot = latest
		}
	}
	return ctx.Err()
}

// submit queues a batch whose read sets are sorted, and waits for its outcome.
func (s *Store) submit(ctx context.Context, batch storage.Batch) error {
	if len(batch.Writes)+len(batch.Drops) == 0 {
		return s.validateOnly(ctx, batch.Premises)
	}
	if s.options.ReadOnly {
		return storage.ErrReadOnly
	}

	queued := &request{batch: batch, done: make(chan error, 1)}
	if len(batch.Drops) > 0 {
		// This keeps the batch alone in its group. A drop may be slow in etcd, and must not share a transaction with
		// another batch's write into its span.
		queued.size = maxGroupBytes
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

// validateOnly handles a batch without writes.
func (s *Store) validateOnly(ctx context.Context, readSets []storage.Premise) error {
	if err := s.catchUp(ctx); err != nil {
		return err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.history.Validate(readSets)
}

// runCommitter is the goroutine that commits all queued batches. It runs until the store is closed.
func (s *Store) runCommitter() {
	for range s.wake {
		if err := s.drainQueue(s.cluster.ctx); err != nil {
			s.mu.Lock()
			for _, unsent := range s.queue {
				unsent.done <- err
			}
			s.queue = nil
			s.mu.Unlock()
		}
	}
}

// drainQueue commits group after group until the queue is empty. It returns an error if etcd cannot be reached, and
// the requests that are then in the queue have not been applied.
func (s *Store) drainQueue(ctx context.Context) error {
	overtaken := false
	for {
		if s.cluster.down.Load() {
			// Try a read first, since a write to a cluster without a quorum has an unknown outcome.
			if err := s.catchUp(ctx); err != nil {
				return err
			}
		}
		if err := s.yieldToPriority(ctx); err != nil {
			return err
		}
		next, group := s.propose()
		if next == nil {
			return nil
		}

		claimsPriority := overtaken && group != nil
		err := s.send(ctx, next, claimsPriority)
		s.metrics.countTransaction(err)
		overtaken = errors.Is(err, errOvertaken)
		if overtaken {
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

// propose returns the next proposal, and the requests in it. If there are no valid requests it returns nil, unless this
// process holds the priority claim: then it returns an empty proposal, which releases the claim.
func (s *Store) propose() (*proposal, []*request) {
	s.mu.Lock()
	defer s.mu.Unlock()
	group, size := s.takeGroup()
	hasPriority := s.priority.holder == s.self
	if group == nil && (!hasPriority || s.failure != nil) {
		return nil, nil
	}

	entry := record{id: newCommitID(s.head.version + 1), previous: s.head, batch: merge(group)}
	s.sent = &proposal{record: entry, size: size}
	if hasPriority || time.Since(s.priority.since) >= priorityTimeout {
		s.sent.clearsClaim = s.priority.revision
	}
	return s.sent, group
}

// takeGroup fails the queued requests whose read sets have changed, and removes from the queue as many of the others as
// can share a transaction. It also returns their total size. s.mu must be held.
func (s *Store) takeGroup() (group []*request, size int) {
	var later []*request
	groupWrites := history.New(0, neededRequestBytes*4)
	for _, next := range s.queue {
		err := s.failure
		if err == nil {
			err = s.history.Validate(next.batch.Premises)
		}
		switch {
		case err != nil:
			next.done <- err
		case group != nil && (size+next.size > maxGroupBytes || groupWrites.Validate(next.batch.Premises) != nil):
			// A request that conflicts with the group is not failed yet, because the group itself may fail.
			later = append(later, next)
		default:
			group = append(group, next)
			size += next.size
			groupWrites.Add(s.head.version+1, next.batch)
		}
	}
	s.queue = later
	return group, size
}

// merge returns one batch with the effect of a group. It leaves out the writes that a drop deletes, since etcd refuses
// a transaction that writes a key twice.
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
