package zone

import (
	"context"
	"strings"
	"time"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/types"
	"github.com/dolthub/vitess/go/sqltypes"
)

// clockType stands in for TIMESTAMP where the engine converts a value on its way to a table or a client. The
// engine's own type would drop the mark of a repeated time, and hold a clock time to the range of instants.
//
// The engine does not take it for a time when it plans, so it is put in only once a plan is complete.
type clockType struct {
	// DatetimeType is the TIMESTAMP, and unbounded is a DATETIME of the same precision.
	sql.DatetimeType
	unbounded sql.DatetimeType
}

// ClockType returns the type that converts the clock times of a TIMESTAMP. It returns any other type as it is.
func ClockType(typ sql.Type) sql.Type {
	if !types.IsTimestampType(typ) {
		return typ
	}
	return clockType{typ.(sql.DatetimeType), Unbounded(typ).(sql.DatetimeType)}
}

// Unbounded returns the DATETIME that holds every clock time of a TIMESTAMP. It returns any other type as it is.
func Unbounded(typ sql.Type) sql.Type {
	if !types.IsTimestampType(typ) {
		return typ
	}
	return types.MustCreateDatetimeType(sqltypes.Datetime, typ.(sql.DatetimeType).Precision())
}

// BoundType returns the type in which an index on a column takes the bounds of a lookup. For a TIMESTAMP that is
// [Unbounded], in a wrapper: a foreign key would refuse every row if it saw a DATETIME there.
func BoundType(typ sql.Type) sql.Type {
	if !types.IsTimestampType(typ) {
		return typ
	}
	return struct{ sql.DatetimeType }{Unbounded(typ).(sql.DatetimeType)}
}

// UseClockTypes changes the TIMESTAMP columns of one plan, and their defaults, to their [ClockType].
func UseClockTypes(columns sql.Schema) {
	for _, column := range columns {
		if !types.IsTimestampType(column.Type) {
			continue
		}
		column.Type = ClockType(column.Type)
		if column.Default != nil {
			column.Default.OutType = column.Type
		}
	}
}

// Convert keeps the mark of a clock time, and moves a text with an offset to the session's zone.
func (t clockType) Convert(ctx context.Context, value any) (any, sql.ConvertInRange, error) {
	session, _ := ctx.(*sql.Context)
	switch value := value.(type) {
	case time.Time:
		if IsMarked(value) {
			instant, _ := Of(session).Instant(value)
			return t.clockOf(session, instant)
		}
	case string:
		if instant, hasOffset := ParseInstant(value); hasOffset {
			return t.clockOf(session, instant)
		}
	}
	return t.unbounded.Convert(ctx, value)
}

// clockOf rounds the instant and not its clock time, as the next second may have another offset.
func (t clockType) clockOf(ctx *sql.Context, instant time.Time) (any, sql.ConvertInRange, error) {
	rounded, inRange, err := t.unbounded.Convert(ctx, instant)
	if err != nil {
		return nil, inRange, err
	}
	return Of(ctx).Clock(rounded.(time.Time)), inRange, nil
}

// Compare orders clock times by their instants, as far as their marks tell those.
func (t clockType) Compare(ctx context.Context, a, b any) (int, error) {
	left, _ := a.(time.Time)
	right, _ := b.(time.Time)
	switch {
	case !IsMarked(left) || !IsMarked(right) || isLater(left) == isLater(right) || left.Sub(right).Abs() > day:
		return t.unbounded.Compare(ctx, a, b)
	case isLater(right):
		return -1, nil
	default:
		return 1, nil
	}
}

// SQL implements [sql.Type].
func (t clockType) SQL(ctx *sql.Context, dest []byte, value any) (sqltypes.Value, error) {
	encoded, err := t.unbounded.SQL(ctx, dest, value)
	if err != nil || encoded.IsNull() {
		return encoded, err
	}
	return sqltypes.MakeTrusted(sqltypes.Timestamp, encoded.Raw()), nil
}

// ParseInstant reads a date and time that ends in an offset, such as 2026-07-01 15:00:00+02:00.
func ParseInstant(text string) (_ time.Time, hasOffset bool) {
	if len(text) <= len(time.DateTime) || !strings.ContainsAny(text[len(time.DateTime):], "+-Z") {
		return time.Time{}, false
	}
	instant, err := time.Parse(time.RFC3339Nano, strings.Replace(text, " ", "T", 1))
	return instant.UTC(), err == nil
}
