package mend

import (
	"slices"
	"strings"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/plan"
	"github.com/dolthub/go-mysql-server/sql/types"

	"github.com/meanwhiledb/meanwhile/internal/zone"
)

// inSubquery replaces the stock IN with a subquery. That converts the left side to the type of the right one, and
// overlooks a NULL within a row.
type inSubquery struct {
	// Expression is the stock predicate, which stays in the plan as the only child.
	sql.Expression
	keyBuilder

	// rows is the subquery's last result. Its keys without a NULL are in byHash, and the others in withNulls.
	rows      []any
	byHash    map[uint64][]hashKey
	withNulls []hashKey
}

// correctInSubquery returns the stock predicate wherever that is right, since the optimizer can turn it into a join.
func correctInSubquery(ctx *sql.Context, in *plan.InSubquery) sql.Expression {
	left, right := memberTypes(ctx, in.Left()), memberTypes(ctx, in.Right())
	keys, needed := newKeyBuilder(left, right)

	// Outside UTC, the SQL engine would refuse a clock time beyond the range of TIMESTAMP, and give different hashes
	// to the two instants of a repeated clock time.
	if len(keys.commonTypes) == 1 && types.IsTimestampType(right[0].typ) && !zone.Of(ctx).IsUTC() {
		return &inSubquery{Expression: in, keyBuilder: keys}
	}

	// The SQL engine would wrap a negative number around to the unsigned type on the right.
	if len(keys.commonTypes) == 1 && differInSign(left[0].typ, right[0].typ) && types.IsUnsigned(right[0].typ) {
		needed = needed || literalValue(in.Left()) == nil || strings.HasPrefix(in.Left().String(), "-")
	}

	// The SQL engine finds FALSE among the rows of SELECT NULL, where the answer is NULL.
	if len(keys.commonTypes) == 1 && classOf(right[0].typ) == null {
		return &inSubquery{Expression: in, keyBuilder: keys}
	}
	if !needed || len(left) == 1 && left[0].typ.Equals(right[0].typ) {
		return in
	}
	return &inSubquery{Expression: in, keyBuilder: keys}
}

func (in *inSubquery) Children() []sql.Expression { return []sql.Expression{in.Expression} }

func (in *inSubquery) WithChildren(ctx *sql.Context, children ...sql.Expression) (sql.Expression, error) {
	if stock, isStock := children[0].(*plan.InSubquery); isStock {
		return correctInSubquery(ctx, stock), nil
	}
	return children[0], nil
}

// Eval returns TRUE if some row equals the left side. Otherwise it returns NULL if a row could equal it but for NULLs
// on either side, and FALSE if none could.
func (in *inSubquery) Eval(ctx *sql.Context, row sql.Row) (any, error) {
	value, err := in.Expression.Children()[0].Eval(ctx, row)
	if err != nil {
		return nil, err
	}
	sought, err := in.keyOf(ctx, leftSide, value)
	if err != nil {
		return nil, err
	}
	if err := in.load(ctx, row); err != nil {
		return nil, err
	}

	mayEqual := func(candidate hashKey) bool { return in.equalButForNulls(ctx, sought, candidate) }
	if sought.hasNull() {
		for _, candidates := range in.byHash {
			if slices.ContainsFunc(candidates, mayEqual) {
				return nil, nil
			}
		}
	} else if slices.ContainsFunc(in.byHash[sought.hash], mayEqual) {
		return true, nil
	}

	if slices.ContainsFunc(in.withNulls, mayEqual) {
		return nil, nil
	}
	return false, nil
}

// load runs the subquery, and indexes its rows unless the SQL engine returned the same cached rows as last time.
func (in *inSubquery) load(ctx *sql.Context, row sql.Row) error {
	rows, err := in.Expression.Children()[1].(*plan.Subquery).EvalMultiple(ctx, row)
	isCached := len(rows) > 0 && len(in.rows) > 0 && &rows[0] == &in.rows[0]
	if isCached || err != nil {
		return err
	}

	in.rows, in.byHash, in.withNulls = rows, map[uint64][]hashKey{}, nil
	for _, value := range rows {
		key, err := in.keyOf(ctx, rightSide, value)
		if err != nil {
			return err
		}
		if key.hasNull() {
			in.withNulls = append(in.withNulls, key)
		} else {
			in.byHash[key.hash] = append(in.byHash[key.hash], key)
		}
	}
	return nil
}
