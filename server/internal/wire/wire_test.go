package wire

import (
	"bufio"
	"bytes"
	"io"
	"testing"
	"testing/iotest"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/vitess/go/mysql"
	"github.com/stretchr/testify/require"
)

type recordedEvents struct{ withoutReply []Command }

func (r *recordedEvents) CommandWithoutReply(command Command) {
	r.withoutReply = append(r.withoutReply, command)
}
func (*recordedEvents) Disconnected() {}

func filterOver(stream []byte, events Events) *Filter {
	in := bufio.NewReader(iotest.HalfReader(bytes.NewReader(stream)))
	return &Filter{socket: new(Socket), in: in, sequence: new(uint8), events: events}
}

// FuzzFilter checks that a command reaches either vitess or the handler, and unchanged.
func FuzzFilter(f *testing.F) {
	for _, seed := range []string{"", "\x03SELECT 1", "\x16SELECT ?", "\x17\x01\x00\x00\x00\x01", "\x18\x01"} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, payload []byte) {
		events := new(recordedEvents)
		filter := filterOver(Packet(0, payload), events)
		passed, err := io.ReadAll(filter)
		require.NoError(t, err)

		sent := Command{}
		if len(payload) > 0 {
			sent = Command{Kind: payload[0], Body: payload[1:]}
		}
		switch placeholder, intercepted := placeholders[sent.Kind]; {
		case !intercepted:
			require.Equal(t, Packet(0, payload), passed)
			require.Nil(t, filter.TakeCommand())
		case placeholder == nil:
			require.Empty(t, passed)
			require.Equal(t, []Command{sent}, events.withoutReply)
		default:
			require.Equal(t, Packet(0, placeholder), passed)
			require.Equal(t, &sent, filter.TakeCommand())
		}
	})
}

// FuzzParameters checks that any execution either fails with a SQL error number, or binds every parameter.
func FuzzParameters(f *testing.F) {
	const start = "\x00\x01\x00\x00\x00\x00\x01"
	f.Add(uint8(1), []byte("\x00\x00piece"), []byte(start+"\xfe\x00"))
	f.Add(uint8(2), []byte("\x01\x00"), []byte(start+"\xf6\x00\xfc\x00\x041e-3"))
	f.Add(uint8(2), []byte("\x01\x00"), []byte(start+"\x0c\x00\xfc\x00\x04\xea\x07\x01\x03"))
	f.Fuzz(func(t *testing.T, count uint8, piece, execution []byte) {
		parameters := Parameters{Count: int(count)}
		parameters.AddLongData(piece, MaxCommandBytes)
		bindings, err := parameters.Bind(execution, sql.CharacterSet_latin1)
		require.Zero(t, parameters.LongBytes())
		if err != nil {
			require.IsType(t, new(mysql.SQLError), err)
			return
		}
		require.Len(t, bindings, int(count))
	})
}
