// Package wire mends, from outside, what vitess's connection does not let a handler do.
//
// Inbound, it keeps the text of each prepared statement from the stock grammar, turns server-side cursors
// off, and bounds a command's size. Outbound, it lets a result that has begun end in an error.
package wire

import (
	"bufio"
	"encoding/binary"
	"errors"
	"io"
	"net"
	"reflect"
	"sync/atomic"

	"github.com/dolthub/vitess/go/mysql"

	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
)

// MaxCommandBytes bounds a statement with its parameters.
const MaxCommandBytes = 64 << 20

const headerSize = 4

// Filter sits between a vitess connection and its socket.
type Filter struct {
	net.Conn
	in *bufio.Reader
	// pending is handed out first, and then passing bytes of in.
	pending []byte
	passing int
	// commandBytes counts the packets of the current command.
	commandBytes int
	prepared     string
	// Busy is set while a statement runs. Packets are then the contents of a file, not commands.
	Busy atomic.Bool
	// failure replaces the next packet written.
	failure *mysql.SQLError
	// ended is set once no further command may be read.
	ended bool
}

// Install puts a filter under a connection whose handshake is over.
func Install(c *mysql.Conn) (*Filter, error) {
	field := reflect.ValueOf(c).Elem().FieldByName("bufferedReader")
	if !field.IsValid() || field.Type() != reflect.TypeFor[*bufio.Reader]() || field.IsNil() {
		return nil, errors.New("this version of vitess has no buffered reader to filter")
	}
	reader := (**bufio.Reader)(field.Addr().UnsafePointer())
	f := &Filter{Conn: c.Conn, in: *reader}
	*reader, c.Conn = bufio.NewReader(f), f
	return f, nil
}

// Prepared returns the text of the statement that vitess is preparing.
func (f *Filter) Prepared() string { return f.prepared }

// EndAfterReply makes vitess close the connection when it has answered the current command.
func (f *Filter) EndAfterReply() { f.ended = true }

// Read never goes past the end of a packet.
func (f *Filter) Read(into []byte) (n int, err error) {
	if f.ended {
		return 0, io.EOF
	}
	if len(f.pending) == 0 && f.passing == 0 {
		if err := f.nextPacket(); err != nil {
			return 0, err
		}
	}
	if len(f.pending) > 0 {
		n = copy(into, f.pending)
		f.pending = f.pending[n:]
		return n, nil
	}
	n, err = f.in.Read(into[:min(len(into), f.passing)])
	f.passing -= n
	return n, err
}

func (f *Filter) nextPacket() error {
	length, sequence, err := f.peekHeader()
	if err != nil {
		return err
	}
	if f.passing = headerSize + length; f.Busy.Load() {
		return nil
	} else if sequence != 0 || length == 0 {
		return f.count(length, sequence)
	}
	f.commandBytes = length
	const cursorFlags = headerSize + 5
	start, err := f.in.Peek(min(f.passing, cursorFlags+1))
	switch {
	case err != nil:
		return err
	case start[headerSize] == mysql.ComPrepare:
		return f.keepPrepared()
	case start[headerSize] == mysql.ComStmtExecute && len(start) > cursorFlags:
		// vitess would run the statement in another goroutine, and lose its error. Clients fall back on a plain result.
		start[cursorFlags] &= mysql.ParameterCountAvailable
	}
	return nil
}

func (f *Filter) peekHeader() (length int, sequence byte, err error) {
	header, err := f.in.Peek(headerSize)
	if err != nil {
		return 0, 0, err
	}
	return int(binary.LittleEndian.Uint32(header) & mysql.MaxPacketSize), header[3], nil
}

var errTooLarge = sqlerr.PacketTooLarge.New("Got a packet bigger than 'max_allowed_packet' bytes: the limit is %d", MaxCommandBytes)

// count adds a packet to its command. Past the limit it skips the command, so that the client gets to read the refusal.
func (f *Filter) count(length int, sequence byte) (err error) {
	if f.commandBytes += length; f.commandBytes <= MaxCommandBytes {
		return nil
	}
	for err == nil {
		if _, err = f.in.Discard(headerSize + length); err == nil && length < mysql.MaxPacketSize {
			_, err = f.Conn.Write(ErrorPacket(sequence+1, errTooLarge))
			return errors.Join(errTooLarge, err)
		} else if err == nil {
			length, sequence, err = f.peekHeader()
		}
	}
	return err
}

// keepPrepared passes on a harmless statement in place of the client's.
func (f *Filter) keepPrepared() error {
	command := make([]byte, f.passing)
	if _, err := io.ReadFull(f.in, command); err != nil {
		return err
	} else if len(command) == headerSize+mysql.MaxPacketSize {
		f.commandBytes = MaxCommandBytes + 1
		length, sequence, err := f.peekHeader()
		if err != nil {
			return err
		}
		return f.count(length, sequence)
	}
	f.prepared, f.passing = string(command[headerSize+1:]), 0
	f.pending = packet(0, append([]byte{mysql.ComPrepare}, "SELECT 1"...))
	return nil
}

// Fail turns the packet with which vitess ends a result into an error. Earlier packets must have been flushed.
func (f *Filter) Fail(with *mysql.SQLError) { f.failure = with }

func (f *Filter) Write(data []byte) (int, error) {
	if f.failure == nil {
		return f.Conn.Write(data)
	}
	failure := f.failure
	f.failure = nil
	_, err := f.Conn.Write(ErrorPacket(data[3], failure))
	return len(data), err
}

func packet(sequence byte, payload []byte) []byte {
	return append(binary.LittleEndian.AppendUint32(nil, uint32(len(payload))|uint32(sequence)<<24), payload...)
}

// ErrorPacket encodes an error.
func ErrorPacket(sequence byte, e *mysql.SQLError) []byte {
	payload := binary.LittleEndian.AppendUint16([]byte{mysql.ErrPacket}, uint16(e.Num))
	return packet(sequence, append(payload, "#"+e.State+e.Message...))
}
