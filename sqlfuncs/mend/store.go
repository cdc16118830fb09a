package mend

import (
	"strings"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/types"
	"github.com/dolthub/vitess/go/sqltypes"

	"github.com/meanwhiledb/meanwhile/internal/zone"
)

// Storing says how a statement stores values.
type Storing struct {
	// Lenient makes a warning of a value that does not fit.
	Lenient bool
	// assigns is set for SET, where the engine would clamp or wrap an integer in silence.
	assigns bool
}

// Into converts a value for a cell, where the engine would store another.
func (s Storing) Into(ctx *sql.Context, cell sql.Type, value sql.Expression) sql.Expression {
	return s.convert(ctx, cell, value, typeOf(ctx, value))
}

func (s Storing) convert(ctx *sql.Context, cell sql.Type, value sql.Expression, typ sql.Type) sql.Expression {
	into, given := classOf(cell), classOf(typ)
	if into.meets(number) {
		value = unrounded(ctx, value)
	}
	value = safeToParse(ctx, cell, value, typ)
	pads := into == text && cell.Type() == sqltypes.Char
	spells := pads && given == text || into == text && given.meets(member|date|float) || into == member && given == member ||
		into.meets(temporal) && given == integer
	// An INSERT would convert only after triggers, checks and generated columns have seen the value.
	fits := into.meets(number|member|temporal) && !given.meets(null|other) && (into != integer || given != integer || s.assigns)
	if !spells && !fits {
		return value
	}
	return &conversion{value, shape{cell, ofColumn}, func(ctx *sql.Context, value any) (_ any, err error) {
		if spells {
			if value, err = textOf(ctx, value, typ); pads {
				value = strings.TrimRight(value.(string), " ")
			}
		}
		if !fits || err != nil {
			return value, err
		}
		return s.fit(ctx, cell, value)
	}}
}

// fit returns a value as it is if the engine will report why the cell cannot hold it.
func (s Storing) fit(ctx *sql.Context, cell sql.Type, value any) (any, error) {
	if spelled, is := value.(string); is && classOf(cell).meets(number) && strings.TrimSpace(spelled) == "" {
		return cell.Zero(), s.refuse(ctx, 1366, sql.ErrInvalidValue.New(value, cell))
	}
	convert := zone.ClockType(cell).Convert
	if whole, is := cell.(sql.RoundingNumberType); is {
		convert = whole.ConvertRound
	}
	stored, fit, err := convert(ctx, value)
	switch {
	case err != nil:
		return value, nil //nolint:nilerr // The engine reports it.
	case fit == sql.InRange:
		return stored, nil
	case fit == sql.Underflow && types.IsUnsigned(cell):
		stored = cell.Zero()
	}
	if !s.assigns {
		return value, nil
	}
	return stored, s.refuse(ctx, 1264, sql.ErrValueOutOfRange.New(value, cell))
}

func (s Storing) refuse(ctx *sql.Context, warning int, err error) error {
	if !s.Lenient && sql.LoadSqlMode(ctx).Strict() {
		return err
	}
	ctx.Warn(warning, "%s", err)
	return nil
}
