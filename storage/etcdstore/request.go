package etcdstore

import (
	"context"
	"errors"
	"fmt"
	"time"

	"go.etcd.io/etcd/api/v3/v3rpc/rpctypes"
	clientv3 "go.etcd.io/etcd/client/v3"

	"github.com/meanwhiledb/meanwhile/storage"
)

const (
	// requestTimeout outlasts an election at etcd's default settings, and a second one after a split vote.
	requestTimeout = 5 * time.Second
	// timeoutWhileDown replaces it for reads once a request has timed out, so that clients fail fast.
	timeoutWhileDown = time.Second
	// hedgeDelay is how long a member may be silent before the request is sent to the next one as well.
	hedgeDelay = 250 * time.Millisecond
	// retryDelay is the wait before the next member is tried after a transient failure.
	retryDelay = 25 * time.Millisecond
)

// requestKind describes a request, as far as that affects how it is sent and retried.
type requestKind struct {
	// local is set if one member can answer without a quorum.
	local bool
	// writes is set for a write. A member may drop a write and stay silent, so it is worth sending it there again.
	writes bool
	// extraTime is how much longer than usual the request may take on a healthy cluster.
	extraTime time.Duration
}

// sender sends one copy of a request to one member.
type sender[T any] func(context.Context, clientv3.KV) (T, error)

// answer is the result of one copy of a request. from is the index of the member.
type answer[T any] struct {
	value T
	err   error
	from  int
}

// sendHedged sends a request to the preferred member, and then further copies to the others while no answer comes. It
// returns the first success, or a refusal, which is a failure that retrying cannot help. With an error, uncertain
// reports whether some copy may have been applied, or may yet be.
func sendHedged[T any](
	ctx context.Context, c *cluster, kind requestKind, send sender[T],
) (_ T, uncertain bool, _ error) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	if !kind.local {
		ctx = clientv3.WithRequireLeader(ctx)
	}

	answers := make(chan answer[T])
	waiting := make([]bool, len(c.members)) // A member that has yet to answer a read gets no second copy.
	next, copies := int(c.preferred.Load()), 0
	sendCopy := func() {
		for range c.members {
			to := next % len(c.members)
			next++
			if kind.writes || !waiting[to] {
				waiting[to] = true
				copies++
				c.inFlight.Go(func() { deliver(ctx, c, to, send, answers) })
				return
			}
		}
	}
	sendCopy()

	again, giveUp := time.NewTimer(hedgeDelay+kind.extraTime), time.NewTimer(c.timeoutFor(kind))
	defer again.Stop()
	defer giveUp.Stop()
	lastFailure := answer[T]{err: errors.New("no answer")}
	var failures, refusals int
	var refusal error
	for {
		select {
		case got := <-answers:
			if got.err == nil {
				c.noteSuccess(got.from, kind)
				return got.value, false, nil
			}
			if isTransient(got.err) {
				lastFailure = got
				waiting[got.from] = false
				failures++
			} else {
				refusal = explainRefusal(got.err)
				refusals++
			}

			switch {
			case refusal == nil:
				again.Reset(retryDelay)
			case !kind.writes || refusals+failures == copies:
				return got.value, refusals < copies, refusal
			default:
				// Wait for the other copies of a refused write. If they are all refused too, the outcome is certain.
				// A full store has no other way to decide it, since it takes no fencing write.
				again.Stop()
				giveUp.Reset(requestTimeout)
			}
		case <-again.C:
			sendCopy()
			again.Reset(hedgeDelay + kind.extraTime)
		case <-giveUp.C:
			if refusal != nil {
				return lastFailure.value, true, refusal
			}
			return lastFailure.value, true, c.noteTimeout(lastFailure.err, kind)
		case <-ctx.Done():
			return lastFailure.value, true, ctx.Err()
		}
	}
}

// deliver sends one copy of a request to a member, and passes the answer on unless the request is over.
func deliver[T any](ctx context.Context, c *cluster, to int, send sender[T], answers chan<- answer[T]) {
	client, err := c.members[to].connect()
	got := answer[T]{from: to, err: err}
	if err == nil {
		got.value, got.err = send(ctx, client)
	}
	select {
	case answers <- got:
	case <-ctx.Done():
	}
}

// txn runs one etcd transaction. Its results are those of [sendHedged].
func (c *cluster) txn(
	ctx context.Context, kind requestKind, when []clientv3.Cmp, then, otherwise []clientv3.Op,
) (_ *clientv3.TxnResponse, uncertain bool, _ error) {
	return sendHedged(ctx, c, kind, func(ctx context.Context, kv clientv3.KV) (*clientv3.TxnResponse, error) {
		return kv.Txn(ctx).If(when...).Then(then...).Else(otherwise...).Commit()
	})
}

// readAt reads up to limit keys of a range, as it was at a revision. Any member that has that revision can answer.
func (c *cluster) readAt(revision int64, from, to string, limit int) (*clientv3.GetResponse, error) {
	read := func(ctx context.Context, kv clientv3.KV) (*clientv3.GetResponse, error) {
		serializable := []clientv3.OpOption{
			clientv3.WithSerializable(),
			clientv3.WithRange(to), clientv3.WithRev(revision), clientv3.WithLimit(int64(limit)),
		}
		response, err := kv.Get(ctx, from, serializable...)
		if errors.Is(err, rpctypes.ErrFutureRev) {
			// The member lags behind. A linearizable read waits until it has caught up.
			linearizable := serializable[1:]
			return kv.Get(ctx, from, linearizable...)
		}
		return response, err
	}
	response, _, err := sendHedged(c.ctx, c, requestKind{local: true, extraTime: hedgeDelay}, read)
	return response, err
}

func (c *cluster) timeoutFor(kind requestKind) time.Duration {
	switch {
	case kind.writes:
		return 2*requestTimeout + 10*kind.extraTime // Giving up on a write leaves its outcome unknown.
	case c.down.Load():
		return timeoutWhileDown
	}
	return requestTimeout + 10*kind.extraTime
}

// noteSuccess makes the member that answered the preferred one.
func (c *cluster) noteSuccess(member int, kind requestKind) {
	c.preferred.Store(int64(member))
	if kind.local {
		return // The answer says nothing about the quorum.
	}
	if wasDown := c.down.CompareAndSwap(true, false); wasDown {
		c.log.Warn("etcd answers again")
	}
}

// noteTimeout marks the cluster as down if the request needed a quorum, and returns the request's error.
func (c *cluster) noteTimeout(last error, kind requestKind) error {
	cause := reason(last)
	if !kind.local {
		if wasUp := c.down.CompareAndSwap(false, true); wasUp {
			c.log.Error("etcd has no quorum, or cannot be reached", "reason", cause)
		}
	}
	return fmt.Errorf("%w: etcd has no quorum, or cannot be reached (%s); %s",
		storage.ErrUnavailable, cause, remedy(cause))
}
