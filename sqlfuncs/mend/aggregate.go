package mend

import (
	"fmt"
	"strings"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/types"
)

// buildMinOrMax makes MIN and MAX compare an ENUM or a SET as text, as MySQL does. The SQL engine compares the
// positions of the members.
func buildMinOrMax(ctx *sql.Context, stock sql.Function, args []sql.Expression) (sql.Expression, error) {
	if len(args) == 1 && classesOf(ctx, args[0]) == enumOrSet {
		args = []sql.Expression{AsText(ctx, args[0])}
	}
	return stock.NewInstance(ctx, args)
}

// buildVariance makes a variance or a standard deviation a DOUBLE. The SQL engine gives it the type of its argument,
// so that of integers loses its fraction.
func buildVariance(ctx *sql.Context, stock sql.Function, args []sql.Expression) (sql.Expression, error) {
	if classesOf(ctx, args...).within(number) {
		args = convertAllTo(ctx, args, uncollated(types.Float64))
	}
	return stock.NewInstance(ctx, args)
}

// Distinguished tags the argument of an aggregate if one of its literals has a capital letter. The SQL engine computes
// only one of two aggregates whose printed texts differ only in case, such as SUM(x = 'a') and SUM(x = 'A').
func Distinguished(ctx *sql.Context, e sql.Expression) sql.Expression {
	var withCapitals []string
	sql.Inspect(ctx, e, func(_ *sql.Context, part sql.Expression) bool {
		if literal, _ := literalValue(part).(string); literal != strings.ToLower(literal) {
			withCapitals = append(withCapitals, literal)
		}
		return true
	})

	if withCapitals == nil {
		return e
	}
	return tagged{e, fmt.Sprintf(" /* %x */", withCapitals)}
}

// tagged is an expression that prints with a comment after it.
type tagged struct {
	sql.Expression
	tag string
}

func (t tagged) String() string             { return t.Expression.String() + t.tag }
func (t tagged) Children() []sql.Expression { return []sql.Expression{t.Expression} }

func (t tagged) WithChildren(_ *sql.Context, children ...sql.Expression) (sql.Expression, error) {
	return tagged{children[0], t.tag}, nil
}
