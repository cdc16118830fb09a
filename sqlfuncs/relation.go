package sqlfuncs

import (
	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/types"

	"github.com/meanwhiledb/meanwhile/catalog"
	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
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

// ofKnown answers a test of extents that stands outside any question.
var ofKnown = &inquiry{answer: (*question).holdsOfKnown}

// extentTest returns OVERLAP or RELATES.
func extentTest(name string, arity int) sql.Function {
	return withArity(name, arity, func(ctx *sql.Context, args []sql.Expression) (_ sql.Expression, err error) {
		q := &question{inquiry: ofKnown, name: name, typ: types.Boolean}
		parts := splitter{ctx: ctx}
		if q.skeleton, err = parts.extents(&call{name: name, args: args}); err != nil {
			return nil, err
		}
		q.leaves = parts.leaves
		if typ, is := firstTimepoint(ctx, q.leaves...); is {
			q.unit = typ.Unit
		} else {
			q.unit, err = catalog.UnitOf(ctx, ctx.GetCurrentDatabase())
		}
		return q, err
	})
}

// extents splits a call whose arguments are extents. The names in RELATES become a leaf, as a term's value would.
func (s *splitter) extents(whole sql.Expression) (sql.Expression, error) {
	return s.each(whole, func(e sql.Expression) (sql.Expression, error) {
		if period, is := e.(*call); is && period.name == periodName {
			return s.each(period, s.term)
		}
		return s.term(e)
	})
}

// extentPair is two extents, and when each endpoint precedes each other.
type extentPair struct {
	tcsp.Algebra
	precedes [4][4]formula
}

func (r *reading) extentPair(x, y sql.Expression) (pair extentPair, err error) {
	var ends [4]quantity
	if pair.X, ends[tcsp.StartOfX], ends[tcsp.EndOfX], err = r.extent(x); err != nil {
		return pair, err
	} else if pair.Y, ends[tcsp.StartOfY], ends[tcsp.EndOfY], err = r.extent(y); err != nil {
		return pair, err
	}
	for a := range ends {
		for b := range ends {
			if pair.precedes[a][b], err = r.compare(ends[a], less, ends[b]); err != nil {
				return pair, err
			}
		}
	}
	return pair, nil
}

func (r *reading) extent(e sql.Expression) (shape tcsp.Shape, start, end quantity, err error) {
	period, is := e.(*call)
	if !is {
		start, err = r.instant(e)
		return tcsp.Instant, start, start, err
	}
	if start, err = r.instant(period.args[0]); err == nil {
		end, err = r.instant(period.args[1])
	}
	return tcsp.Period, start, end, err
}

func (p extentPair) related(by tcsp.Relations) formula {
	return func(point func(string) tcsp.Point) tcsp.Condition {
		return p.Condition(by, func(a, b tcsp.Endpoint) tcsp.Condition { return p.precedes[a][b](point) })
	}
}

// sharing returns the relations under which the two have an instant in common. A period does not hold its end.
func (p extentPair) sharing() tcsp.Relations {
	apart := tcsp.Before | tcsp.Meets | tcsp.MetBy | tcsp.After
	if p.X != p.Y {
		apart |= tcsp.Finishes | tcsp.FinishedBy
	}
	return p.All() &^ apart
}

// extentTest reads OVERLAP(x, y) or RELATES(x, names, y).
func (r *reading) extentTest(test *call) (formula, error) {
	pair, err := r.extentPair(test.args[0], test.args[len(test.args)-1])
	if err != nil {
		return nil, err
	} else if test.name == overlapName {
		return pair.related(pair.sharing()), nil
	}
	names, err := test.args[1].Eval(r.ctx, r.values)
	if err != nil {
		return nil, err
	} else if names == nil {
		return nil, errNull
	}
	list, _, err := types.ConvertToCollatedString(r.ctx, names, test.args[1].Type(r.ctx))
	if err != nil {
		return nil, err
	}
	wanted, err := pair.Parse(list)
	if err != nil {
		return nil, sqlerr.BadArgument.New("Incorrect argument to RELATES: %s", sqlerr.Shorten(err.Error(), 400))
	}
	return pair.related(wanted), nil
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
		if possible, err := q.possible(r, pair.related(candidate)); err != nil {
			return nil, err
		} else if possible {
			found |= candidate
		}
	}
	return found.String(), nil
}
