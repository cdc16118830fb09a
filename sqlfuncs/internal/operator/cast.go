package operator

import (
	"cmp"
	"slices"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/expression"

	"github.com/meanwhiledb/meanwhile/catalog"
	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/catalog/timepoint"
	"github.com/meanwhiledb/meanwhile/internal/hook"
	"github.com/meanwhiledb/meanwhile/sqlfuncs/internal/datefunc"
	"github.com/meanwhiledb/meanwhile/sqlfuncs/internal/expr"
)

// CastFunction returns the hook for CAST(x AS TIMEPOINT) in a database. An empty name means the current database.
func CastFunction(database string) sql.Function {
	return expr.Function(hook.Cast, 2, func(ctx *sql.Context, args []sql.Expression) (_ sql.Expression, err error) {
		typ := timepoint.Type{Database: cmp.Or(database, ctx.GetCurrentDatabase())}
		if unitName, _ := expr.LiteralText(args[1]); unitName != "" {
			typ.Unit, err = timepoint.ParseUnit(unitName)
		} else {
			typ.Unit, err = catalog.UnitOf(ctx, typ.Database)
		}
		typ.Unit = cmp.Or(typ.Unit, timepoint.Second)

		convert := func(ctx *sql.Context, args sql.Row) (any, error) {
			text, _, err := typ.Convert(ctx, args[0])
			return text, err
		}
		suffix := " AS " + typ.String()
		return &expr.Call{Name: "CAST", Suffix: suffix, Args: args[:1], ResultType: typ, Apply: convert}, err
	})
}

// AsKnown converts a TIMEPOINT to a date, or to a number if its unit is INTEGER. Unknowns and infinities become NULL.
// An expression of any other type is returned as it is.
func AsKnown(ctx *sql.Context, e sql.Expression) sql.Expression {
	typ, isTimepoint := expr.TimepointType(ctx, e)
	if !isTimepoint {
		return e
	}
	convert := func(ctx *sql.Context, raw any) (any, error) {
		value, err := typ.Unit.Read(ctx, raw)
		if value.Kind != timepoint.Known || err != nil {
			return nil, err
		}
		if typ.Unit == timepoint.Integer {
			return value.At, nil
		}
		return value.Time(), nil
	}
	return &expr.Cast{Operand: e, ResultType: expr.PlainType(typ.Unit), Convert: convert, DropsUnknowns: true}
}

// BuildNumber implements the hook around an argument that must be a number.
func BuildNumber(ctx *sql.Context, args []sql.Expression) (sql.Expression, error) {
	return asNumber(ctx, datefunc.AsDecimal(ctx, args[0]))
}

// asNumber is like [AsKnown], but refuses a TIMEPOINT whose unit is not INTEGER.
func asNumber(ctx *sql.Context, e sql.Expression) (sql.Expression, error) {
	if typ, isTimepoint := expr.TimepointType(ctx, e); isTimepoint && typ.Unit != timepoint.Integer {
		return nil, sqlerr.Unsupported.New(
			"%s is a time, not a number: subtract another time from it, or use a date function", expr.Excerpt(e))
	}
	return AsKnown(ctx, e), nil
}

// asTimepoint converts an expression to a TIMEPOINT type, unless it already has that unit.
func asTimepoint(ctx *sql.Context, e sql.Expression, typ timepoint.Type) sql.Expression {
	if own, isTimepoint := expr.TimepointType(ctx, e); isTimepoint && own.Unit == typ.Unit {
		return e
	}
	convert := func(ctx *sql.Context, value any) (any, error) {
		text, _, err := typ.Convert(ctx, value)
		return text, err
	}
	return &expr.Cast{Operand: e, ResultType: typ, Convert: convert}
}

// asOperand is like asTimepoint, but checks a literal before any row is read. It also refuses '?', which makes a new
// unknown and so has a meaning only when it is stored.
func asOperand(ctx *sql.Context, e sql.Expression, typ timepoint.Type) (sql.Expression, error) {
	if text, isLiteral := expr.LiteralText(e); isLiteral && typ.Unit != timepoint.Unstated {
		value, err := typ.Unit.Parse(ctx, text)
		if err != nil {
			return nil, err
		}
		if value.Name == timepoint.Fresh {
			return nil, timepoint.ErrFresh
		}
	}
	return asTimepoint(ctx, e, typ), nil
}

// unifyTypes converts all operands to the type of the first TIMEPOINT among them, if there is one.
// Rows are treated column by column.
func unifyTypes(ctx *sql.Context, operands []sql.Expression) (_ []sql.Expression, hasTimepoint bool, _ error) {
	if expr.IsRow(operands[0]) {
		return unifyRowTypes(ctx, operands)
	}
	typ, hasTimepoint := expr.FirstTimepointType(ctx, operands...)
	if !hasTimepoint {
		return operands, false, nil
	}

	unified := make([]sql.Expression, len(operands))
	for i, operand := range operands {
		if expr.IsRow(operand) {
			return nil, false, sql.ErrInvalidOperandColumns.New(1, len(operand.Children()))
		}
		converted, err := asOperand(ctx, operand, typ)
		if err != nil {
			return nil, false, err
		}
		unified[i] = converted
	}
	return unified, true, nil
}

// unifyRowTypes applies unifyTypes to each column of some rows. Rows of different widths are left to the SQL engine.
func unifyRowTypes(ctx *sql.Context, operands []sql.Expression) (rows []sql.Expression, hasTimepoint bool, _ error) {
	width := len(operands[0].Children())
	for _, operand := range operands {
		row, _ := operand.(expression.Tuple)
		if len(row) != width {
			return operands, false, nil
		}
		rows = append(rows, slices.Clone(row))
	}

	for position := range width {
		column := make([]sql.Expression, len(rows))
		for i, row := range rows {
			column[i] = row.(expression.Tuple)[position]
		}
		column, columnHasTimepoint, err := unifyTypes(ctx, column)
		if err != nil {
			return nil, false, err
		}
		for i, row := range rows {
			row.(expression.Tuple)[position] = column[i]
		}
		hasTimepoint = hasTimepoint || columnHasTimepoint
	}
	return rows, hasTimepoint, nil
}
