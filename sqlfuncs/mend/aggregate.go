package mend

import (
	"fmt"
	"strings"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/types"
)

// byText mends MIN or MAX, which compare an ENUM or a SET as text.
func byText(ctx *sql.Context, stock sql.Function, args []sql.Expression) (sql.Expression, error) {
	if len(args) == 1 && classes(ctx, args[0]) == member {
		args = []sql.Expression{AsText(ctx, args[0])}
	}
	return stock.NewInstance(ctx, args)
}

// onDoubles mends a variance or a deviation, to which the engine gives the type of its argument.
func onDoubles(ctx *sql.Context, stock sql.Function, args []sql.Expression) (sql.Expression, error) {
	if classes(ctx, args...).within(number) {
		args = convertedAll(ctx, args, shape{types.Float64, ofNumber})
	}
	return stock.NewInstance(ctx, args)
}

// Distinguished marks the argument of an aggregate that has capitals in its literals. The engine takes two
// aggregates for one if they print alike but for case.
func Distinguished(ctx *sql.Context, e sql.Expression) sql.Expression {
	var capitals []string
	sql.Inspect(ctx, e, func(_ *sql.Context, part sql.Expression) bool {
		if spelled, _ := literalValue(part).(string); spelled != strings.ToLower(spelled) {
			capitals = append(capitals, spelled)
		}
		return true
	})
	if capitals == nil {
		return e
	}
	return marked{e, fmt.Sprintf(" /* %x */", capitals)}
}

type marked struct {
	sql.Expression
	mark string
}

func (m marked) String() string             { return m.Expression.String() + m.mark }
func (m marked) Children() []sql.Expression { return []sql.Expression{m.Expression} }

func (m marked) WithChildren(_ *sql.Context, children ...sql.Expression) (sql.Expression, error) {
	return marked{children[0], m.mark}, nil
}
