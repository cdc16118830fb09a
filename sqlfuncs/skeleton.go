package sqlfuncs

import (
	"slices"
	"strings"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/expression"
	"github.com/dolthub/go-mysql-server/sql/expression/function"
	"github.com/dolthub/go-mysql-server/sql/plan"
	"github.com/dolthub/go-mysql-server/sql/transform"

	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/catalog/timepoint"
	"github.com/meanwhiledb/meanwhile/sqlfuncs/mend"
)

// A skeleton is a condition or a term as it was written, with a slot in place of each leaf: each part that
// is an ordinary value. The engine sees only the leaves, so it cannot optimise a condition as ordinary SQL.

// slot stands for a leaf. It evaluates over the row of all leaves' values.
type slot struct {
	position int
	leaf     sql.Expression
}

func (s slot) Resolved() bool                   { return true }
func (s slot) String() string                   { return s.leaf.String() }
func (s slot) Type(ctx *sql.Context) sql.Type   { return s.leaf.Type(ctx) }
func (s slot) IsNullable(ctx *sql.Context) bool { return s.leaf.IsNullable(ctx) }
func (s slot) Children() []sql.Expression       { return nil }

func (s slot) WithChildren(*sql.Context, ...sql.Expression) (sql.Expression, error) { return s, nil }

func (s slot) Eval(_ *sql.Context, values sql.Row) (any, error) { return values[s.position], nil }

func (s slot) CollationCoercibility(ctx *sql.Context) (sql.CollationID, byte) {
	return sql.GetCoercibility(ctx, s.leaf)
}

// splitter collects the leaves of a skeleton.
type splitter struct {
	ctx    *sql.Context
	leaves []sql.Expression
}

// asWritten undoes what the hooks did to the top of an expression.
func asWritten(e sql.Expression) sql.Expression {
	switch e := e.(type) {
	case *cast:
		return asWritten(e.operand)
	case *operation:
		return e.stock
	case outerTest:
		return asWritten(e.Expression)
	case mend.Substitute:
		return asWritten(e.Stock())
	}
	return e
}

func (s *splitter) condition(e sql.Expression) (sql.Expression, error) {
	switch written := asWritten(e).(type) {
	case *expression.And, *expression.Or, *expression.Xor, *expression.Not:
		return s.each(written, s.condition)
	case *expression.Equals, *expression.LessThan, *expression.LessThanOrEqual, *expression.GreaterThan, *expression.GreaterThanOrEqual, *expression.Between:
		if !slices.ContainsFunc(written.Children(), isTuple) {
			return s.each(written, s.term)
		}
	case *expression.InTuple:
		if !isTuple(written.Left()) {
			return s.list(written)
		}
	case *question:
		if written.inquiry == ofKnown {
			return s.absorb(written)
		}
	}
	if _, isText := literalText(e); !isText && comparesTimes(s.ctx, e) {
		return nil, unsupportedIn(e)
	}
	return s.leaf(e)
}

// absorb takes a part of a condition into the skeleton, with its leaves.
func (s *splitter) absorb(part *question) (sql.Expression, error) {
	whole, err := refill(s.ctx, part.skeleton, func(at slot) sql.Expression { return at.leaf })
	if err != nil {
		return nil, err
	}
	return s.extents(whole)
}

func isTuple(e sql.Expression) bool {
	tuple, is := e.(expression.Tuple)
	return is && len(tuple) > 1
}

func (s *splitter) list(in *expression.InTuple) (sql.Expression, error) {
	left, err := s.term(in.Left())
	if err != nil {
		return nil, err
	}
	members, err := s.each(in.Right(), s.term)
	return expression.NewInTuple(left, members), err
}

func (s *splitter) term(e sql.Expression) (sql.Expression, error) {
	switch written := asWritten(e).(type) {
	case *expression.Arithmetic:
		if written.Op == plus || written.Op == minus {
			return s.each(written, s.term)
		}
	case *question:
		if written.name == ticksName {
			return s.absorb(written)
		}
	case *function.DateAdd:
		return s.term(expression.NewPlus(written.Date, written.Interval))
	case *function.DateSub:
		return s.term(expression.NewMinus(written.Date, written.Interval))
	case *expression.Interval:
		return s.each(written, s.leaf)
	case expression.Tuple:
		if len(written) == 1 {
			return s.term(written[0])
		}
	}
	return s.leaf(asWritten(e))
}

func (s *splitter) each(e sql.Expression, split func(sql.Expression) (sql.Expression, error)) (_ sql.Expression, err error) {
	children := slices.Clone(e.Children())
	for i, child := range children {
		if children[i], err = split(child); err != nil {
			return nil, err
		}
	}
	return e.WithChildren(s.ctx, children...)
}

// leaf refuses a part in which ordinary SQL would order or compute with an unknown as if it were a value.
func (s *splitter) leaf(e sql.Expression) (sql.Expression, error) {
	if value, _ := symbolOf(e); value.Name == timepoint.Fresh {
		return nil, timepoint.ErrFresh
	}
	strict, err := s.strictly(e, unsupportedIn(e))
	s.leaves = append(s.leaves, strict)
	return slot{len(s.leaves) - 1, strict}, err
}

func (s *splitter) strictly(e sql.Expression, refusal error) (sql.Expression, error) {
	switch e := e.(type) {
	case *question:
		if e.isOfKnown() {
			e = new(*e)
			e.refusal = refusal
		}
		return e, nil
	case *cast:
		if e.drops {
			return e.WithChildren(s.ctx, refusingUnknowns(s.ctx, e.operand, refusal))
		}
	case *operation, *call:
		if named, is := e.(*call); is && named.name != "greatest" && named.name != "least" {
			break
		}
		return s.each(e, func(operand sql.Expression) (sql.Expression, error) {
			strict, err := s.strictly(operand, refusal)
			if err != nil {
				return nil, err
			}
			return refusingUnknowns(s.ctx, strict, refusal), nil
		})
	}
	if computes(e) && slices.ContainsFunc(e.Children(), spellsSymbol) {
		return nil, refusal
	} else if len(e.Children()) == 0 {
		return e, nil
	}
	return s.each(e, func(child sql.Expression) (sql.Expression, error) { return s.strictly(child, refusal) })
}

// computes reports whether an expression orders its operands, or takes them as dates or numbers.
func computes(e sql.Expression) bool {
	if substitute, is := e.(mend.Substitute); is {
		e = substitute.Stock()
	}
	switch e.(type) {
	case expression.ArithmeticOp, *expression.UnaryMinus, *expression.Between,
		*expression.LessThan, *expression.LessThanOrEqual, *expression.GreaterThan, *expression.GreaterThanOrEqual:
		return true
	}
	name, _, isCall := strings.Cut(strings.ToLower(e.String()), "(")
	return isCall && (argumentHooks[name] != "" || name == "greatest" || name == "least")
}

// spellsSymbol reports whether an expression is an unknown or an infinity in quotes, perhaps converted.
func spellsSymbol(e sql.Expression) bool {
	if children := e.Children(); len(children) == 1 && children[0].String() == e.String() {
		return spellsSymbol(children[0])
	}
	_, is := symbolOf(e)
	return is
}

func refusingUnknowns(ctx *sql.Context, e sql.Expression, refusal error) sql.Expression {
	return &cast{operand: e, typ: e.Type(ctx), convert: func(_ *sql.Context, value any) (any, error) {
		if text, _ := value.(string); timepoint.IsUnknown(text) {
			return nil, refusal
		}
		return value, nil
	}}
}

func isSymbolic(e sql.Expression) bool {
	_, converted := e.(*cast)
	_, isSymbol := symbolOf(e)
	return converted || isSymbol
}

// comparesTimes reports whether a truth value that is outside the language rests on a comparison of times.
func comparesTimes(ctx *sql.Context, e sql.Expression) bool {
	switch e.(type) {
	case outerTest, *expression.Equals, *expression.NullSafeEquals, *expression.InTuple, *plan.InSubquery, expression.Tuple,
		*expression.LessThan, *expression.LessThanOrEqual, *expression.GreaterThan, *expression.GreaterThanOrEqual,
		*expression.IsTrue, *expression.Not, *expression.And, *expression.Or:
		return slices.ContainsFunc(e.Children(), func(operand sql.Expression) bool { return comparesTimes(ctx, operand) })
	}
	_, isTimepoint := timepointOf(ctx, e)
	return isTimepoint || isSymbolic(e)
}

func unsupportedIn(e sql.Expression) error {
	return sqlerr.Unsupported.New("%s is not supported in a condition: compare times, each plus or minus an amount, or b - a with a number, or use OVERLAP, RELATES, TICKS or IN_TICK",
		excerpt(e))
}

// refill replaces each slot of a skeleton.
func refill(ctx *sql.Context, skeleton sql.Expression, fill func(slot) sql.Expression) (sql.Expression, error) {
	filled, _, err := transform.Expr(ctx, skeleton, func(_ *sql.Context, e sql.Expression) (sql.Expression, transform.TreeIdentity, error) {
		if at, is := e.(slot); is {
			return fill(at), transform.NewTree, nil
		}
		return e, transform.SameTree, nil
	})
	return filled, err
}
