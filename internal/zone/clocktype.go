package zone

import (
	"context"
	"strings"
	"time"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/types"
	"github.com/dolthub/vitess/go/sqltypes"
)

// clockType replaces TIMESTAMP wherever the SQL engine converts a value on its way to a table or a client. The stock
// type would drop the mark of a repeated clock time, and refuse a clock time outside the range of instants.
//
// The planner does not recognise clockType as a time, so it is put into a plan only once that is complete.
type clockType struct {
	// DatetimeType is the stock TIMESTAMP, and unbounded is a DATETIME of the same precision.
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

// Convert keeps the mark of a clock time. It converts text that ends in an offset to the session's zone.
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

// clockOf rounds an instant to the type's precision, and returns its clock time. The rounding comes first, because the
// next second may have another offset.
func (t clockType) clockOf(ctx *sql.Context, instant time.Time) (any, sql.ConvertInRange, error) {
	rounded, inRange, err := t.unbounded.Convert(ctx, instant)
	if err != nil {
		return nil, inRange, err
	}
	return Of(ctx).Clock(rounded.(time.Time)), inRange, nil
}

// Compare orders clock times by their instants. That differs from their own order only for two marked times in the same
// repeated hour, of which one is from its first pass and one from its second.
func (t clockType) Compare(ctx context.Context, a, b any) (int, error) {
	left, _ := a.(time.Time)
	right, _ := b.(time.Time)
	switch {
	case !IsMarked(left) || !IsMarked(right) || IsLater(left) == IsLater(right) || left.Sub(right).Abs() > day:
		return t.unbounded.Compare(ctx, a, b)
	case IsLater(right):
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
