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

// groupConcat is GROUP_CONCAT. The engine's drops empty texts, and ignores collations.
type groupConcat struct {
	// Aggregation holds the keys of the order, and then the value.
	sql.Aggregation
	order     sql.SortConditions
	separator string
	distinct  bool
	limit     int
}

// GroupConcat takes a value, the separator, whether it is DISTINCT, and for each key of the order that key and
// whether it descends.
func GroupConcat(ctx *sql.Context, args ...sql.Expression) (sql.Expression, error) {
	if len(args) < 3 || len(args)%2 == 0 {
		return nil, sqlerr.Syntax.New("GROUP_CONCAT must be written without quotes")
	}
	limit, err := ctx.GetSessionVariable(ctx, "group_concat_max_len")
	if err != nil {
		return nil, err
	}
	g := groupConcat{distinct: literalValue(args[2]) == true, limit: int(min(limit.(uint64), budget.MaxValueBytes))}
	g.separator, _ = literalValue(args[1]).(string)
	for key := range slices.Chunk(args[3:], 2) {
		if g.order = append(g.order, sql.SortCondition{Expr: key[0], Order: sql.Ascending}); literalValue(key[1]) == true {
			g.order[len(g.order)-1].Order = sql.Descending
		}
	}
	g.Aggregation = aggregation.NewGroupConcat("", g.order, g.separator, []sql.Expression{AsText(ctx, args[0])}, g.limit)
	return g, nil
}

func (g groupConcat) value() sql.Expression { return g.Children()[len(g.order)] }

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

func (g groupConcat) WithId(id sql.ColumnId) sql.IdExpression { //nolint:revive,staticcheck // The engine's name.
	g.Aggregation = g.Aggregation.WithId(id).(sql.Aggregation)
	return g
}

func (g groupConcat) WithChildren(ctx *sql.Context, children ...sql.Expression) (sql.Expression, error) {
	changed, err := g.Aggregation.WithChildren(ctx, children...)
	if err != nil {
		return nil, err
	}
	id := g.Id()
	g.Aggregation, g.order = changed.(sql.Aggregation), g.order.FromExpressions(ctx, children[:len(g.order)]...)
	return g.WithId(id), nil
}

func (g groupConcat) NewBuffer(*sql.Context) (sql.AggregationBuffer, error) {
	return &concatenation{groupConcat: g, seen: map[uint64]bool{}}, nil
}

type concatenation struct {
	groupConcat groupConcat
	// rows hold the keys of the order, and then the text.
	rows []sql.Row
	seen map[uint64]bool
	// length is that of the texts in rows, each with a separator.
	length int
}

func (*concatenation) Dispose(*sql.Context) {}

func (c *concatenation) Update(ctx *sql.Context, row sql.Row) error {
	if len(c.groupConcat.order) == 0 && c.length > c.groupConcat.limit+len(c.groupConcat.separator) {
		return nil // The result is cut before this row.
	}
	operand := c.groupConcat.value()
	value, err := operand.Eval(ctx, row)
	if value == nil || err != nil {
		return err
	}
	spelled, err := textOf(ctx, value, operand.Type(ctx))
	if err != nil {
		return err
	} else if c.groupConcat.distinct {
		weight, err := hash.HashOf(ctx, sql.Schema{{Type: operand.Type(ctx)}}, sql.Row{spelled})
		if err != nil || c.seen[weight] {
			return err
		}
		c.seen[weight] = true
	}
	keys := make(sql.Row, len(c.groupConcat.order))
	for i, order := range c.groupConcat.order {
		if keys[i], err = order.Expr.Eval(ctx, row); err != nil {
			return err
		}
	}
	kept := append(keys, spelled)
	c.rows = append(c.rows, kept)
	c.length += len(spelled) + len(c.groupConcat.separator)
	return budget.HoldRow(ctx, kept, 0)
}

func (c *concatenation) Eval(ctx *sql.Context) (any, error) {
	g := c.groupConcat
	if len(c.rows) == 0 {
		return nil, nil
	}
	byKeys := slices.Clone(g.order)
	for i, order := range byKeys {
		byKeys[i].Expr = expression.NewGetField(i, order.Expr.Type(ctx), "", true)
	}
	positions, err := rowsort.Order(ctx, byKeys, c.rows)
	if err != nil {
		return nil, err
	}
	var texts []string
	size := -len(g.separator)
	for _, position := range positions {
		if size <= g.limit {
			texts = append(texts, c.rows[position][len(byKeys)].(string))
			size += len(g.separator) + len(texts[len(texts)-1])
		}
	}
	joined := strings.Join(texts, g.separator)
	if size > g.limit {
		ctx.Warn(1260, "Row %d was cut by GROUP_CONCAT()", len(texts))
		if joined = joined[:g.limit]; classOf(g.Type(ctx)) == text {
			joined = strings.ToValidUTF8(joined, "")
		}
	}
	return joined, nil
}
