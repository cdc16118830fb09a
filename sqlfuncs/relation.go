package sqlfuncs

import (
	"cmp"
	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/types"

	"github.com/meanwhiledb/meanwhile/catalog"
	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/catalog/timefact"
	"github.com/meanwhiledb/meanwhile/tcsp"
)

// The functions over extents: things that are each a term or PERIOD(s, e).
const (
	overlapName   = "overlap"
	relatesName   = "relates"
	relationsName = "relations"
	periodName    = "period"
)

func newPeriod(_ *sql.Context, args []sql.Expression) (sql.Expression, error) {
	return &call{name: periodName, args: args, typ: types.LongText, apply: func(*sql.Context, sql.Row) (any, error) {
		return nil, sqlerr.Unsupported.New("PERIOD(s, e) is not a value: use it as an argument of OVERLAP, RELATES or RELATIONS")
	}}, nil
}

// ofKnown answers an OVERLAP, RELATES or IN_TICK that stands outside any question.
var ofKnown = &inquiry{answer: (*question).holdsOfKnown}

// extentTest returns OVERLAP or RELATES.
func extentTest(name string, arity int) sql.Function {
	return ofKnownTimes(name, "", arity, ofKnown, types.Boolean)
}

// ofKnownTimes returns a function that is a part of a condition, and elsewhere has a value if its times are known.
func ofKnownTimes(name, home string, arity int, asks *inquiry, typ sql.Type) sql.Function {
	return withArity(name, arity, func(ctx *sql.Context, args []sql.Expression) (_ sql.Expression, err error) {
		q := &question{inquiry: asks, name: name, typ: typ, database: cmp.Or(home, ctx.GetCurrentDatabase())}
		parts := splitter{ctx: ctx}
		if q.skeleton, err = parts.extents(&call{name: name, args: args}); err != nil {
			return nil, err
		}
		if q.leaves = parts.leaves; home != "" {
			q.leaves = append(q.leaves, unfoldable)
		}
		if held, is := firstTimepoint(ctx, q.leaves...); is {
			q.database, q.unit = held.Database, held.Unit
		} else {
			q.unit, err = catalog.UnitOf(ctx, q.database)
		}
		return q, err
	})
}

// isOfKnown reports whether q is a call of such a function.
func (q *question) isOfKnown() bool { return q.inquiry == ofKnown || q.name == ticksName }

// extents splits a call whose arguments are extents. The names in RELATES become a leaf, as a term's value would.
func (s *splitter) extents(whole sql.Expression) (sql.Expression, error) {
	return s.each(whole, func(e sql.Expression) (sql.Expression, error) {
		if period, is := e.(*call); is && period.name == periodName {
			return s.each(period, s.term)
		}
		return s.term(e)
	})
}

func (r *reading) extentPair(x, y sql.Expression) (*timefact.Pair, error) {
	first, err := r.extent(x)
	if err != nil {
		return nil, err
	}
	second, err := r.extent(y)
	if err != nil {
		return nil, err
	}
	return timefact.NewPair(first, second)
}

func (r *reading) extent(e sql.Expression) (timefact.Extent, error) {
	if period, is := e.(*call); is && period.name == periodName {
		return readEach(period.args, r.instant)
	}
	return readEach([]sql.Expression{e}, r.instant)
}

// extentTest reads OVERLAP(x, y) or RELATES(x, names, y).
func (r *reading) extentTest(test *call) (none timefact.Condition, _ error) {
	pair, err := r.extentPair(test.args[0], test.args[len(test.args)-1])
	if err != nil {
		return none, err
	} else if test.name == overlapName {
		return pair.Overlap(), nil
	}
	list, err := r.text(test.args[1])
	if err != nil {
		return none, err
	}
	return pair.Named(list)
}

// relations lists the relations that hold in some world.
func (q *question) relations(r *reading) (any, error) {
	operands := q.skeleton.Children()
	pair, err := r.extentPair(operands[0], operands[1])
	if err != nil {
		return nil, err
	}
	var found tcsp.Relations
	for candidate := range pair.All().Each() {
		if possible, err := q.possible(r, pair.Related(candidate)); err != nil {
			return nil, err
		} else if possible {
			found |= candidate
		}
	}
	return found.String(), nil
}
