package cluster

import (
	"context"
	"errors"
	"strconv"
	"time"

	"github.com/meanwhiledb/meanwhile/catalog/internal/cluster/lease"
	"github.com/meanwhiledb/meanwhile/catalog/internal/schema"
	"github.com/meanwhiledb/meanwhile/storage"
)

// NamedLocks holds the locks that one connection took with GET_LOCK. Each is a lease, so it excludes the connections
// of all servers.
type NamedLocks struct {
	engine     storage.Engine
	member     *Member
	connection uint32
	held       map[string]*namedLock
}

type namedLock struct {
	lease *lease.Lease
	// count is how many times the connection has taken the lock and not released it.
	count int
}

// NewNamedLocks returns the locks of a new connection. None can be taken if member is nil.
func NewNamedLocks(engine storage.Engine, member *Member, connection uint32) *NamedLocks {
	return &NamedLocks{engine: engine, member: member, connection: connection, held: map[string]*namedLock{}}
}

// Take waits for a lock until the timeout, or for ever if that is negative. It reports whether it got the lock.
func (n *NamedLocks) Take(ctx context.Context, name string, timeout time.Duration) (bool, error) {
	lock, err := n.stillHeld(ctx, name)
	if err != nil {
		return false, err
	}
	if lock != nil {
		lock.count++
		return true, nil
	}

	holder := strconv.AppendUint(nil, uint64(n.connection), 10)
	start := time.Now()
	var taken *lease.Lease
	err = poll(ctx, func() (done bool, err error) {
		taken, err = n.member.leases.Take(ctx, lease.Long, holder, schema.LockLease.Key(name))
		timedOut := timeout >= 0 && time.Since(start) >= timeout
		return taken != nil || timedOut, err
	})
	if taken != nil {
		n.held[name] = &namedLock{lease: taken, count: 1}
	}
	return taken != nil, err
}

// Release undoes one Take, and reports whether the connection had the lock.
func (n *NamedLocks) Release(ctx context.Context, name string) (bool, error) {
	lock, err := n.stillHeld(ctx, name)
	if lock == nil || err != nil {
		return false, err
	}
	lock.count--
	if lock.count == 0 {
		n.drop(name)
	}
	return true, nil
}

// ReleaseAll undoes every Take, and returns how many there were.
func (n *NamedLocks) ReleaseAll() (count int) {
	for name, lock := range n.held {
		count += lock.count
		n.drop(name)
	}
	return count
}

// Holder returns the id of the connection that has a lock. The id is the one on that connection's own server.
func (n *NamedLocks) Holder(ctx context.Context, name string) (connection uint32, held bool, err error) {
	latest, err := n.engine.Snapshot(ctx)
	if err != nil {
		return 0, false, err
	}
	defer latest.Release()

	note, held, err := lease.Lookup(latest, schema.LockLease.Key(name))
	if !held {
		return 0, false, err
	}
	id, parseErr := strconv.ParseUint(string(note), 10, 32)
	return uint32(id), true, errors.Join(err, parseErr)
}

// stillHeld returns the connection's lock of that name. It returns nil if there is none, or if its lease has expired.
func (n *NamedLocks) stillHeld(ctx context.Context, name string) (*namedLock, error) {
	lock := n.held[name]
	if lock == nil {
		return nil, nil
	}
	latest, err := n.engine.Snapshot(ctx)
	if err != nil {
		return nil, err
	}
	defer latest.Release()

	if lost, err := lock.lease.Lost(latest); err != nil || !lost {
		return lock, err
	}
	n.drop(name)
	return nil, nil
}

func (n *NamedLocks) drop(name string) {
	n.held[name].lease.Release()
	delete(n.held, name)
}
