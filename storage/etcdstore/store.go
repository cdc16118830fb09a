// Package etcdstore is the storage engine for several processes, on an etcd cluster. It is not part of
// Meanwhile's Go API.
//
// Under the store's prefix lie these keys:
//
//	format        the format's version, as text
//	head:FORMAT   the stamp of the latest commit: its version, and 16 random bytes
//	log:VERSION   which keys a commit wrote; only the latest are kept
//	turn          the process that commits next, while one keeps losing the race for the head
//	data:KEY      the keys of the store
//
// etcd's own conditions cannot state a premise: they miss deletions within a range, and their number is bounded.
// So each process follows the log, and judges premises against it. A commit is one etcd transaction whose
// condition is that the head is still the one at which it was judged. If it is not, the answer holds the log
// that was missed, and the commit is judged again.
//
// A head never returns, so a transaction can be sent any number of times and is applied at most once. One whose
// answer is lost is sent until some answer comes, and the log then says whose commit took its version.
//
// A snapshot is an etcd revision. What was read stays in a cache until the log says that it was written.
package etcdstore

import (
	"cmp"
	"context"
	"crypto/rand"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/meanwhiledb/meanwhile/storage"
	"github.com/meanwhiledb/meanwhile/storage/internal/history"
)

// DefaultPrefix is where a store's keys lie unless it is told otherwise.
const DefaultPrefix = "/meanwhile/"

// Access says where a store is, and how to get in. Only Endpoints are needed.
type Access struct {
	// Endpoints are the client URLs of the members.
	Endpoints []string
	// Prefix gets a final slash if it has none.
	Prefix         string
	TLS            *tls.Config
	User, Password string
}

// Options configure a store. Beside the access, their zero values give the defaults.
type Options struct {
	Access
	// MustExist refuses to make a new store.
	MustExist bool
	// ReadOnly changes no key, and so leaves a store of an older format as it is. It implies MustExist.
	ReadOnly bool
	// CacheBytes bounds the keys and values kept in memory, and HistoryBytes the log there.
	CacheBytes, HistoryBytes int
	// LogLength is how many commits the log in etcd keeps.
	LogLength uint64
	Logger    *slog.Logger
}

const (
	defaultCacheBytes   = 256 << 20
	defaultHistoryBytes = 16 << 20
	defaultLogLength    = 2048
)

// Store is a [storage.Shared] engine.
type Store struct {
	options Options
	cluster *cluster
	keys    keyspace
	// format is the version of the store's format. It does not change once the store is open.
	format int
	// self names this process in the turn.
	self    string
	figures figures
	// full is set from a write that met etcd's quota until a probe that does not.
	full atomic.Bool

	// wake tells the committer of a new request.
	wake       chan struct{}
	committing sync.WaitGroup

	mu sync.Mutex
	// head is the latest commit that this process knows of. The history and the cache have followed up to it.
	head stamp
	// revision is one at which etcd holds the state of the head.
	revision int64
	turn     turn
	history  history.Log
	cache    cache
	queue    []*request
	// sent is this process's latest attempt to commit.
	sent *proposal
	// failure is set once etcd is seen to hold another store.
	failure error
}

// Open opens the store under a prefix, or makes one if there is none.
func Open(ctx context.Context, options Options) (*Store, error) {
	return open(ctx, options, (*Store).join)
}

func open(ctx context.Context, options Options, prepare func(*Store, context.Context) error) (*Store, error) {
	options.fillDefaults()
	members, err := newCluster(options)
	if err != nil {
		return nil, err
	}
	s := &Store{options: options, cluster: members, keys: keyspace(options.Prefix), self: rand.Text(), wake: make(chan struct{}, 1)}
	s.figures = newFigures(s)
	if err := prepare(s, ctx); err != nil {
		return nil, errors.Join(err, members.close())
	}
	s.committing.Go(s.commitQueued)
	return s, nil
}

func (o *Options) fillDefaults() {
	o.MustExist = o.MustExist || o.ReadOnly
	o.Prefix = strings.TrimSuffix(cmp.Or(o.Prefix, DefaultPrefix), "/") + "/"
	o.CacheBytes = cmp.Or(o.CacheBytes, defaultCacheBytes)
	o.HistoryBytes = cmp.Or(o.HistoryBytes, defaultHistoryBytes)
	o.LogLength = cmp.Or(o.LogLength, defaultLogLength)
	o.Logger = cmp.Or(o.Logger, slog.New(slog.DiscardHandler))
}

// String says where the store is.
func (o Options) String() string {
	o.fillDefaults()
	return fmt.Sprintf("%s at %s", o.Prefix, strings.Join(o.Endpoints, ","))
}

// Snapshot implements [storage.Engine].
func (s *Store) Snapshot(ctx context.Context) (storage.Snapshot, error) {
	if err := s.catchUp(ctx); err != nil {
		return nil, err
	}
	return s.Recent(), nil
}

// Recent implements [storage.Shared].
func (s *Store) Recent() storage.Snapshot {
	s.mu.Lock()
	defer s.mu.Unlock()
	return &snapshot{store: s, version: s.head.version, revision: s.revision}
}

// BatchBytes implements [storage.Shared]. etcd is sent each key twice, and once after the prefix.
func (s *Store) BatchBytes() int { return neededRequestBytes / (2 + len(s.keys)/32) }

// ReadOnly reports whether the store was opened only for reading.
func (s *Store) ReadOnly() bool { return s.options.ReadOnly }

// Close implements [storage.Engine].
func (s *Store) Close() error {
	close(s.wake)
	s.committing.Wait()
	return s.cluster.close()
}

// keyspace is a store's prefix.
type keyspace string

func (k keyspace) format() string            { return string(k) + "format" }
func (k keyspace) turn() string              { return string(k) + "turn" }
func (k keyspace) logs() string              { return string(k) + logFolder }
func (k keyspace) log(version uint64) string { return fmt.Sprintf("%s%016x", k.logs(), version) }
func (k keyspace) data(key []byte) string    { return string(k) + dataFolder + string(key) }

// head is the key of the latest commit's stamp. Each format has its own: see [Store.upgrade].
func (k keyspace) head(format int) string {
	if format == 1 {
		return string(k) + "head"
	}
	return fmt.Sprintf("%shead:%d", k, format)
}

// within returns the store's key for one of etcd's.
func (k keyspace) within(data []byte) []byte { return data[len(k)+len(dataFolder):] }

// No prefix holds a slash and then one of these, so no store lies among the keys of another.
const dataFolder, logFolder = "data:", "log:"
