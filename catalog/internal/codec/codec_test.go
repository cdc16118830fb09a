package codec

import (
	"bytes"
	"flag"
	"strings"
	"testing"
	"time"

	"github.com/cockroachdb/apd/v3"
	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/types"
	"github.com/dolthub/vitess/go/sqltypes"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"
)

var _ = flag.Set("rapid.seed", "1")

// FuzzDecodeRow checks that any bytes are refused, or decode to a row that is stored and read back the same.
func FuzzDecodeRow(f *testing.F) {
	ctx := sql.NewEmptyContext()
	line := types.LineString{Points: []types.Point{{}, {X: 1}}}
	for _, row := range []sql.Row{
		{nil, int8(-1), uint64(1 << 63), 1.5, float32(2)},
		{"text", []byte{0}, apd.New(-125, -2), time.UnixMicro(1).UTC(), types.Timespan(5)},
		{types.MustJSON(`{"a": [1, "b"]}`), types.Point{X: 1, Y: 2}, line},
	} {
		encoded, err := EncodeRow(ctx, row)
		require.NoError(f, err)
		f.Add(encoded, uint8(len(row)))
	}

	f.Fuzz(func(t *testing.T, stored []byte, width uint8) {
		row, err := DecodeRow(ctx, stored, int(width))
		if err != nil {
			require.ErrorIs(t, err, ErrCorrupt)
			return
		}
		first, err := EncodeRow(ctx, row)
		require.NoError(t, err)
		row, err = DecodeRow(ctx, Stamp(bytes.Clone(first), stored), int(width))
		require.NoError(t, err)
		second, err := EncodeRow(ctx, row)
		require.NoError(t, err)
		require.Len(t, row, int(width))
		if !bytes.Contains(first, []byte{tagJSON}) { // JSON's numbers may print differently once read.
			require.Equal(t, first, second)
		}
	})
}

func TestKeysSortAsValuesDo(t *testing.T) {
	ctx := sql.NewEmptyContext()
	text := rapid.StringOfN(rapid.RuneFrom([]rune("aAbé \t\x00ß漢")), 0, 4, -1).AsAny()
	varchar := func(collation sql.CollationID) sql.Type {
		return types.MustCreateString(sqltypes.VarChar, 9, collation)
	}

	columns := []struct {
		typ    sql.Type
		values *rapid.Generator[any]
	}{
		{types.Int64, rapid.Int64().AsAny()},
		{types.Uint64, rapid.Uint64().AsAny()},
		{types.Float64, rapid.Float64().AsAny()},
		{types.LongBlob, rapid.SliceOfN(rapid.ByteMax(2), 0, 3).AsAny()},
		{types.MustCreateColumnDecimalType(30, 4), rapid.Custom(func(t *rapid.T) any {
			digits := rapid.Int64Range(-2000, 2000).Draw(t, "digits")
			return apd.New(digits, rapid.Int32Range(-4, 3).Draw(t, "exponent"))
		})},
		{varchar(sql.Collation_utf8mb4_0900_bin), text},
		{varchar(sql.Collation_utf8mb4_0900_ai_ci), text},
		{varchar(sql.Collation_utf8mb4_general_ci), text},
	}

	for _, column := range columns {
		key := KeyColumn{Type: column.typ}
		rapid.Check(t, func(t *rapid.T) {
			var values [2]any
			var keys [2][]byte
			for i := range values {
				var err error
				values[i] = column.values.Draw(t, "value")
				keys[i], err = key.Append(ctx, nil, values[i])
				require.NoError(t, err)
				rest, _, err := key.Skip(append(bytes.Clone(keys[i]), 0, 7))
				require.NoError(t, err)
				require.Equal(t, []byte{0, 7}, rest, column.typ)
				if key.isPadSpace() {
					values[i] = strings.TrimRight(values[i].(string), " ")
				}
			}
			want, err := column.typ.Compare(ctx, values[0], values[1])
			require.NoError(t, err)
			require.Equal(t, want, bytes.Compare(keys[0], keys[1]), column.typ)
		})
	}
}
