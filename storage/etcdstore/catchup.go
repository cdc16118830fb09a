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

// errBehind means that the log has more entries than one response held.
var errBehind = errors.New("there is more of the log")

// maxRecordsPerResponse bounds how many log entries are read at once.
const maxRecordsPerResponse = 256

func (s *Store) latest() commitID {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.head
}

func (s *Store) headIs(known commitID) clientv3.Cmp {
	return clientv3.Compare(clientv3.Value(s.keys.head(s.format)), "=", known.String())
}

// catchUpReads returns three reads: the priority claim, the head, and the log entries after a known commit.
func (s *Store) catchUpReads(known commitID) []clientv3.Op {
	first := known.version + 1
	return []clientv3.Op{
		clientv3.OpGet(s.keys.priority()),
		clientv3.OpGet(s.keys.head(s.format)),
		clientv3.OpGet(s.keys.log(first), clientv3.WithRange(s.keys.log(first+maxRecordsPerResponse))),
	}
}

// catchUp applies every commit that has been acknowledged to any process.
func (s *Store) catchUp(ctx context.Context) error {
	for {
		known := s.latest()
		reads := s.catchUpReads(known)
		// If the head is unchanged, only the priority claim is read.
		response, _, err := s.cluster.txn(ctx, requestKind{}, []clientv3.Cmp{s.headIs(known)}, reads[:1], reads)
		if err == nil {
			err = s.applyCatchUp(known, response)
		}
		if !errors.Is(err, errBehind) {
			return err
		}
	}
}

// applyCatchUp applies a response that ends with the results of catchUpReads(known). If the transaction's condition
// held, the response has only the priority claim. Several goroutines catch up at once, so a response may be stale.
func (s *Store) applyCatchUp(known commitID, response *clientv3.TxnResponse) error {
	answers := response.Responses
	head, records := known, []record(nil)
	if !response.Succeeded {
		answers = answers[len(answers)-3:]
		head, _ = parseCommitID(valueOf(response, len(response.Responses)-2))
		var err error
		records, err = decodeRecords(answers[2].GetResponseRange().Kvs)
		if err != nil {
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
	s.priority.observe(answers[0].GetResponseRange().Kvs, revision)

	switch {
	case s.failure != nil:
		return s.failure
	case s.head.version < head.version && s.head != known:
		return errBehind
	case s.head.version < head.version:
		s.resetAt(head, revision) // The entries that this process needs have been trimmed.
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

// advance applies a commit to the head, the history and the cache, if it is the next one. s.mu must be held.
func (s *Store) advance(next record) {
	if next.id.version != s.head.version+1 || s.failure != nil {
		return
	}
	if next.previous != s.head {
		s.failure = errReplaced
		return
	}

	// The log has no values, but this process knows those of its own commit, and can cache them.
	isOwn := s.sent != nil && s.sent.id == next.id
	if isOwn {
		next.batch = s.sent.batch
	}
	s.head, s.revision = next.id, next.revision
	s.history.Add(s.head.version, next.batch)
	for _, write := range next.batch.Writes {
		span := storage.KeySpan(write.Key)
		if isOwn {
			s.cache.put(segment{Span: span, value: bytes.Clone(write.Value), since: s.head.version})
		} else {
			s.cache.invalidate(span)
		}
	}
	for _, drop := range next.batch.Drops {
		s.cache.put(segment{Span: drop, since: s.head.version})
	}
}

// resetAt moves the head to a commit without the log entries before it, and so empties the history and the cache. s.mu
// must be held.
func (s *Store) resetAt(head commitID, revision int64) {
	s.head, s.revision = head, revision
	s.history = history.New(head.version, s.options.HistoryBytes)
	s.cache = newCache(s.options.CacheBytes)
}

// commitAt returns the ID of the commit that has a version, or the zero ID if there is none yet.
func (s *Store) commitAt(ctx context.Context, version uint64) (commitID, error) {
	if err := s.catchUp(ctx); err != nil {
		return commitID{}, err
	}
	s.mu.Lock()
	reached, revision := s.head.version >= version, s.revision
	s.mu.Unlock()
	if !reached {
		return commitID{}, nil
	}

	for {
		oldest, err := s.cluster.readAt(revision, s.keys.log(version), clientv3.GetPrefixRangeEnd(s.keys.logs()), 1)
		if err != nil {
			return commitID{}, err
		}
		if len(oldest.Kvs) == 0 {
			return commitID{}, errDamagedLog
		}
		if found, _ := parseCommitID(oldest.Kvs[0].Value); found.version == version {
			return found, nil
		}
		// The entry has been trimmed. Read the log as it was just before its oldest remaining entry was added.
		revision = oldest.Kvs[0].ModRevision - 1
	}
}
