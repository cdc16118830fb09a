package etcdstore

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	clientv3 "go.etcd.io/etcd/client/v3"

	"github.com/meanwhiledb/meanwhile/storage"
)

const (
	formatPattern = "Meanwhile store, format %d"
	// unfinishedSuffix follows the format's text while [Fill] is writing the store.
	unfinishedSuffix = ", unfinished copy"
)

// These are the least values of etcd's --max-txn-ops and --max-request-bytes. Its defaults satisfy both.
const (
	neededOperations   = 128
	neededRequestBytes = 1 << 20
)

// Needs tells the operator how etcd must be configured.
const Needs = "etcd needs --auto-compaction-retention " +
	"(such as 1h: it bounds the age of a transaction, and without it the quota fills), " +
	"--max-txn-ops of 128 or more, and --max-request-bytes of 1 MiB or more (it bounds the size of a transaction)."

func currentFormat() string { return fmt.Sprintf(formatPattern, storage.FormatVersion) }

// versionOf returns the number in the value of the format key, or 0 if it has none.
func versionOf(format string) (version int) {
	if _, err := fmt.Sscanf(format, formatPattern, &version); err != nil {
		return 0
	}
	return version
}

// attach checks the store's format. As far as the options allow, it creates an absent store and upgrades an older one.
func (s *Store) attach(ctx context.Context) error {
	format, err := s.readHead(ctx)
	if err == nil && !s.options.MustExist {
		err = s.checkLimits(ctx)
		if err == nil && format == "" {
			format, err = s.create(ctx, currentFormat(), s.noStoreExists())
		}
	}
	if err == nil {
		err = s.checkFormat(format)
	}
	if err != nil || s.options.ReadOnly || s.format == storage.FormatVersion {
		return err
	}

	format, err = s.upgrade(ctx, format)
	if err != nil {
		return err
	}
	return s.checkFormat(format)
}

func (s *Store) checkFormat(format string) error {
	switch version := versionOf(format); {
	case format == "" && s.options.MustExist:
		return fmt.Errorf("there is no store in %s: name its prefix with --etcd-prefix", s.options)
	case version > storage.FormatVersion:
		return storage.NewerFormatError{Store: s.options.String(), Version: version}
	case version < 1 || s.head == commitID{}:
		return fmt.Errorf("%s holds other keys and no store: choose another prefix with --etcd-prefix", s.options)
	case strings.HasSuffix(format, unfinishedSuffix):
		return fmt.Errorf("the copy into %s has not finished: wait for it, or run meanwhile copy again", s.options)
	}
	return nil
}

// readHead sets the head to the store's latest commit, and returns the value of the format key, or "" if it is absent.
func (s *Store) readHead(ctx context.Context) (format string, err error) {
	// The format key is read at index 0, and the head key of format N at index N.
	reads := []clientv3.Op{clientv3.OpGet(s.keys.format())}
	for version := 1; version <= storage.FormatVersion; version++ {
		reads = append(reads, clientv3.OpGet(s.keys.head(version)))
	}
	response, _, err := s.cluster.txn(ctx, requestKind{}, nil, reads, nil)
	if err != nil {
		return "", err
	}
	format = string(valueOf(response, 0))
	s.format = min(max(versionOf(format), 1), storage.FormatVersion)
	head, _ := parseCommitID(valueOf(response, s.format)) // An absent head gives the zero ID.
	s.resetAt(head, response.Header.Revision)
	return format, nil
}

// valueOf returns the first value that an operation of a transaction has read, or nil.
func valueOf(response *clientv3.TxnResponse, operation int) []byte {
	if found := response.Responses[operation].GetResponseRange().Kvs; len(found) > 0 {
		return found[0].Value
	}
	return nil
}

// noStoreExists returns conditions that hold if none of a store's keys exists under the prefix.
func (s *Store) noStoreExists() []clientv3.Cmp {
	absent := func(key string) clientv3.Cmp { return clientv3.Compare(clientv3.CreateRevision(key), "=", 0) }
	return []clientv3.Cmp{
		absent(s.keys.format()), absent(s.keys.head(1)), absent(s.keys.head(storage.FormatVersion)),
		absent(s.keys.priority()), absent(s.keys.logs()).WithPrefix(), absent(s.keys.data(nil)).WithPrefix(),
	}
}

// create writes an empty store if the conditions hold. It returns the format of the store that is there afterwards,
// which another process may have created.
func (s *Store) create(ctx context.Context, format string, when []clientv3.Cmp) (string, error) {
	first := newCommitID(0)
	operations := []clientv3.Op{
		// An unfinished copy may have left these keys, and one of format 1 has its own head.
		clientv3.OpDelete(s.keys.data(nil), clientv3.WithPrefix()),
		clientv3.OpDelete(s.keys.logs(), clientv3.WithPrefix()),
		clientv3.OpDelete(s.keys.priority()),
		clientv3.OpDelete(s.keys.head(1)),

		clientv3.OpPut(s.keys.format(), format),
		clientv3.OpPut(s.keys.head(storage.FormatVersion), first.String()),
	}
	_, _, err := s.cluster.txn(ctx, requestKind{writes: true, extraTime: hedgeDelay}, when, operations, nil)
	if err != nil {
		return "", err
	}

	found, err := s.readHead(ctx)
	if err == nil && strings.HasSuffix(format, unfinishedSuffix) && s.head != first {
		err = fmt.Errorf("%s is in the way: choose an unused prefix with --etcd-prefix", s.options)
	}
	return found, err
}

// probe tests whether etcd accepts a write with so many conditions and such a value. The conditions never hold, so
// nothing is written.
func (s *Store) probe(ctx context.Context, conditions int, filler string) error {
	never := slices.Repeat([]clientv3.Cmp{clientv3.Compare(clientv3.Version(s.keys.priority()), "<", 0)}, conditions)
	write := []clientv3.Op{clientv3.OpPut(s.keys.priority(), filler)}
	_, _, err := s.cluster.txn(ctx, requestKind{extraTime: hedgeDelay}, never, write, nil)
	return err
}

// checkLimits probes etcd with the largest transaction that a store needs it to accept.
func (s *Store) checkLimits(ctx context.Context) error {
	overhead := 1024 + (neededOperations+1)*(len(s.keys)+operationBytes)
	err := s.probe(ctx, neededOperations, strings.Repeat(" ", max(0, neededRequestBytes-overhead)))
	switch {
	case errors.Is(err, storage.ErrTooLarge):
		return fmt.Errorf("etcd's limits are too low: set its --max-txn-ops to %d or more, "+
			"and its --max-request-bytes to %d or more", neededOperations, neededRequestBytes)
	case errors.Is(err, storage.ErrFull):
		s.full.Store(true)
		s.options.Logger.Error("the store takes no writes", "error", err)
		return nil
	}
	return err
}

// Fill creates a store and calls fill to write its contents. No server can open the store until fill has succeeded.
// It replaces a store that an earlier Fill left unfinished.
func Fill(ctx context.Context, options Options, fill func(storage.Shared) error) (err error) {
	s, err := open(ctx, options, (*Store).beginFilling)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, s.Close()) }()
	if err := fill(s); err != nil {
		return err
	}
	finish := []clientv3.Op{clientv3.OpPut(s.keys.format(), currentFormat())}
	unchanged := []clientv3.Cmp{s.headIs(s.latest())}
	response, _, err := s.cluster.txn(ctx, requestKind{writes: true}, unchanged, finish, nil)
	if err == nil && !response.Succeeded {
		err = errReplaced
	}
	return err
}

// beginFilling creates an empty store that is marked as unfinished.
func (s *Store) beginFilling(ctx context.Context) error {
	format, err := s.readHead(ctx)
	if err != nil {
		return err
	}
	if err := s.checkLimits(ctx); err != nil {
		return err
	}

	when := s.noStoreExists()
	if format == fmt.Sprintf(formatPattern, s.format)+unfinishedSuffix {
		when = []clientv3.Cmp{s.headIs(s.head), s.formatIs(format)}
	} else if format != "" {
		return fmt.Errorf("%s holds a store already: choose an unused prefix with --etcd-prefix", s.options)
	}
	_, err = s.create(ctx, currentFormat()+unfinishedSuffix, when)
	return err
}
