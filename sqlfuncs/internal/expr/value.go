package expr

import (
	"math/big"
	"strings"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/types"
	"github.com/dolthub/vitess/go/sqltypes"

	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/catalog/timepoint"
)

var wholeSeconds = types.MustCreateDatetimeType(sqltypes.Datetime, 0)

// PlainType returns the ordinary SQL type that holds the known instants of a unit.
func PlainType(unit timepoint.Unit) sql.Type {
	switch unit {
	case timepoint.Integer:
		return types.Int64
	case timepoint.Day:
		return types.Date
	case timepoint.Hour, timepoint.Minute, timepoint.Second:
		return wholeSeconds
	default:
		return types.DatetimeMaxPrecision
	}
}

// ReadNumber converts a SQL value to an exact number. It refuses text that is not a number.
func ReadNumber(ctx *sql.Context, raw any) (*big.Rat, error) {
	if truth, isBool := raw.(bool); isBool {
		if truth {
			return big.NewRat(1, 1), nil
		}
		return new(big.Rat), nil
	}

	text, err := timepoint.Text(ctx, raw)
	if err != nil {
		return nil, err
	}
	number, isNumber := timepoint.ParseNumber(strings.TrimSpace(text))
	if !isNumber {
		return nil, sqlerr.BadValue.New("Incorrect amount '%s': write a number", sqlerr.Excerpt(text))
	}
	return number, nil
}
