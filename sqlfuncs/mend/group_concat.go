package mend

import (
	"fmt"
	"slices"
	"strings"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/expression"
	"github.com/dolthub/go-mysql-server/sql/expression/function/aggregation"
	"github.com/dolthub/go-mysql-server/sql/hash"
	"github.com/dolthub/go-mysql-server/sql/types"

	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/internal/budget"
	"github.com/meanwhiledb/meanwhile/internal/rowsort"
)

// groupConcat replaces the stock GROUP_CONCAT, which drops empty strings and ignores collations.
type groupConcat struct {
	// Aggregation is the stock aggregate. Its children are the sort keys, and then the value.
	sql.Aggregation
	order     sql.SortConditions
	separator string
	distinct  bool
	maxBytes  int
}

// GroupConcat builds a GROUP_CONCAT whose clauses the parser has turned into arguments. These are the value, the
// separator, whether it is DISTINCT, and then two for each sort key: the key, and whether it is DESC.
func GroupConcat(ctx *sql.Context, args ...sql.Expression) (sql.Expression, error) {
	if len(args) < 3 || len(args)%2 == 0 {
		return nil, sqlerr.Syntax.New("GROUP_CONCAT must be written without quotes")
	}
	maxLength, err := ctx.GetSessionVariable(ctx, "group_concat_max_len")
	if err != nil {
		return nil, err
	}

	g := groupConcat{
		distinct: literalValue(args[2]) == true,
		maxBytes: int(min(maxLength.(uint64), budget.MaxValueBytes)),
	}
	g.separator, _ = literalValue(args[1]).(string)
	for key := range slices.Chunk(args[3:], 2) {
		condition := sql.SortCondition{Expr: key[0], Order: sql.Ascending}
		if literalValue(key[1]) == true {
			condition.Order = sql.Descending
		}
		g.order = append(g.order, condition)
	}

	value := []sql.Expression{AsText(ctx, args[0])}
	g.Aggregation = aggregation.NewGroupConcat("", g.order, g.separator, value, g.maxBytes)
	return g, nil
}

func (g groupConcat) value() sql.Expression { return g.Children()[len(g.order)] }

// String differs for calls that differ, because the SQL engine computes only one of those that print alike.
func (g groupConcat) String() string {
	return fmt.Sprintf("%s /* %x %t */", g.Aggregation, g.separator, g.distinct)
}

func (groupConcat) IsNullable(*sql.Context) bool { return true }

func (g groupConcat) Type(ctx *sql.Context) sql.Type {
	typ := typeOf(ctx, g.value())
	if typ != nil && types.IsBinaryType(typ) && !types.IsJSON(typ) {
		return types.Blob
	}
	return types.CreateText(collationOf(typ))
}

func (g groupConcat) WithId(id sql.ColumnId) sql.IdExpression { //nolint:revive,staticcheck // The interface's name.
	g.Aggregation = g.Aggregation.WithId(id).(sql.Aggregation)
	return g
}

func (g groupConcat) WithChildren(ctx *sql.Context, children ...sql.Expression) (sql.Expression, error) {
	changed, err := g.Aggregation.WithChildren(ctx, children...)
	if err != nil {
		return nil, err
	}

	id := g.Id()
	g.Aggregation = changed.(sql.Aggregation)
	g.order = g.order.FromExpressions(ctx, children[:len(g.order)]...)
	return g.WithId(id), nil
}

func (g groupConcat) NewBuffer(*sql.Context) (sql.AggregationBuffer, error) {
	return &groupConcatBuffer{call: g, seen: map[uint64]bool{}}, nil
}

// groupConcatBuffer collects the values of one group.
type groupConcatBuffer struct {
	call groupConcat
	// Each of the rows holds the sort keys, and then the value as text.
	rows []sql.Row
	// seen holds the hashes of the values so far, if the call is DISTINCT.
	seen map[uint64]bool
	// length is the total length of the values in rows, each with a separator.
	length int
}

func (*groupConcatBuffer) Dispose(*sql.Context) {}

func (b *groupConcatBuffer) Update(ctx *sql.Context, row sql.Row) error {
	if len(b.call.order) == 0 && b.length > b.call.maxBytes+len(b.call.separator) {
		return nil // The result will be cut off before this row.
	}

	operand := b.call.value()
	value, err := operand.Eval(ctx, row)
	if value == nil || err != nil {
		return err
	}
	formatted, err := textOf(ctx, value, operand.Type(ctx))
	if err != nil {
		return err
	}

	if b.call.distinct {
		digest, err := hash.HashOf(ctx, sql.Schema{{Type: operand.Type(ctx)}}, sql.Row{formatted})
		if err != nil || b.seen[digest] {
			return err
		}
		b.seen[digest] = true
	}

	// A buffered row is the sort keys, followed by the text.
	buffered := make(sql.Row, len(b.call.order)+1)
	for i, order := range b.call.order {
		buffered[i], err = order.Expr.Eval(ctx, row)
		if err != nil {
			return err
		}
	}
	buffered[len(b.call.order)] = formatted

	b.rows = append(b.rows, buffered)
	b.length += len(formatted) + len(b.call.separator)
	return budget.HoldRow(ctx, buffered, 0)
}

func (b *groupConcatBuffer) Eval(ctx *sql.Context) (any, error) {
	if len(b.rows) == 0 {
		return nil, nil
	}

	call := b.call
	sortKeys := slices.Clone(call.order)
	for i, order := range sortKeys {
		sortKeys[i].Expr = expression.NewGetField(i, order.Expr.Type(ctx), "", true)
	}
	positions, err := rowsort.Order(ctx, sortKeys, b.rows)
	if err != nil {
		return nil, err
	}

	var values []string
	length := -len(call.separator)
	for _, position := range positions {
		if length > call.maxBytes {
			break
		}
		value := b.rows[position][len(sortKeys)].(string)
		values = append(values, value)
		length += len(call.separator) + len(value)
	}

	joined := strings.Join(values, call.separator)
	if length <= call.maxBytes {
		return joined, nil
	}

	ctx.Warn(warnGroupConcatCut, "Row %d was cut by GROUP_CONCAT()", len(values))
	joined = joined[:call.maxBytes]
	if classOf(call.Type(ctx)) == text {
		joined = strings.ToValidUTF8(joined, "") // The cut may have split a character.
	}
	return joined, nil
}
