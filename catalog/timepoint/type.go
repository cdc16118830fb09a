package timepoint

import (
	"context"
	"reflect"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/types"
	"github.com/dolthub/vitess/go/sqltypes"
	"github.com/dolthub/vitess/go/vt/proto/query"

	"github.com/meanwhiledb/meanwhile/catalog/internal/unique"
)

// Type is the SQL type. Clients see it as VARCHAR.
type Type struct {
	// Database is the database to which the names of its unknowns belong.
	Database string
	Unit     Unit
}

// Holder is a type whose cells may mention unknowns, and that shares the unit of its database: TIMEPOINT or TIMEFACT.
type Holder interface {
	sql.StringType
	TimeUnit() Unit
	WithUnit(Unit) Holder
	// Cell returns the text that a column stores for a value that is not NULL.
	Cell(ctx context.Context, raw any) (string, error)
}

var _ Holder = Type{}

// Stored is like [Holder.Cell], but returns a SQL value. It does not allocate if raw is already the stored text.
func Stored(ctx context.Context, typ Holder, raw any) (any, error) {
	cell, err := typ.Cell(ctx, raw)
	if given, is := raw.(string); is && given == cell {
		return raw, err
	}
	return cell, err
}

// TimeUnit implements [Holder].
func (t Type) TimeUnit() Unit { return t.Unit }

// WithUnit implements [Holder].
func (t Type) WithUnit(unit Unit) Holder { return Type{Database: t.Database, Unit: unit} }

const maxTextLength = 1 + MaxNameLength

// Of returns the type of an expression, and whether that is a TIMEPOINT.
func Of(ctx *sql.Context, e sql.Expression) (Type, bool) {
	typ, is := e.Type(ctx).(Type)
	return typ, is
}

func (t Type) String() string { return t.Unit.Qualify("timepoint") }

// Convert returns the canonical text of a value. Unlike Cell, it keeps a value that is finer than the unit, and Fresh.
func (t Type) Convert(ctx context.Context, raw any) (any, sql.ConvertInRange, error) {
	if raw == nil {
		return nil, sql.InRange, nil
	}
	if t.Unit == Unstated {
		text, err := Text(ctx, raw)
		return text, sql.InRange, err
	}

	if t.Unit.isCell(raw) {
		return raw, sql.InRange, nil
	}
	value, err := t.Unit.Read(ctx, raw)
	if err != nil {
		return nil, sql.InRange, err
	}
	return t.Unit.Format(value), sql.InRange, nil
}

// Cell implements [Holder]. It replaces Fresh by an unknown with a new name.
func (t Type) Cell(ctx context.Context, raw any) (string, error) {
	if t.Unit.isCell(raw) {
		return raw.(string), nil
	}
	value, err := t.Unit.Read(ctx, raw)
	if err != nil {
		return "", err
	}
	if value.Name == Fresh {
		return Fresh + "_" + unique.Text(), nil
	}
	value, err = t.Unit.Storable(value)
	return t.Unit.Format(value), err
}

// Compare implements [sql.Type].
func (t Type) Compare(ctx context.Context, a, b any) (int, error) {
	if hasNulls, order := types.CompareNulls(a, b); hasNulls {
		return order, nil
	}
	left, err := t.Unit.Read(ctx, a)
	if err != nil {
		return 0, err
	}
	right, err := t.Unit.Read(ctx, b)
	return left.Compare(right), err
}

// SQL implements [sql.Type].
func (t Type) SQL(ctx *sql.Context, dest []byte, raw any) (sqltypes.Value, error) {
	if raw == nil {
		return sqltypes.NULL, nil
	}
	text, err := Text(ctx, raw)
	return sqltypes.MakeTrusted(sqltypes.VarChar, append(dest, text...)[len(dest):]), err
}

// Equals implements [sql.Type].
func (t Type) Equals(other sql.Type) bool {
	same, is := other.(Type)
	return is && same.Unit == t.Unit
}

// Zero is what INSERT IGNORE stores in place of a bad value. It is a new unknown, rather than an invented date.
func (Type) Zero() any { return Fresh }

// Promote implements [sql.Type].
func (t Type) Promote() sql.Type { return t }

// Type implements [sql.Type].
func (Type) Type() query.Type { return sqltypes.VarChar }

// ValueType implements [sql.Type].
func (Type) ValueType() reflect.Type { return reflect.TypeFor[string]() }

// MaxTextResponseByteLength implements [sql.Type].
func (t Type) MaxTextResponseByteLength(*sql.Context) uint32 { return uint32(t.MaxByteLength()) }

// CollationCoercibility implements [sql.Type].
func (t Type) CollationCoercibility(*sql.Context) (sql.CollationID, byte) { return t.Collation(), 5 }

// CharacterSet implements [sql.StringType].
func (t Type) CharacterSet() sql.CharacterSetID { return t.Collation().CharacterSet() }

// Collation implements [sql.StringType].
func (Type) Collation() sql.CollationID { return sql.Collation_utf8mb4_0900_bin }

// IsStringType implements [sql.StringType].
func (Type) IsStringType() bool { return true }

// MaxCharacterLength implements [sql.StringType].
func (Type) MaxCharacterLength() int64 { return maxTextLength }

// MaxByteLength implements [sql.StringType].
func (t Type) MaxByteLength() int64 { return maxTextLength * t.CharacterSet().MaxLength() }

// Length implements [sql.StringType].
func (Type) Length() int64 { return maxTextLength }
