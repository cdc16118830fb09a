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
	// unfinished follows the format while a store is being filled.
	unfinished = ", unfinished copy"
)

// What a store needs of etcd's limits. Its defaults allow both.
const (
	neededOperations   = 128
	neededRequestBytes = 1 << 20
)

// Needs says how etcd must be set.
const Needs = "etcd needs --auto-compaction-retention (such as 1h: it bounds the age of a transaction, and without it the quota fills), " +
	"--max-txn-ops of 128 or more, and --max-request-bytes of 1 MiB or more (it bounds the size of a transaction)."

func currentFormat() string { return fmt.Sprintf(formatPattern, storage.FormatVersion) }

// versionOf returns the number in the value of the format key, or 0.
func versionOf(format string) (version int) {
	if _, err := fmt.Sscanf(format, formatPattern, &version); err != nil {
		return 0
	}
	return version
}

// join checks the store's format. Unless it only reads, it makes a store that is absent, and upgrades an older one.
func (s *Store) join(ctx context.Context) error {
	format, err := s.readHead(ctx)
	if err == nil && !s.options.MustExist {
		err = s.checkLimits(ctx)
		if err == nil && format == "" {
			format, err = s.create(ctx, currentFormat(), s.vacant())
		}
	}
	if err == nil {
		err = s.checkFormat(format)
	}
	if err != nil || s.options.ReadOnly || s.format == storage.FormatVersion {
		return err
	}
	if format, err = s.upgrade(ctx, format); err != nil {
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
	case version < 1 || s.head == stamp{}:
		return fmt.Errorf("%s holds other keys and no store: choose another prefix with --etcd-prefix", s.options)
	case strings.HasSuffix(format, unfinished):
		return fmt.Errorf("the copy into %s has not finished: wait for it, or run meanwhile copy again", s.options)
	}
	return nil
}

// readHead starts to follow the store at its latest commit, and returns its format.
func (s *Store) readHead(ctx context.Context) (format string, err error) {
	// The format is at index 0, and the head of each version at that version's index.
	reads := []clientv3.Op{clientv3.OpGet(s.keys.format())}
	for version := 1; version <= storage.FormatVersion; version++ {
		reads = append(reads, clientv3.OpGet(s.keys.head(version)))
	}
	response, _, err := s.cluster.transact(ctx, manner{}, nil, reads, nil)
	if err != nil {
		return "", err
	}
	format = string(valueOf(response, 0))
	s.format = min(max(versionOf(format), 1), storage.FormatVersion)
	head, _ := parseStamp(valueOf(response, s.format)) // The zero stamp stands for none.
	s.restartAt(head, response.Header.Revision)
	return format, nil
}

// valueOf returns the value that an operation of a transaction read, or nil.
func valueOf(response *clientv3.TxnResponse, operation int) []byte {
	if found := response.Responses[operation].GetResponseRange().Kvs; len(found) > 0 {
		return found[0].Value
	}
	return nil
}

// vacant holds where there is no key that a store would use.
func (s *Store) vacant() []clientv3.Cmp {
	absent := func(key string) clientv3.Cmp { return clientv3.Compare(clientv3.CreateRevision(key), "=", 0) }
	return []clientv3.Cmp{
		absent(s.keys.format()), absent(s.keys.head(1)), absent(s.keys.head(storage.FormatVersion)),
		absent(s.keys.turn()), absent(s.keys.logs()).WithPrefix(), absent(s.keys.data(nil)).WithPrefix(),
	}
}

// create makes an empty store on some conditions, and returns the format of whatever is there afterwards.
func (s *Store) create(ctx context.Context, format string, when []clientv3.Cmp) (string, error) {
	first := newStamp(0)
	_, _, err := s.cluster.transact(ctx, manner{writes: true, work: pace}, when, []clientv3.Op{
		clientv3.OpDelete(s.keys.data(nil), clientv3.WithPrefix()), clientv3.OpDelete(s.keys.logs(), clientv3.WithPrefix()), clientv3.OpDelete(s.keys.turn()),
		clientv3.OpDelete(s.keys.head(1)), // An unfinished copy of format 1 has it.
		clientv3.OpPut(s.keys.format(), format), clientv3.OpPut(s.keys.head(storage.FormatVersion), first.String()),
	}, nil)
	if err != nil {
		return "", err
	}
	found, err := s.readHead(ctx)
	if err == nil && strings.HasSuffix(format, unfinished) && s.head != first {
		err = fmt.Errorf("%s is in the way: choose an unused prefix with --etcd-prefix", s.options)
	}
	return found, err
}

// probe sends a write whose conditions never hold, to see whether etcd would take it.
func (s *Store) probe(ctx context.Context, conditions int, filler string) error {
	never := slices.Repeat([]clientv3.Cmp{clientv3.Compare(clientv3.Version(s.keys.turn()), "<", 0)}, conditions)
	_, _, err := s.cluster.transact(ctx, manner{work: pace}, never, []clientv3.Op{clientv3.OpPut(s.keys.turn(), filler)}, nil)
	return err
}

// checkLimits tries a transaction as large as any that a store cannot do without.
func (s *Store) checkLimits(ctx context.Context) error {
	err := s.probe(ctx, neededOperations, strings.Repeat(" ", max(0, neededRequestBytes-1024-(neededOperations+1)*(len(s.keys)+32))))
	switch {
	case errors.Is(err, storage.ErrTooLarge):
		return fmt.Errorf("etcd's limits are too low: set its --max-txn-ops to %d or more, and its --max-request-bytes to %d or more", neededOperations, neededRequestBytes)
	case errors.Is(err, storage.ErrFull):
		s.full.Store(true)
		s.options.Logger.Error("the store takes no writes", "error", err)
		return nil
	}
	return err
}

// Fill makes a new store, which no server opens until fill has succeeded. It replaces what an earlier Fill left unfinished.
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
	response, _, err := s.cluster.transact(ctx, manner{writes: true}, []clientv3.Cmp{s.headIs(s.latest())}, finish, nil)
	if err == nil && !response.Succeeded {
		err = errReplaced
	}
	return err
}

func (s *Store) beginFilling(ctx context.Context) error {
	format, err := s.readHead(ctx)
	if err != nil {
		return err
	} else if err := s.checkLimits(ctx); err != nil {
		return err
	}
	when := s.vacant()
	if format == fmt.Sprintf(formatPattern, s.format)+unfinished {
		when = []clientv3.Cmp{s.headIs(s.head), s.formatIs(format)}
	} else if format != "" {
		return fmt.Errorf("%s holds a store already: choose an unused prefix with --etcd-prefix", s.options)
	}
	_, err = s.create(ctx, currentFormat()+unfinished, when)
	return err
}
