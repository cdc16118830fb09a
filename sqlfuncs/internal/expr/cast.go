package expr

import (
	"context"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/types"

	"github.com/meanwhiledb/meanwhile/catalog/exactjson"
	"github.com/meanwhiledb/meanwhile/catalog/timepoint"
	"github.com/meanwhiledb/meanwhile/internal/budget"
)

// Cast is an implicit conversion. The user did not write it, so it prints as its operand.
type Cast struct {
	Operand    sql.Expression
	ResultType sql.Type
	// Convert is not called for NULL.
	Convert func(ctx *sql.Context, value any) (any, error)
	// Null is the result for NULL. It is nil except when a new JSON column is filled.
	Null sql.JSONWrapper
	// DropsUnknowns marks a conversion that turns an unknown into NULL.
	DropsUnknowns bool
	// makesCell marks a conversion that [AsCell] made.
	makesCell bool
}

func (c *Cast) Resolved() bool               { return c.Operand.Resolved() }
func (c *Cast) String() string               { return c.Operand.String() }
func (c *Cast) Type(*sql.Context) sql.Type   { return c.ResultType }
func (c *Cast) IsNullable(*sql.Context) bool { return true }
func (c *Cast) Children() []sql.Expression   { return []sql.Expression{c.Operand} }

func (c *Cast) WithChildren(_ *sql.Context, children ...sql.Expression) (sql.Expression, error) {
	changed := *c
	changed.Operand = children[0]
	return &changed, nil
}

func (c *Cast) Eval(ctx *sql.Context, row sql.Row) (any, error) {
	value, err := c.Operand.Eval(ctx, row)
	if err != nil {
		return nil, err
	}
	if value == nil {
		return c.Null, nil
	}
	return c.Convert(ctx, value)
}

// NeedsCell reports whether values for a column of this type must pass through [AsCell].
func NeedsCell(typ sql.Type) bool {
	_, holdsTime := typ.(timepoint.Holder)
	return holdsTime || types.IsJSON(typ)
}

// AsCell converts a value to the form in which a column stores it, so that triggers, checks and generated columns see
// that form. It rounds a TIMEPOINT to its unit, gives '?' a name, parses a TIMEFACT, and keeps the integers in JSON
// exact. The SQL engine's own conversion does none of this. Applying AsCell twice adds only one conversion.
func AsCell(e sql.Expression, typ sql.Type) *Cast {
	if cast, isCast := e.(*Cast); isCast && cast.makesCell {
		return cast
	}
	convert := func(ctx *sql.Context, value any) (any, error) {
		if holder, holdsTime := typ.(timepoint.Holder); holdsTime {
			return timepoint.Stored(ctx, holder, value)
		}
		document, err := parseExactly(ctx, value)
		if document == nil {
			return value, err // The SQL engine reports invalid JSON when it converts the value itself.
		}
		return document, err
	}
	return &Cast{Operand: e, ResultType: typ, Convert: convert, makesCell: true}
}

// parseExactly converts a value to JSON within the statement's limits. It returns nil if the value is not valid JSON.
func parseExactly(ctx *sql.Context, value any) (any, error) {
	text, _ := value.(string)
	if bytes, isBytes := value.([]byte); isBytes {
		text = string(bytes)
	}
	if len(text) >= budget.LongJSONBytes {
		return budget.ParseJSON(ctx, text, func() (any, error) { return exactjson.Convert(context.Background(), text) })
	}
	if document, err := exactjson.Convert(ctx, value); err == nil {
		return document, nil
	}
	return nil, nil
}
