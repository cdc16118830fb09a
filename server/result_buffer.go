package server

import (
	"bytes"
	"fmt"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/types"
	"github.com/dolthub/vitess/go/sqltypes"
	querypb "github.com/dolthub/vitess/go/vt/proto/query"

	"github.com/meanwhiledb/meanwhile/internal/zone"
)

// resultBufferBytes is how much of a result is held back. Until something is sent, the statement can be retried without
// the client noticing.
const resultBufferBytes = 1 << 20

// resultBuffer is a [session.Result] that sends rows in batches.
type resultBuffer struct {
	send     func(*sqltypes.Result) error
	encoding resultEncoding
	columns  sql.Schema
	batch    sqltypes.Result
	size     int
	// sentAny is set once a batch has been sent to the client.
	sentAny bool
}

func (b *resultBuffer) Start(ctx *sql.Context, columns sql.Schema) {
	b.Retract()
	if !types.IsOkResultSchema(columns) {
		b.columns = columns
		b.batch.Fields = fieldsOf(ctx, columns, b.encoding)
	}
}

func (b *resultBuffer) Retract() bool {
	b.columns = nil
	b.batch = sqltypes.Result{}
	b.size = 0
	return !b.sentAny
}

func (b *resultBuffer) Add(ctx *sql.Context, row sql.Row) (err error) {
	if len(row) == 1 {
		if ok, isOK := row[0].(types.OkResult); isOK {
			b.setOK(ok)
		}
	}
	if len(b.columns) == 0 {
		return nil
	}

	const bytesPerValue = 32
	values := make([]sqltypes.Value, len(b.columns))
	for i, column := range b.columns {
		if row[i] != nil {
			values[i], err = wireValue(ctx, column.Type, row[i])
			if err != nil {
				return err
			}
		}
		b.size += values[i].Len() + bytesPerValue
	}
	if err := b.encoding.convert(b.columns, values); err != nil {
		return err
	}

	b.batch.Rows = append(b.batch.Rows, values)
	if b.size >= resultBufferBytes {
		return b.flush()
	}
	return nil
}

// setOK replaces the result by that of a statement that returns no rows.
func (b *resultBuffer) setOK(ok types.OkResult) {
	b.Retract()
	b.batch.RowsAffected = ok.RowsAffected
	b.batch.InsertID = ok.InsertID
	if ok.Info != nil {
		// vitess writes '#' where clients read the length of this text, so the text is padded to that length.
		b.batch.Info = fmt.Sprintf("%-*s", int('#'), ok.Info)
	}
}

// wireValue formats a value for the protocol. It pads a year before 1000 to four digits, which the SQL engine does not.
func wireValue(ctx *sql.Context, typ sql.Type, cell any) (sqltypes.Value, error) {
	const yearDigits = 4
	value, err := zone.ClockType(typ).SQL(ctx, nil, cell)
	if err != nil {
		return value, err
	}
	digits := bytes.IndexByte(value.Raw(), '-')
	if digits > 0 && digits < yearDigits && types.IsTime(typ) {
		padded := append(bytes.Repeat([]byte{'0'}, yearDigits-digits), value.Raw()...)
		value = sqltypes.MakeTrusted(value.Type(), padded)
	}
	return value, nil
}

// flush sends the rows that have been held back.
func (b *resultBuffer) flush() error {
	b.sentAny = true
	err := b.send(&b.batch)
	b.batch.Rows = b.batch.Rows[:0]
	b.size = 0
	return err
}

// fieldsOf describes the columns of a result for the protocol.
func fieldsOf(ctx *sql.Context, columns sql.Schema, encoding resultEncoding) []*querypb.Field {
	fields := make([]*querypb.Field, len(columns))
	for i, column := range columns {
		field := &querypb.Field{Type: column.Type.Type(), ColumnLength: column.Type.MaxTextResponseByteLength(ctx)}
		encoding.describe(field, column)

		// vitess derives a field's flags from its type only if none are given, so those are included here.
		_, typeFlags := sqltypes.TypeToMySQL(field.Type)
		field.Flags = uint32(typeFlags) |
			flagIf(!column.Nullable, querypb.MySqlFlag_NOT_NULL_FLAG) |
			flagIf(column.AutoIncrement, querypb.MySqlFlag_AUTO_INCREMENT_FLAG) |
			flagIf(column.PrimaryKey, querypb.MySqlFlag_PRI_KEY_FLAG)

		switch typ := column.Type.(type) {
		case sql.DecimalType:
			field.Decimals = uint32(typ.Scale())
		case sql.DatetimeType:
			field.Decimals = uint32(typ.Precision())
		case types.TimeType:
			field.Decimals = 6
		default:
			if sqltypes.IsFloat(field.Type) {
				const notFixed = 31
				field.Decimals = notFixed
			}
		}
		fields[i] = field
	}
	return fields
}

func flagIf(set bool, flag querypb.MySqlFlag) uint32 {
	if set {
		return uint32(flag)
	}
	return 0
}
