// Package codec turns SQL values into the bytes of stored rows and keys.
//
// A row (row.go) is its cells in column order. Each cell is a tag and a payload, so a row can be read without its
// column types. A key (key.go, key_decode.go) is one encoding for each of its columns.
//
// # Invariants
//
//  1. The bytes of keys sort as their values do, and values that a unique index treats as equal get equal bytes.
//  2. The encoding of a key column shows where it ends, so columns can be concatenated.
//  3. Decoding a damaged row returns [ErrCorrupt] or some other row. It never panics.
//  4. Both encodings are part of the stored format, and must not change.
package codec

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/cockroachdb/apd/v3"
	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/types"

	"github.com/meanwhiledb/meanwhile/catalog/exactjson"
	"github.com/meanwhiledb/meanwhile/internal/budget"
)

// The tags are part of the stored format.
const (
	tagNull byte = iota
	// The payload of these is a signed varint.
	tagInt8
	tagInt16
	tagInt32
	tagInt64
	tagTime
	tagTimespan
	// The payload of these is an unsigned varint.
	tagUint8
	tagUint16
	tagUint32
	tagUint64
	tagFloat32
	tagFloat64
	// The payload of these is a length and that many bytes.
	tagString
	tagBytes
	tagDecimal
	tagJSON
	tagGeometry
	// tagStamp ends the cells. What follows it is ignored (see [Stamp]).
	tagStamp
)

// ErrCorrupt reports stored bytes that no encoder wrote.
var ErrCorrupt = errors.New("a stored row is damaged")

// EncodeRow returns the stored form of a row whose cells have their columns' own Go types.
func EncodeRow(ctx *sql.Context, row sql.Row) ([]byte, error) {
	if err := budget.CheckRow(ctx, row); err != nil {
		return nil, err
	}
	encoded := make([]byte, 0, 16*len(row))
	for _, cell := range row {
		var err error
		if encoded, err = appendCell(ctx, encoded, cell); err != nil {
			return nil, err
		}
	}
	return encoded, nil
}

func appendSigned(to []byte, tag byte, v int64) []byte {
	return binary.AppendVarint(append(to, tag), v)
}

func appendUnsigned(to []byte, tag byte, v uint64) []byte {
	return binary.AppendUvarint(append(to, tag), v)
}

func appendSized[T string | []byte](to []byte, tag byte, v T) []byte {
	return append(appendUnsigned(to, tag, uint64(len(v))), v...)
}

func appendCell(ctx *sql.Context, to []byte, cell any) ([]byte, error) {
	switch v := cell.(type) {
	case nil:
		return append(to, tagNull), nil
	case int8:
		return appendSigned(to, tagInt8, int64(v)), nil
	case int16:
		return appendSigned(to, tagInt16, int64(v)), nil
	case int32:
		return appendSigned(to, tagInt32, int64(v)), nil
	case int64:
		return appendSigned(to, tagInt64, v), nil
	case time.Time:
		return appendSigned(to, tagTime, v.UnixMicro()), nil
	case types.Timespan:
		return appendSigned(to, tagTimespan, int64(v)), nil
	case uint8:
		return appendUnsigned(to, tagUint8, uint64(v)), nil
	case uint16:
		return appendUnsigned(to, tagUint16, uint64(v)), nil
	case uint32:
		return appendUnsigned(to, tagUint32, uint64(v)), nil
	case uint64:
		return appendUnsigned(to, tagUint64, v), nil
	case float32:
		return appendUnsigned(to, tagFloat32, uint64(math.Float32bits(v))), nil
	case float64:
		return appendUnsigned(to, tagFloat64, math.Float64bits(v)), nil
	case string:
		return appendSized(to, tagString, v), nil
	case []byte:
		return appendSized(to, tagBytes, v), nil
	case *apd.Decimal:
		return appendSized(to, tagDecimal, v.Text('f')), nil
	case sql.JSONWrapper:
		text, err := types.JsonToMySqlString(ctx, v)
		return appendSized(to, tagJSON, text), err
	case types.GeometryValue:
		return appendSized(to, tagGeometry, v.Serialize()), nil
	default:
		return nil, fmt.Errorf("cannot store a value of type %T", cell)
	}
}

// DecodeRow reads a row with the given number of columns. The result shares no memory with encoded.
func DecodeRow(ctx *sql.Context, encoded []byte, width int) (sql.Row, error) {
	row := make(sql.Row, width)
	for i := range row {
		if len(encoded) == 0 {
			return nil, ErrCorrupt
		}
		var err error
		row[i], encoded, err = decodeCell(ctx, encoded[0], encoded[1:])
		if err != nil {
			return nil, err
		}
	}

	if len(encoded) > 0 && encoded[0] != tagStamp {
		return nil, ErrCorrupt
	}
	return row, nil
}

func decodeCell(ctx *sql.Context, tag byte, payload []byte) (cell any, rest []byte, err error) {
	if tag == tagNull {
		return nil, payload, nil
	}
	number, size := binary.Uvarint(payload)
	if size <= 0 || tag >= tagStamp {
		return nil, nil, ErrCorrupt
	}

	rest = payload[size:]
	if tag < tagString {
		return decodeNumber(tag, number), rest, nil
	}
	if number > uint64(len(rest)) {
		return nil, nil, ErrCorrupt
	}

	if cell, err = decodeSized(ctx, tag, rest[:number]); err != nil {
		return nil, nil, fmt.Errorf("%w: %w", ErrCorrupt, err)
	}
	return cell, rest[number:], nil
}

func decodeNumber(tag byte, unsigned uint64) any {
	signed := int64(unsigned>>1) ^ -int64(unsigned&1) // This undoes the zigzag encoding of a signed varint.
	switch tag {
	case tagInt8:
		return int8(signed)
	case tagInt16:
		return int16(signed)
	case tagInt32:
		return int32(signed)
	case tagInt64:
		return signed
	case tagTime:
		return time.UnixMicro(signed).UTC()
	case tagTimespan:
		return types.Timespan(signed)
	case tagUint8:
		return uint8(unsigned)
	case tagUint16:
		return uint16(unsigned)
	case tagUint32:
		return uint32(unsigned)
	case tagFloat32:
		return math.Float32frombits(uint32(unsigned))
	case tagFloat64:
		return math.Float64frombits(unsigned)
	default:
		return unsigned
	}
}

func decodeSized(ctx *sql.Context, tag byte, data []byte) (cell any, err error) {
	switch tag {
	case tagString:
		return string(data), nil
	case tagBytes:
		return bytes.Clone(data), nil
	case tagDecimal:
		if len(bytes.Trim(data, "-.0123456789")) > 0 {
			return nil, errors.New("a decimal is not plain digits")
		}
		cell, _, err = apd.NewFromString(string(data))
	case tagJSON:
		cell, err = exactjson.Convert(ctx, string(data))
	default:
		const sridBytes = 4
		if _, whole := skipGeometry(data[min(sridBytes, len(data)):]); !whole {
			return nil, errors.New("a geometry is cut short")
		}
		cell, _, err = types.GeometryType{}.Convert(ctx, data)
	}
	return cell, err
}
