package lock

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"
)

var (
	// ErrTimeout means that a request was not granted in time.
	ErrTimeout = errors.New("the wait for a lock timed out")
	// ErrDeadlock means that a request was refused to break a cycle of waits.
	ErrDeadlock = errors.New("the wait for a lock was part of a deadlock")
)

// Subject says what a key stands for, so that operators can read the list of waits.
type Subject struct {
	Database, Table string
	// Row is empty for the lock on a table.
	Row string
}

// Request is a request for a lock that may have to wait.
type Request struct {
	Key     string
	Mode    Mode
	Subject Subject
	// Weight measures the work that the owner would lose. A deadlock is broken at the lightest request in it.
	Weight  int
	Timeout time.Duration

	owner *Owner
	since time.Time
	// outcome receives nil or the reason for refusal when the request leaves its queue.
	outcome chan error
}

// Request takes a lock, and waits for it if need be. It fails with ErrTimeout, ErrDeadlock or the error of ctx.
func (o *Owner) Request(ctx context.Context, request Request) error {
	m := o.manager
	if !o.enqueue(&request) {
		return nil
	}
	timer := time.NewTimer(request.Timeout)
	defer timer.Stop()
	select {
	case err := <-request.outcome:
		return err
	case <-timer.C:
		m.abandon(&request, ErrTimeout)
	case <-ctx.Done():
		m.abandon(&request, ctx.Err())
	}
	return <-request.outcome
}

// enqueue puts a request in its queue, and returns false if it was granted without that.
func (o *Owner) enqueue(request *Request) bool {
	m := o.manager
	m.mu.Lock()
	defer m.mu.Unlock()
	before, granted := o.tryLock(request.Key, request.Mode)
	if granted {
		return false
	}
	request.owner = o
	request.since = time.Now()
	request.outcome = make(chan error, 1)

	q := m.contendedQueue(request.Key)
	if before == None {
		q.waiters = append(q.waiters, request)
		o.keys = append(o.keys, request.Key)
	} else {
		q.waiters = slices.Insert(q.waiters, 0, request)
	}
	o.request = request
	if m.waiting == nil {
		m.waiting = map[*Request]struct{}{}
	}
	m.waiting[request] = struct{}{}
	m.counts.Waits++
	m.breakDeadlocks(o)
	return true
}

// abandon refuses a request, unless it has left its queue meanwhile.
func (m *Manager) abandon(request *Request, reason error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if request.owner.request != request {
		return
	}
	if errors.Is(reason, ErrTimeout) {
		m.counts.Timeouts++
	}
	m.refuse(request, reason)
}

func (m *Manager) refuse(request *Request, reason error) {
	q := m.queues[request.Key]
	q.waiters = slices.DeleteFunc(q.waiters, func(waiter *Request) bool { return waiter == request })
	m.answer(request, reason)
	m.grantWaiters(request.Key, q)
}

// grantWaiters grants the requests at the front of a queue that no longer conflict, and forgets a key that is free.
func (m *Manager) grantWaiters(key string, q *queue) {
	for len(q.waiters) > 0 && q.admits(q.waiters[0].owner, q.waiters[0].Mode) {
		first := q.waiters[0]
		q.waiters = q.waiters[1:]
		q.grant(first.owner, first.Mode)
		m.answer(first, nil)
	}
	if len(q.holders) == 0 {
		delete(m.queues, key)
	}
}

func (m *Manager) answer(request *Request, outcome error) {
	delete(m.waiting, request)
	m.counts.Waited += time.Since(request.since)
	request.owner.request = nil
	request.outcome <- outcome
}

// breakDeadlocks refuses requests until no cycle passes through an owner that has just begun to wait. Among equally
// light requests it refuses that owner's.
func (m *Manager) breakDeadlocks(newcomer *Owner) {
	for {
		cycle := m.pathOfWaits(newcomer, newcomer, map[*Owner]bool{})
		if cycle == nil {
			return
		}
		victim := slices.MinFunc(cycle, func(a, b *Request) int { return cmp.Compare(a.Weight, b.Weight) })
		m.counts.Deadlocks++
		m.refuse(victim, ErrDeadlock)
	}
}

// pathOfWaits returns a chain of requests by which one owner waits for another, or nil if there is none.
func (m *Manager) pathOfWaits(from, to *Owner, visited map[*Owner]bool) []*Request {
	if from.request == nil || visited[from] {
		return nil
	}
	visited[from] = true
	for _, holder := range m.queues[from.request.Key].holders {
		if holder == from {
			continue
		}
		if holder == to {
			return []*Request{from.request}
		}
		if rest := m.pathOfWaits(holder, to, visited); rest != nil {
			return slices.Insert(rest, 0, from.request)
		}
	}
	return nil
}
