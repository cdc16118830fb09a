// Package lock is the lock manager of one server: shared and exclusive locks on keys, with fair queues and deadlock
// detection. It knows nothing of rows or transactions, and isolation does not depend on it.
//
// Invariants:
//
//  1. A key has either one exclusive holder or any number of shared ones.
//  2. Requests are granted in their order of arrival. The exception is a holder that wants a stronger mode: it goes
//     first, since those ahead of it could never be granted while it holds the key.
//  3. The first request in a queue always conflicts with a holder. So every request waits, directly or through those
//     ahead of it, for all other holders of its key.
//  4. The waits never form a cycle. Only a new request can close one, and [Owner.Request] breaks it at once.
//
// A [Manager] is safe for concurrent use. An [Owner] belongs to one goroutine.
package lock

import (
	"maps"
	"slices"
	"sync"
)

// Mode is the strength of a lock. A stronger mode includes the weaker ones.
type Mode uint8

// The modes, from weakest to strongest.
const (
	None Mode = iota
	Shared
	Exclusive
)

func (m Mode) String() string {
	return [...]string{None: "none", Shared: "shared", Exclusive: "exclusive"}[m]
}

// Manager holds the locks. The zero value has none.
type Manager struct {
	mu     sync.Mutex
	queues map[string]*queue
	// peak is the most keys that queues has held since it was allocated.
	peak int
	// waiting holds every request that is in a queue.
	waiting map[*Request]struct{}
	counts  Counts
}

// queue is the state of a key that is locked.
type queue struct {
	mode    Mode
	holders []*Owner
	waiters []*Request
	// uncontended marks a queue that an owner uses for all keys that it holds alone and nobody waits for. Such a
	// queue never changes, and makes a lock cost no more than its entry in the map.
	uncontended bool
}

// Owner holds locks, and waits for at most one.
type Owner struct {
	manager *Manager
	id      uint32
	// keys lists the keys that the owner holds. It may also list some that the owner has released.
	keys []string
	// request is the owner's request while that is in a queue.
	request *Request
	// sharedAlone and exclusiveAlone are the owner's uncontended queues, and self is their list of holders.
	sharedAlone, exclusiveAlone queue
	self                        [1]*Owner
}

// NewOwner returns an owner without locks. The id names it in the list of waits.
func (m *Manager) NewOwner(id uint32) *Owner {
	o := &Owner{manager: m, id: id}
	o.self[0] = o
	o.sharedAlone = queue{mode: Shared, holders: o.self[:], uncontended: true}
	o.exclusiveAlone = queue{mode: Exclusive, holders: o.self[:], uncontended: true}
	return o
}

// TryLock takes a lock if that needs no wait. It also returns the mode in which the owner held the key before.
func (o *Owner) TryLock(key string, mode Mode) (before Mode, granted bool) {
	o.manager.mu.Lock()
	defer o.manager.mu.Unlock()
	return o.tryLock(key, mode)
}

func (o *Owner) tryLock(key string, mode Mode) (before Mode, granted bool) {
	m := o.manager
	q := m.queues[key]
	before = q.modeOf(o)
	switch {
	case before >= mode:
		return before, true
	case q == nil || q.uncontended && before != None:
		m.setQueue(key, o.uncontendedQueue(mode))
	case q.admits(o, mode) && (before != None || len(q.waiters) == 0):
		m.contendedQueue(key).grant(o, mode)
	default:
		return before, false
	}
	if before == None {
		o.keys = AppendKey(o.keys, key)
	}
	return before, true
}

// AppendKey is append for a list that may reach millions of keys. It doubles the capacity, and so leaves less than half
// the garbage that append would.
func AppendKey(keys []string, key string) []string {
	if len(keys) == cap(keys) {
		keys = slices.Grow(keys, max(len(keys), 4))
	}
	return append(keys, key)
}

// Holds reports whether the owner holds a key in any mode.
func (o *Owner) Holds(key []byte) bool {
	o.manager.mu.Lock()
	defer o.manager.mu.Unlock()
	return o.manager.queues[string(key)].modeOf(o) != None
}

// Downgrade weakens the owner's lock on a key to at most a mode. None releases the lock.
func (o *Owner) Downgrade(key string, mode Mode) {
	o.manager.mu.Lock()
	defer o.manager.mu.Unlock()
	o.downgrade(key, mode)
	if last := len(o.keys) - 1; mode == None && last >= 0 && o.keys[last] == key {
		o.keys = o.keys[:last]
	}
}

func (o *Owner) downgrade(key string, mode Mode) {
	m := o.manager
	q := m.queues[key]
	switch {
	case q.modeOf(o) <= mode:
	case q.uncontended && mode == None:
		delete(m.queues, key)
	case q.uncontended:
		m.queues[key] = o.uncontendedQueue(mode)
	case mode == None:
		q.holders = slices.DeleteFunc(q.holders, func(holder *Owner) bool { return holder == o })
		m.grantWaiters(key, q)
	default:
		q.mode = mode
		m.grantWaiters(key, q)
	}
}

// releaseBatch is how many locks are released before other owners may use the manager again.
const releaseBatch = 1024

// ReleaseAll releases every lock of the owner, which may then take others.
func (o *Owner) ReleaseAll() {
	m := o.manager
	for batch := range slices.Chunk(o.keys, releaseBatch) {
		m.mu.Lock()
		for _, key := range batch {
			o.downgrade(key, None)
		}
		m.shrink()
		m.mu.Unlock()
	}
	o.keys = nil
}

func (o *Owner) uncontendedQueue(mode Mode) *queue {
	if mode == Shared {
		return &o.sharedAlone
	}
	return &o.exclusiveAlone
}

func (m *Manager) setQueue(key string, q *queue) {
	if m.queues == nil {
		m.queues = map[string]*queue{}
	}
	m.queues[key] = q
	m.peak = max(m.peak, len(m.queues))
}

// contendedQueue returns the queue of a locked key in a form that may be changed.
func (m *Manager) contendedQueue(key string) *queue {
	q := m.queues[key]
	if q.uncontended {
		q = &queue{mode: q.mode, holders: slices.Clone(q.holders)}
		m.queues[key] = q
	}
	return q
}

// shrink gives back the memory that a large transaction left, which a Go map would keep.
func (m *Manager) shrink() {
	const smallMap, spareFactor = 1 << 14, 64
	if m.peak < smallMap || len(m.queues) > m.peak/spareFactor {
		return
	}
	smaller := make(map[string]*queue, len(m.queues))
	maps.Copy(smaller, m.queues)
	m.queues = smaller
	m.peak = len(smaller)
}

// modeOf returns the mode in which an owner holds the key. The queue is nil if nobody holds it.
func (q *queue) modeOf(o *Owner) Mode {
	if q == nil || !slices.Contains(q.holders, o) {
		return None
	}
	return q.mode
}

// admits reports whether a mode is compatible with the locks that other owners hold.
func (q *queue) admits(o *Owner, mode Mode) bool {
	othersHold := len(q.holders) > 1 || len(q.holders) == 1 && q.holders[0] != o
	return !othersHold || mode == Shared && q.mode == Shared
}

func (q *queue) grant(o *Owner, mode Mode) {
	if !slices.Contains(q.holders, o) {
		q.holders = append(q.holders, o)
	}
	q.mode = mode
}
