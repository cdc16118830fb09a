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

// spoolBytes is how much of a result is held back. A statement whose result fits can be run again unseen.
const spoolBytes = 1 << 20

// spool is a [session.Result] that sends rows in batches.
type spool struct {
	send     func(*sqltypes.Result) error
	encoding resultEncoding
	columns  sql.Schema
	batch    sqltypes.Result
	size     int
	// begun is set once the client has been sent something.
	begun bool
}

func (s *spool) Start(ctx *sql.Context, columns sql.Schema) {
	if s.Retract(); !types.IsOkResultSchema(columns) {
		s.columns, s.batch.Fields = columns, fieldsOf(ctx, columns, s.encoding)
	}
}

func (s *spool) Retract() bool {
	s.columns, s.batch, s.size = nil, sqltypes.Result{}, 0
	return !s.begun
}

func (s *spool) Add(ctx *sql.Context, row sql.Row) (err error) {
	if len(row) == 1 {
		if ok, is := row[0].(types.OkResult); is {
			s.Retract()
			if s.batch.RowsAffected, s.batch.InsertID = ok.RowsAffected, ok.InsertID; ok.Info != nil {
				// Vitess sends '#' where clients read the length, so a shorter text would be a malformed packet.
				s.batch.Info = fmt.Sprintf("%-*s", int('#'), ok.Info)
			}
		}
	}
	if len(s.columns) == 0 {
		return nil
	}
	values := make([]sqltypes.Value, len(s.columns))
	for i, column := range s.columns {
		if row[i] != nil {
			if values[i], err = wireValue(ctx, column.Type, row[i]); err != nil {
				return err
			}
		}
		const overhead = 32
		s.size += values[i].Len() + overhead
	}
	if err := s.encoding.convert(s.columns, values); err != nil {
		return err
	}
	if s.batch.Rows = append(s.batch.Rows, values); s.size >= spoolBytes {
		return s.flush()
	}
	return nil
}

// wireValue gives a year before 1000 its four digits, which the engine does not.
func wireValue(ctx *sql.Context, typ sql.Type, cell any) (sqltypes.Value, error) {
	const yearDigits = 4
	value, err := zone.ClockType(typ).SQL(ctx, nil, cell)
	if digits := bytes.IndexByte(value.Raw(), '-'); err == nil && digits > 0 && digits < yearDigits && types.IsTime(typ) {
		value = sqltypes.MakeTrusted(value.Type(), append(bytes.Repeat([]byte{'0'}, yearDigits-digits), value.Raw()...))
	}
	return value, err
}

func (s *spool) flush() error {
	s.begun = true
	err := s.send(&s.batch)
	s.batch.Rows, s.size = s.batch.Rows[:0], 0
	return err
}

func fieldsOf(ctx *sql.Context, columns sql.Schema, encoding resultEncoding) []*querypb.Field {
	fields := make([]*querypb.Field, len(columns))
	for i, column := range columns {
		field := &querypb.Field{Type: column.Type.Type(), ColumnLength: column.Type.MaxTextResponseByteLength(ctx)}
		encoding.describe(field, column)
		// vitess takes a field's flags from its type only where none are given.
		_, flags := sqltypes.TypeToMySQL(field.Type)
		field.Flags = uint32(flags) | flagIf(!column.Nullable, querypb.MySqlFlag_NOT_NULL_FLAG) |
			flagIf(column.AutoIncrement, querypb.MySqlFlag_AUTO_INCREMENT_FLAG) | flagIf(column.PrimaryKey, querypb.MySqlFlag_PRI_KEY_FLAG)
		switch typ := column.Type.(type) {
		case sql.DecimalType:
			field.Decimals = uint32(typ.Scale())
		case sql.DatetimeType:
			field.Decimals = uint32(typ.Precision())
		case types.TimeType:
			field.Decimals = 6
		default:
			if sqltypes.IsFloat(field.Type) {
				const unfixed = 31
				field.Decimals = unfixed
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
