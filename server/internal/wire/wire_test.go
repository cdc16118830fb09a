package wire

import (
	"bufio"
	"bytes"
	"io"
	"testing"
	"testing/iotest"

	"github.com/dolthub/vitess/go/mysql"
	"github.com/stretchr/testify/require"
)

func filtered(stream []byte) (*Filter, []byte, error) {
	f := &Filter{in: bufio.NewReader(iotest.HalfReader(bytes.NewReader(stream)))}
	passed, err := io.ReadAll(f)
	return f, passed, err
}

// FuzzFilter holds that any stream ends, and that two packets pass as they are, but for what the filter is for.
func FuzzFilter(f *testing.F) {
	f.Add([]byte("\x16SELECT ?"), []byte("\x17\x01\x00\x00\x00\x01\x01\x00\x00\x00"), uint8(0))
	f.Add([]byte("\x03SELECT 1"), []byte("\x16 part of a file"), uint8(1))
	f.Fuzz(func(t *testing.T, first, second []byte, sequence uint8) {
		if _, _, err := filtered(first); err != nil {
			require.ErrorIs(t, err, io.ErrUnexpectedEOF)
		}
		var sent, want []byte
		prepared := ""
		for i, payload := range [][]byte{first, second} {
			number := byte(i) * sequence
			sent = append(sent, packet(number, payload)...)
			switch payload = bytes.Clone(payload); {
			case number != 0 || len(payload) == 0:
			case payload[0] == mysql.ComPrepare:
				prepared, payload = string(payload[1:]), []byte("\x16SELECT 1")
			case payload[0] == mysql.ComStmtExecute && len(payload) > 5:
				payload[5] &= mysql.ParameterCountAvailable
			}
			want = append(want, packet(number, payload)...)
		}
		filter, passed, err := filtered(sent)
		require.NoError(t, err)
		require.Equal(t, want, passed)
		require.Equal(t, prepared, filter.Prepared())
	})
}
