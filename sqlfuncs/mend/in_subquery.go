package mend

import (
	"slices"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/expression"
	"github.com/dolthub/go-mysql-server/sql/hash"
	"github.com/dolthub/go-mysql-server/sql/plan"
	"github.com/dolthub/go-mysql-server/sql/types"

	"github.com/meanwhiledb/meanwhile/internal/zone"
)

// keying turns the values on the two sides of an equality, which may be rows, into keys that are equal if those are.
type keying struct {
	sides [2][]sql.Type
	// common is the type in which each member is compared.
	common []sql.Type
}

// membersOf returns the shapes of a row's members, or of a lone value.
func membersOf(ctx *sql.Context, e sql.Expression) []shape {
	if row, is := e.(expression.Tuple); is {
		return shapesOf(ctx, row)
	} else if subquery, is := e.(*plan.Subquery); is && e.Resolved() {
		return columnsOf(ctx, subquery.Query)
	}
	return []shape{shapeOf(ctx, e)}
}

// newKeying reports whether the engine's own hashing, which goes by one side's types, could miss or invent a match.
func newKeying(left, right []shape) (k keying, needed bool) {
	if len(left) != len(right) {
		return k, false
	}
	for i, a := range left {
		b := right[i]
		all := classOf(a.typ) | classOf(b.typ)
		var typ sql.Type
		switch {
		case all.meets(other):
			return k, false
		case all.meets(temporal):
			typ, needed = types.DatetimeMaxPrecision, needed || !a.typ.Equals(b.typ)
		case all.within(null | exact):
			typ, needed = types.InternalDecimalType, needed || all.meets(decimal)
		case all.meets(number):
			typ, needed = types.Float64, needed || !a.typ.Equals(b.typ)
		default:
			typ = commonText(a, b).typ
			needed = needed || all.meets(member) || collationOf(a.typ) != sql.Collation_Default || collationOf(b.typ) != sql.Collation_Default
		}
		k.sides[0], k.sides[1], k.common = append(k.sides[0], a.typ), append(k.sides[1], b.typ), append(k.common, typ)
	}
	return k, needed || len(left) > 1
}

// key is a value's members in their common types, and their hash.
type key struct {
	members []any
	hash    uint64
}

func (k keying) keyOf(ctx *sql.Context, side int, value any) (result key, err error) {
	members, isRow := value.([]any)
	if !isRow {
		members = slices.Repeat([]any{value}, len(k.common)) // A subquery without a row gives one NULL for all.
	}
	result.members = slices.Clone(members)
	for i, member := range members {
		if member == nil {
			continue
		} else if result.members[i], err = convertValue(ctx, member, k.sides[side][i], k.common[i]); err != nil {
			return result, err
		}
		own, _, err := hash.HashOfSimple(ctx, result.members[i], k.common[i])
		if err != nil {
			return result, err
		}
		result.hash = 31*result.hash + own
	}
	return result, nil
}

// agree reports whether two keys are equal wherever neither has a NULL.
func (k keying) agree(ctx *sql.Context, a, b key) bool {
	for i, typ := range k.common {
		if a.members[i] != nil && b.members[i] != nil {
			if order, err := typ.Compare(ctx, a.members[i], b.members[i]); order != 0 || err != nil {
				return false
			}
		}
	}
	return true
}

// HashJoin gives a hash join keys that respect types and collations. Only the first call on a node acts.
func HashJoin(ctx *sql.Context, join *plan.HashLookup) {
	k, needed := newKeying(membersOf(ctx, join.LeftProbeKey), membersOf(ctx, join.RightEntryKey))
	if !needed {
		return
	}
	join.CompareType = types.Uint64
	for side, operand := range []*sql.Expression{&join.LeftProbeKey, &join.RightEntryKey} {
		*operand = &conversion{*operand, shape{types.Uint64, ofNumber}, func(ctx *sql.Context, value any) (any, error) {
			found, err := k.keyOf(ctx, side, value)
			return found.hash, err
		}}
	}
}

// membership is IN with a subquery, where the engine would convert one side to the other's type, or miss a NULL in a row.
type membership struct {
	// Expression is the stock test.
	sql.Expression
	keying
	// rows is the subquery's last result, which the fields after it sort into keys without and with a NULL.
	rows     []any
	complete map[uint64][]key
	partial  []key
}

func inSubquery(ctx *sql.Context, in *plan.InSubquery) sql.Expression {
	left, right := membersOf(ctx, in.Left()), membersOf(ctx, in.Right())
	k, needed := newKeying(left, right)
	// The engine would hold a clock time to the range of instants, and hash a repeated one in two ways.
	if len(k.common) == 1 && types.IsTimestampType(right[0].typ) && !zone.Of(ctx).IsUTC() {
		return &membership{Expression: in, keying: k}
	}
	if !needed || len(left) == 1 && left[0].typ.Equals(right[0].typ) {
		return in
	}
	return &membership{Expression: in, keying: k}
}

func (m *membership) Children() []sql.Expression { return []sql.Expression{m.Expression} }

func (m *membership) WithChildren(ctx *sql.Context, children ...sql.Expression) (sql.Expression, error) {
	if in, is := children[0].(*plan.InSubquery); is {
		return inSubquery(ctx, in), nil
	}
	return children[0], nil
}

func (m *membership) Eval(ctx *sql.Context, row sql.Row) (any, error) {
	value, err := m.Expression.Children()[0].Eval(ctx, row)
	if err != nil {
		return nil, err
	}
	sought, err := m.keyOf(ctx, 0, value)
	if err != nil {
		return nil, err
	} else if err := m.load(ctx, row); err != nil {
		return nil, err
	}
	agrees := func(candidate key) bool { return m.agree(ctx, sought, candidate) }
	if slices.Contains(sought.members, nil) {
		for _, candidates := range m.complete {
			if slices.ContainsFunc(candidates, agrees) {
				return nil, nil
			}
		}
	} else if slices.ContainsFunc(m.complete[sought.hash], agrees) {
		return true, nil
	}
	if slices.ContainsFunc(m.partial, agrees) {
		return nil, nil
	}
	return false, nil
}

func (m *membership) load(ctx *sql.Context, row sql.Row) error {
	rows, err := m.Expression.Children()[1].(*plan.Subquery).EvalMultiple(ctx, row)
	if cached := len(rows) > 0 && len(m.rows) > 0 && &rows[0] == &m.rows[0]; cached || err != nil {
		return err
	}
	m.rows, m.complete, m.partial = rows, map[uint64][]key{}, nil
	for _, value := range rows {
		if found, err := m.keyOf(ctx, 1, value); err != nil {
			return err
		} else if slices.Contains(found.members, nil) {
			m.partial = append(m.partial, found)
		} else {
			m.complete[found.hash] = append(m.complete[found.hash], found)
		}
	}
	return nil
}
