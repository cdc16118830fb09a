package etcdstore

import (
	"context"
	"time"

	"go.etcd.io/etcd/api/v3/mvccpb"
	clientv3 "go.etcd.io/etcd/client/v3"
)

const (
	// priorityTimeout is how long the other processes respect a claim, in case its holder has died.
	priorityTimeout = 200 * time.Millisecond
	// priorityPoll is the shortest pause between two looks at another process's claim.
	priorityPoll = 500 * time.Microsecond
)

// priorityClaim is what this process last saw of the priority claim in etcd.
//
// The claim prevents starvation. A process that is further from etcd's leader than the others would lose every race for
// the head. So when its second attempt in a row fails, it claims priority. The others then wait until its next commit
// deletes the claim, or until priorityTimeout has passed.
type priorityClaim struct {
	// holder names the process, and revision is when it wrote the claim. Both are zero while there is no claim.
	holder   string
	revision int64
	// since is when this process first saw the claim.
	since time.Time
	// seenAt is the etcd revision of the latest observation.
	seenAt int64
}

// observe records the result of reading the claim's key at a revision.
func (c *priorityClaim) observe(found []*mvccpb.KeyValue, at int64) {
	switch {
	case at < c.seenAt:
		// This response was overtaken by a newer one.
	case len(found) == 0:
		*c = priorityClaim{seenAt: at}
	case found[0].ModRevision != c.revision:
		*c = priorityClaim{
			holder:   string(found[0].Value),
			revision: found[0].ModRevision,
			since:    time.Now(),
			seenAt:   at,
		}
	default:
		c.seenAt = at
	}
}

// yieldToPriority waits until another process's claim ends or times out. It does not wait for later claims.
func (s *Store) yieldToPriority(ctx context.Context) error {
	claim := s.currentPriority()
	if claim.holder == "" || claim.holder == s.self {
		return nil
	}
	for time.Since(claim.since) < priorityTimeout {
		time.Sleep(priorityPoll + time.Since(claim.since)/4)
		if err := s.catchUp(ctx); err != nil {
			return err
		}
		if s.currentPriority().revision != claim.revision {
			break
		}
	}
	return nil
}

func (s *Store) currentPriority() priorityClaim {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.priority
}

// claimPriority returns an operation that writes this process's claim, unless there is a claim already.
func (s *Store) claimPriority() clientv3.Op {
	free := clientv3.Compare(clientv3.CreateRevision(s.keys.priority()), "=", 0)
	return clientv3.OpTxn([]clientv3.Cmp{free}, []clientv3.Op{clientv3.OpPut(s.keys.priority(), s.self)}, nil)
}
