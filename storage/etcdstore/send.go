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

// errOvertaken means that a proposal was not applied, and never will be.
var errOvertaken = errors.New("the head has moved")

// proposal is a commit that was judged at one head.
type proposal struct {
	record
	// turn is the revision of the claim that it clears, or 0 if it needs the turn to be free.
	turn int64
	size int
}

// send returns nil if a proposal was applied, and an error other than [storage.ErrOutcomeUnknown] only if it never will be.
func (s *Store) send(ctx context.Context, p *proposal, claimsTurn bool) error {
	winner, doubt, err := s.race(ctx, p, claimsTurn)
	if errors.Is(err, storage.ErrFull) {
		s.full.Store(true)
	} else if err != nil && !doubt {
		return err
	}
	refusal := cmp.Or(err, errOvertaken)
	if err != nil {
		// etcd applies the transaction that takes it over its quota, and then reports a failure.
		winner, err = s.stampOf(ctx, p.stamp.version)
	}
	if err == nil && doubt && winner == (stamp{}) {
		winner, err = s.fence(ctx, p)
	}
	switch {
	case err != nil:
		return fmt.Errorf("%w: %s", storage.ErrOutcomeUnknown, err.Error())
	case winner == p.stamp:
		return nil
	case errors.Is(refusal, storage.ErrUnavailable):
		return errOvertaken // etcd is back.
	}
	return refusal
}

// fence races a proposal that may still be on its way with an empty one, after which the head has moved either way.
func (s *Store) fence(ctx context.Context, p *proposal) (winner stamp, err error) {
	// If the turn stops this one, it stops the other too.
	winner, _, err = s.race(ctx, &proposal{record: record{stamp: newStamp(p.stamp.version), previous: p.previous}, turn: p.turn}, false)
	return winner, err
}

// race sends a proposal until etcd answers, and returns the commit that has its version. That is the zero stamp if the
// turn was in the way: it changes back only with the head, so no copy of the proposal can succeed later.
func (s *Store) race(ctx context.Context, p *proposal, claimsTurn bool) (winner stamp, doubt bool, err error) {
	when := []clientv3.Cmp{s.headIs(p.previous), clientv3.Compare(clientv3.ModRevision(s.keys.turn()), "=", p.turn)}
	otherwise := s.newsSince(p.previous)
	if claimsTurn {
		otherwise = slices.Insert(otherwise, 0, s.claimTurn())
	}
	how := manner{writes: true, work: time.Duration(p.size) * time.Second / neededRequestBytes}
	response, doubt, err := s.cluster.transact(ctx, how, when, s.operations(p), otherwise)
	if err != nil {
		return stamp{}, doubt, err
	} else if response.Succeeded {
		s.mu.Lock()
		defer s.mu.Unlock()
		applied := p.record
		applied.revision = response.Header.Revision
		s.advance(applied)
		s.turn.observe(nil, applied.revision)
		return p.stamp, false, nil
	}
	// An earlier copy may be what moved the head.
	if err := s.follow(p.previous, response); err != nil && !errors.Is(err, errBehind) {
		return stamp{}, true, err
	}
	last := len(response.Responses) - 1
	head, _ := parseStamp(valueOf(response, last-1))
	if winner, _ = parseStamp(valueOf(response, last)); head != p.previous && winner.version != p.stamp.version {
		winner, err = s.stampOf(ctx, p.stamp.version)
	}
	return winner, err != nil, err
}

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
		clientv3.OpPut(s.keys.head(s.format), p.stamp.String()),
		clientv3.OpPut(s.keys.log(p.stamp.version), p.encode()))
	if p.turn != 0 {
		all = append(all, clientv3.OpDelete(s.keys.turn()))
	}
	if p.stamp.version > s.options.LogLength {
		all = append(all, clientv3.OpDelete(s.keys.log(p.stamp.version-s.options.LogLength)))
	}
	return all
}

// fanOut lets five levels of transactions hold eight million operations. etcd's --max-txn-ops bounds the sum of
// the lengths of the lists on the way to an operation, not the number of all.
const fanOut = 24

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
