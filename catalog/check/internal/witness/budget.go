package witness

import (
	"context"
	"errors"
	"sync/atomic"
	"time"

	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/tcsp"
)

// Budget is the time that one statement may spend in the solver.
type Budget struct {
	Limit time.Duration
	// Meter, unless nil, is told of the time spent.
	Meter *Meter
	spent time.Duration
}

// spend runs the solver for at most the time that is left, and converts its errors to SQL errors.
func (b *Budget) spend(ctx context.Context, solve func(context.Context) error) error {
	start := time.Now()
	limited, cancel := context.WithDeadline(ctx, start.Add(b.Limit-b.spent))
	defer cancel()
	err := solve(limited)
	b.charge(time.Since(start))
	switch {
	case errors.Is(err, context.DeadlineExceeded) && ctx.Err() == nil:
		return sqlerr.TimeLimit.New(
			"No exact answer within %d ms: raise meanwhile_solve_timeout, or resolve some unknowns",
			b.Limit.Milliseconds())
	case errors.Is(err, tcsp.ErrRange):
		return sqlerr.OutOfRange.New("A time or a distance is out of range: the limit is 2^58 units")
	}
	return err
}

func (b *Budget) charge(took time.Duration) {
	hadTime := b.spent < b.Limit
	b.spent += took
	if b.Meter == nil {
		return
	}
	b.Meter.spent.Add(int64(took))
	if hadTime && b.spent >= b.Limit {
		b.Meter.timeouts.Add(1)
	}
}

// Meter adds up what many budgets spend. It is safe for concurrent use.
type Meter struct {
	spent    atomic.Int64
	timeouts atomic.Uint64
}

// Spent returns the total time spent in the solver.
func (m *Meter) Spent() time.Duration { return time.Duration(m.spent.Load()) }

// Timeouts returns how many budgets ran out.
func (m *Meter) Timeouts() uint64 { return m.timeouts.Load() }
