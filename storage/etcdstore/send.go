package etcdstore

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	clientv3 "go.etcd.io/etcd/client/v3"

	"github.com/meanwhiledb/meanwhile/storage"
)

// errOvertaken means that another commit or a priority claim came first. The proposal was not applied, and never will
// be.
var errOvertaken = errors.New("the head has moved")

// proposal is a group commit whose read sets were validated at the head that record.previous names.
type proposal struct {
	record
	// clearsClaim is the revision of the priority claim that the proposal deletes. If it is 0, there must be no claim.
	clearsClaim int64
	// size is an upper bound on the bytes of the batches.
	size int
}

// send submits a proposal and determines its outcome. It returns nil if the proposal was applied. With any error other
// than [storage.ErrOutcomeUnknown], it was not and never will be.
func (s *Store) send(ctx context.Context, p *proposal, claimsPriority bool) error {
	winner, uncertain, err := s.submitProposal(ctx, p, claimsPriority)
	isFull := errors.Is(err, storage.ErrFull)
	if isFull {
		s.full.Store(true)
	}
	// ErrFull is never conclusive: etcd applies the transaction that exceeds its quota, and then reports a failure.
	if err != nil && !uncertain && !isFull {
		return err
	}

	refusal := cmp.Or(err, errOvertaken)
	if err != nil {
		winner, err = s.commitAt(ctx, p.id.version)
	}
	if err == nil && uncertain && winner == (commitID{}) {
		winner, err = s.fence(ctx, p)
	}

	switch {
	case err != nil:
		return fmt.Errorf("%w: %s", storage.ErrOutcomeUnknown, err.Error())
	case winner == p.id:
		return nil
	case errors.Is(refusal, storage.ErrUnavailable):
		return errOvertaken // etcd has answered since, so the group can be tried again.
	}
	return refusal
}

// fence decides the outcome of a proposal that may still be on its way, by sending an empty one with the same
// conditions. Afterwards those conditions are false for good, whichever of the two was applied. If a priority claim
// stops the empty proposal, it stops the other too.
func (s *Store) fence(ctx context.Context, p *proposal) (winner commitID, err error) {
	empty := &proposal{
		record:      record{id: newCommitID(p.id.version), previous: p.previous},
		clearsClaim: p.clearsClaim,
	}
	winner, _, err = s.submitProposal(ctx, empty, false)
	return winner, err
}

// submitProposal sends a proposal until etcd answers, and returns the commit that has taken its version. With an error,
// uncertain reports whether some copy of the proposal may have been applied, or may yet be.
//
// The winner is the zero ID if a priority claim stopped the proposal. That is final too, because a claim is deleted
// only together with a change of the head.
func (s *Store) submitProposal(
	ctx context.Context, p *proposal, claimsPriority bool,
) (winner commitID, uncertain bool, err error) {
	conditions := []clientv3.Cmp{
		s.headIs(p.previous),
		clientv3.Compare(clientv3.ModRevision(s.keys.priority()), "=", p.clearsClaim),
	}
	otherwise := s.catchUpReads(p.previous)
	if claimsPriority {
		otherwise = slices.Insert(otherwise, 0, s.claimPriority())
	}
	kind := requestKind{writes: true, extraTime: time.Duration(p.size) * time.Second / neededRequestBytes}
	response, uncertain, err := s.cluster.txn(ctx, kind, conditions, s.operations(p), otherwise)
	if err != nil {
		return commitID{}, uncertain, err
	}

	if response.Succeeded {
		s.mu.Lock()
		defer s.mu.Unlock()
		applied := p.record
		applied.revision = response.Header.Revision
		s.advance(applied)
		s.priority.observe(nil, applied.revision)
		return p.id, false, nil
	}

	// The head may have been moved by an earlier copy of this same proposal, so look at who took its version.
	if err := s.applyCatchUp(p.previous, response); err != nil && !errors.Is(err, errBehind) {
		return commitID{}, true, err
	}
	last := len(response.Responses) - 1
	head, _ := parseCommitID(valueOf(response, last-1))
	winner, _ = parseCommitID(valueOf(response, last)) // A log entry begins with its commit's ID.
	if head != p.previous && winner.version != p.id.version {
		// That version's entry has already been trimmed from the log.
		winner, err = s.commitAt(ctx, p.id.version)
	}
	return winner, err != nil, err
}

// operations returns the etcd operations that apply a proposal, and that trim the log.
func (s *Store) operations(p *proposal) []clientv3.Op {
	data := make([]clientv3.Op, 0, len(p.batch.Writes)+len(p.batch.Drops))
	for _, write := range p.batch.Writes {
		if write.Value == nil {
			data = append(data, clientv3.OpDelete(s.keys.data(write.Key)))
		} else {
			data = append(data, clientv3.OpPut(s.keys.data(write.Key), string(write.Value)))
		}
	}
	for _, drop := range p.batch.Drops {
		data = append(data, clientv3.OpDelete(s.keys.data(drop.Start), clientv3.WithRange(s.keys.data(drop.End))))
	}

	all := append(nest(data),
		clientv3.OpPut(s.keys.head(s.format), p.id.String()),
		clientv3.OpPut(s.keys.log(p.id.version), p.encode()))
	if p.clearsClaim != 0 {
		all = append(all, clientv3.OpDelete(s.keys.priority()))
	}
	if p.id.version > s.options.LogLength {
		all = append(all, clientv3.OpDelete(s.keys.log(p.id.version-s.options.LogLength)))
	}
	return all
}

// fanOut is the most operations in one list. etcd's --max-txn-ops bounds the sum of the lengths of the nested lists
// that lead to an operation, not the total number. So five levels hold eight million operations within its default.
const fanOut = 24

// nest wraps operations in unconditional transactions until no list is longer than fanOut.
func nest(operations []clientv3.Op) []clientv3.Op {
	for len(operations) > fanOut {
		var outer []clientv3.Op
		for inner := range slices.Chunk(operations, fanOut) {
			outer = append(outer, clientv3.OpTxn(nil, inner, nil))
		}
		operations = outer
	}
	return operations
}
