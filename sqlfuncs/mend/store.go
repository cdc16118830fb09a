package mend

import (
	"strings"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/types"
	"github.com/dolthub/vitess/go/sqltypes"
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
		value = unrounded(value)
	}
	switch pads := into == text && cell.Type() == sqltypes.Char; {
	case into.meets(number) && given == text, into == integer && s.assigns && given.meets(number):
		return &conversion{value, shape{cell, ofNumber}, func(ctx *sql.Context, value any) (any, error) { return s.number(ctx, cell, value) }}
	case pads && given == text, into == text && given.meets(member|date|float), into == member && given == member, into.meets(temporal) && given == integer:
		return &conversion{value, shape{types.LongText, ofColumn}, func(ctx *sql.Context, value any) (any, error) {
			spelled, err := textOf(ctx, value, typ)
			if pads {
				spelled = strings.TrimRight(spelled, " ")
			}
			return spelled, err
		}}
	}
	return value
}

func (s Storing) number(ctx *sql.Context, cell sql.Type, value any) (any, error) {
	if spelled, is := value.(string); is && strings.TrimSpace(spelled) == "" {
		return cell.Zero(), s.refuse(ctx, 1366, sql.ErrInvalidValue.New(value, cell))
	} else if !s.assigns || classOf(cell) != integer {
		return value, nil
	}
	stored, fit, err := cell.(sql.RoundingNumberType).ConvertRound(ctx, value)
	if err != nil {
		return value, nil // The engine reports it.
	} else if fit == sql.InRange {
		return stored, nil
	} else if fit == sql.Underflow && types.IsUnsigned(cell) {
		stored = cell.Zero()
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
