package lock

import (
	"cmp"
	"slices"
	"time"
)

// Wait says that one owner waits for a lock that another holds. Owners are given by their ids.
type Wait struct {
	Waiter, Holder uint32
	Subject
	Wanted, Held Mode
	Since        time.Time
}

// Waits lists each pair of a waiting owner and a holder of its key, the longest wait first.
func (m *Manager) Waits() []Wait {
	var waits []Wait
	m.mu.Lock()
	for request := range m.waiting {
		q := m.queues[request.Key]
		for _, holder := range q.holders {
			if holder == request.owner {
				continue
			}
			waits = append(waits, Wait{
				Waiter: request.owner.id, Holder: holder.id, Subject: request.Subject,
				Wanted: request.Mode, Held: q.mode, Since: request.since,
			})
		}
	}
	m.mu.Unlock()
	slices.SortFunc(waits, func(a, b Wait) int {
		return cmp.Or(a.Since.Compare(b.Since), cmp.Compare(a.Waiter, b.Waiter), cmp.Compare(a.Holder, b.Holder))
	})
	return waits
}

// Counts are the figures of a manager since it was made.
type Counts struct {
	Waits, Timeouts, Deadlocks uint64
	// Waited is the total length of the waits that have ended.
	Waited time.Duration
	// Waiting and LockedKeys describe the present.
	Waiting, LockedKeys int
}

// Counts returns the current figures.
func (m *Manager) Counts() Counts {
	m.mu.Lock()
	defer m.mu.Unlock()
	counts := m.counts
	counts.Waiting = len(m.waiting)
	counts.LockedKeys = len(m.queues)
	return counts
}
