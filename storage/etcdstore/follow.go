package etcdstore

import (
	"bytes"
	"context"
	"errors"

	"go.etcd.io/etcd/api/v3/mvccpb"
	clientv3 "go.etcd.io/etcd/client/v3"

	"github.com/meanwhiledb/meanwhile/storage"
	"github.com/meanwhiledb/meanwhile/storage/internal/history"
)

var errReplaced = errors.New(
	"the store in etcd was deleted, replaced, restored or upgraded while it was in use: start this server again")

// errBehind means that the log goes on after what was read of it.
var errBehind = errors.New("there is more of the log")

// recordsAtOnce bounds an answer.
const recordsAtOnce = 256

func (s *Store) latest() stamp {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.head
}

func (s *Store) headIs(known stamp) clientv3.Cmp {
	return clientv3.Compare(clientv3.Value(s.keys.head(s.format)), "=", known.String())
}

// newsSince are the operations whose answers follow reads.
func (s *Store) newsSince(known stamp) []clientv3.Op {
	return []clientv3.Op{
		clientv3.OpGet(s.keys.turn()), clientv3.OpGet(s.keys.head(s.format)),
		clientv3.OpGet(s.keys.log(known.version+1), clientv3.WithRange(s.keys.log(known.version+1+recordsAtOnce))),
	}
}

// catchUp learns of every commit that has been acknowledged to any process.
func (s *Store) catchUp(ctx context.Context) error {
	for {
		known := s.latest()
		news := s.newsSince(known)
		response, _, err := s.cluster.transact(ctx, manner{}, []clientv3.Cmp{s.headIs(known)}, news[:1], news)
		if err == nil {
			err = s.follow(known, response)
		}
		if !errors.Is(err, errBehind) {
			return err
		}
	}
}

// follow takes in the answers to newsSince, or to the first of them if the head was as known. Answers may come in any order.
func (s *Store) follow(known stamp, response *clientv3.TxnResponse) error {
	answers := response.Responses
	head, records := known, []record(nil)
	if !response.Succeeded {
		answers = answers[len(answers)-3:]
		head, _ = parseStamp(valueOf(response, len(response.Responses)-2))
		var err error
		if records, err = decodeRecords(answers[2].GetResponseRange().Kvs); err != nil {
			return err
		}
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if head != known && head.version <= known.version {
		s.failure = errReplaced
	}
	for _, next := range records {
		s.advance(next)
	}
	revision := response.Header.Revision
	s.turn.observe(answers[0].GetResponseRange().Kvs, revision)
	switch {
	case s.failure != nil:
		return s.failure
	case s.head.version < head.version && s.head != known:
		return errBehind
	case s.head.version < head.version:
		s.restartAt(head, revision) // The log no longer reaches back so far.
	case s.head == head:
		s.revision = max(s.revision, revision)
	}
	return nil
}

func decodeRecords(stored []*mvccpb.KeyValue) (records []record, err error) {
	records = make([]record, len(stored))
	for i := 0; i < len(stored) && err == nil; i++ {
		records[i], err = decodeRecord(stored[i].Value)
		records[i].revision = stored[i].ModRevision
	}
	return records, err
}

// advance moves the head to a commit, if that is the next. The lock must be held.
func (s *Store) advance(next record) {
	if next.stamp.version != s.head.version+1 || s.failure != nil {
		return
	} else if next.previous != s.head {
		s.failure = errReplaced
		return
	}
	own := s.sent != nil && s.sent.stamp == next.stamp
	if own {
		next.batch = s.sent.batch
	}
	s.head, s.revision = next.stamp, next.revision
	s.history.Add(s.head.version, next.batch)
	for _, write := range next.batch.Writes {
		if written := (run{Span: storage.KeySpan(write.Key), value: bytes.Clone(write.Value), since: s.head.version}); own {
			s.cache.learn(written)
		} else {
			s.cache.forget(written.Span)
		}
	}
	for _, drop := range next.batch.Drops {
		s.cache.learn(run{Span: drop, since: s.head.version})
	}
}

// restartAt moves the head to a commit without knowing those before it. The lock must be held.
func (s *Store) restartAt(head stamp, revision int64) {
	s.head, s.revision = head, revision
	s.history, s.cache = history.New(head.version, s.options.HistoryBytes), newCache(s.options.CacheBytes)
}

// stampOf returns the commit that took a version, or the zero stamp if none has so far.
func (s *Store) stampOf(ctx context.Context, version uint64) (stamp, error) {
	if err := s.catchUp(ctx); err != nil {
		return stamp{}, err
	}
	s.mu.Lock()
	reached, revision := s.head.version >= version, s.revision
	s.mu.Unlock()
	for reached {
		oldest, err := s.cluster.readAt(revision, s.keys.log(version), clientv3.GetPrefixRangeEnd(s.keys.logs()), 1)
		if err != nil {
			return stamp{}, err
		} else if len(oldest.Kvs) == 0 {
			return stamp{}, errDamagedLog
		} else if found, _ := parseStamp(oldest.Kvs[0].Value); found.version == version {
			return found, nil
		}
		// The log has moved on, but etcd keeps what it held before its oldest entry was added.
		revision = oldest.Kvs[0].ModRevision - 1
	}
	return stamp{}, nil
}
