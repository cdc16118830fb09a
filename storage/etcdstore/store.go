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

// DefaultPrefix is the prefix of a store's keys in etcd, unless [Access] gives another.
const DefaultPrefix = "/meanwhile/"

// Access locates a store in etcd, and holds the credentials for it. Only Endpoints is required.
type Access struct {
	// Endpoints are the client URLs of the members.
	Endpoints []string
	// Prefix gets a final slash if it has none.
	Prefix         string
	TLS            *tls.Config
	User, Password string
}

// Options configure a store. Except for Access, zero values give the defaults.
type Options struct {
	Access
	// MustExist makes Open fail instead of creating a store.
	MustExist bool
	// ReadOnly changes no key, and so leaves a store of an older format as it is. It implies MustExist.
	ReadOnly bool
	// CacheBytes bounds the cache of keys and values, and HistoryBytes the in-memory copy of the commit log.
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

// Store is a [storage.Shared] storage engine.
type Store struct {
	options Options
	cluster *cluster
	keys    keyspace
	// format is the version of the store's format. It does not change once the store is open.
	format int
	// self is a random name for this process, which it writes into a priority claim.
	self    string
	metrics metrics
	// full is set when a write meets etcd's quota, and cleared when a probe succeeds.
	full atomic.Bool

	// wake tells the committer goroutine that a request was queued.
	wake       chan struct{}
	committing sync.WaitGroup

	// mu guards the remaining fields.
	mu sync.Mutex
	// head is the latest commit that this process knows of.
	head commitID
	// revision is an etcd revision at which the store's state is that of head.
	revision int64
	priority priorityClaim
	history  history.Log
	cache    cache
	queue    []*request
	// sent is this process's latest proposal.
	sent *proposal
	// failure is set once the store in etcd turns out to have been replaced.
	failure error
}

// Open opens the store under a prefix, or creates one if there is none.
func Open(ctx context.Context, options Options) (*Store, error) {
	return open(ctx, options, (*Store).attach)
}

// open connects to etcd, calls prepare to find or create the store, and starts the committer.
func open(ctx context.Context, options Options, prepare func(*Store, context.Context) error) (*Store, error) {
	options.fillDefaults()
	members, err := newCluster(options)
	if err != nil {
		return nil, err
	}
	s := &Store{
		options: options,
		cluster: members,
		keys:    keyspace(options.Prefix),
		self:    rand.Text(),
		wake:    make(chan struct{}, 1),
	}
	s.metrics = newMetrics(s)
	if err := prepare(s, ctx); err != nil {
		return nil, errors.Join(err, members.close())
	}
	s.committing.Go(s.runCommitter)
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

// String describes where the store is, for use in messages.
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

// BatchBytes implements [storage.Shared]. It allows for each key being sent twice: in the log entry, and with the
// store's prefix in the data.
func (s *Store) BatchBytes() int { return neededRequestBytes / (2 + len(s.keys)/32) }

// ReadOnly reports whether the store was opened only for reading.
func (s *Store) ReadOnly() bool { return s.options.ReadOnly }

// Close implements [storage.Engine].
func (s *Store) Close() error {
	close(s.wake)
	s.committing.Wait()
	return s.cluster.close()
}

// keyspace is a store's prefix. Its methods return the etcd keys that the package comment lists.
type keyspace string

func (k keyspace) format() string            { return string(k) + "format" }
func (k keyspace) priority() string          { return string(k) + "turn" }
func (k keyspace) logs() string              { return string(k) + logPrefix }
func (k keyspace) log(version uint64) string { return fmt.Sprintf("%s%016x", k.logs(), version) }
func (k keyspace) data(key []byte) string    { return string(k) + dataPrefix + string(key) }

// head returns the key of the latest commit's ID. Each format has its own: see [Store.upgrade].
func (k keyspace) head(format int) string {
	if format == 1 {
		return string(k) + "head"
	}
	return fmt.Sprintf("%shead:%d", k, format)
}

// storeKey is the inverse of data.
func (k keyspace) storeKey(data []byte) []byte { return data[len(k)+len(dataPrefix):] }

// A store's prefix may not contain a slash followed by one of these, so no store lies among the keys of another.
const dataPrefix, logPrefix = "data:", "log:"
