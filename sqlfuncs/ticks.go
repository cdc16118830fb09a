package sqlfuncs

import (
	"cmp"
	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/types"

	"github.com/meanwhiledb/meanwhile/catalog/timefact"
)

const (
	ticksName  = "ticks"
	inTickName = "in_tick"
)

// knownCount answers a TICKS that stands outside any question.
var knownCount = &inquiry{answer: func(q *question, r *reading) (any, error) {
	term, err := r.term(q.skeleton)
	if len(r.names) > 0 || err != nil {
		return nil, cmp.Or(err, q.refusal)
	}
	count, exists, err := term.TickCount()
	if !exists || err != nil {
		return nil, err
	}
	return count, nil
}}

// UsesGranularity reports whether a function, named in lower case, reads a granularity. The qualifier of its call is the
// database that has it.
func UsesGranularity(name string) bool { return name == ticksName || name == inTickName }

// tickFunction returns TICKS or IN_TICK in a database, or in the current one.
func tickFunction(name, home string) sql.Function {
	if name == ticksName {
		return ofKnownTimes(name, home, 3, knownCount, types.Int64)
	}
	return ofKnownTimes(name, home, 2, ofKnown, types.Boolean)
}

func (r *reading) granularities() timefact.Lookup {
	return timefact.LookupIn(r.ctx, r.database, r.unit)
}

// tickArguments reads the granularity and the times of a TICKS or an IN_TICK.
func (r *reading) tickArguments(c *call) (g timefact.Granularity, times []timefact.Term, err error) {
	name, err := r.text(c.args[0])
	if err != nil {
		return g, nil, err
	} else if g, err = r.granularities()(name); err != nil {
		return g, nil, err
	}
	times, err = readEach(c.args[1:], r.instant)
	return g, times, err
}

func (r *reading) ticks(c *call) (timefact.Term, error) {
	g, times, err := r.tickArguments(c)
	if err != nil {
		return timefact.Term{}, err
	}
	return timefact.Ticks(g, times[0], times[1])
}

func (r *reading) inTick(c *call) (timefact.Condition, error) {
	g, times, err := r.tickArguments(c)
	if err != nil {
		return timefact.Condition{}, err
	}
	return timefact.InTick(g, times[0])
}
