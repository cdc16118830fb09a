package sqlfuncs

import (
	"slices"
	"strings"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/types"

	"github.com/meanwhiledb/meanwhile/catalog/timepoint"
)

// call is a function whose result is NULL if an argument is.
type call struct {
	// suffix follows the arguments when it is printed.
	name, suffix string
	args         []sql.Expression
	typ          sql.Type
	apply        func(ctx *sql.Context, args sql.Row) (any, error)
}

func (c *call) Resolved() bool               { return allResolved(c.args) }
func (c *call) Type(*sql.Context) sql.Type   { return c.typ }
func (c *call) IsNullable(*sql.Context) bool { return true }
func (c *call) Children() []sql.Expression   { return c.args }

func (c *call) String() string {
	args := make([]string, len(c.args))
	for i, arg := range c.args {
		args[i] = arg.String()
	}
	return c.name + "(" + strings.Join(args, ",") + c.suffix + ")"
}

func (c *call) WithChildren(_ *sql.Context, children ...sql.Expression) (sql.Expression, error) {
	changed := *c
	changed.args = children
	return &changed, nil
}

func (c *call) Eval(ctx *sql.Context, row sql.Row) (any, error) {
	args, err := evalAll(ctx, c.args, row)
	if err != nil || slices.Contains(args, nil) {
		return nil, err
	}
	return c.apply(ctx, args)
}

func allResolved(expressions []sql.Expression) bool {
	return !slices.ContainsFunc(expressions, func(e sql.Expression) bool { return !e.Resolved() })
}

func evalAll(ctx *sql.Context, expressions []sql.Expression, row sql.Row) (values sql.Row, err error) {
	values = make(sql.Row, len(expressions))
	for i, e := range expressions {
		if values[i], err = e.Eval(ctx, row); err != nil {
			return nil, err
		}
	}
	return values, nil
}

func newIsKnown(_ *sql.Context, args []sql.Expression) (sql.Expression, error) {
	if text, _ := literalText(args[0]); strings.TrimSpace(text) == timepoint.Fresh {
		return nil, timepoint.ErrFresh
	}
	return &call{name: "is_known", args: args, typ: types.Boolean, apply: func(ctx *sql.Context, args sql.Row) (any, error) {
		text, err := timepoint.Text(ctx, args[0])
		if err != nil {
			return nil, err
		}
		value, _, err := timepoint.ParseSymbol(strings.TrimSpace(text))
		return value.Kind != timepoint.Unknown, err
	}}, nil
}
