// Package wire mends, from outside, what vitess's connection does not let a handler do.
//
// Inbound, it keeps from vitess the commands that vitess gets wrong, and passes on a harmless stand-in for each, so
// that the handler is called and can take the real one. It also bounds a command's size and the waits for a client,
// and notices a client that has gone. Outbound, it lets the handler replace the packet that ends an answer.
package wire

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"net"
	"reflect"
	"slices"

	"github.com/dolthub/vitess/go/mysql"

	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
)

// MaxCommandBytes bounds a statement with its parameters.
const MaxCommandBytes = 64 << 20

// Events is told of what vitess's handler never hears of.
type Events interface {
	// Unanswered gets each command to which the protocol has no answer.
	Unanswered(Command)
	// Gone is called, from any goroutine, if the client leaves while its statement runs.
	Gone()
}

// Filter sits between a vitess connection and its socket. Only Tick may be called from another goroutine.
type Filter struct {
	net.Conn
	socket *Socket
	in     *bufio.Reader
	// sequence is vitess's number of the next packet in either direction. It is zero between commands.
	sequence  *uint8
	events    Events
	timeouts  Timeouts
	departure departureWatch

	// pending is handed out first, and then passing bytes of in.
	pending []byte
	passing int
	// commandBytes counts the packets of the current command.
	commandBytes int
	// kept is the command for which vitess has got a stand-in.
	kept *Command
	// ended is set once no further command may be read.
	ended bool

	// replacement is the payload that takes the place of the next packet written.
	replacement []byte
	// held, unless nil, collects an answer that vitess would write in a great many pieces.
	held []byte
}

// Install puts a filter under a connection whose handshake is over.
func Install(c *mysql.Conn, socket *Socket, events Events) (*Filter, error) {
	reader, err := privateField[*bufio.Reader](c, "bufferedReader")
	if err != nil {
		return nil, err
	}
	sequence, err := privateField[uint8](c, "sequence")
	if err != nil {
		return nil, err
	}
	socket.loggedIn = true
	f := &Filter{Conn: c.Conn, socket: socket, in: *reader, sequence: sequence, events: events}
	f.departure = departureWatch{socket: socket, in: f.in, onGone: events.Gone}
	*reader = bufio.NewReader(f)
	c.Conn = f
	c.PrepareData[StandInStatement] = new(mysql.PrepareData)
	return f, nil
}

func privateField[T any](c *mysql.Conn, name string) (*T, error) {
	field := reflect.ValueOf(c).Elem().FieldByName(name)
	if !field.IsValid() || field.Type() != reflect.TypeFor[T]() {
		return nil, fmt.Errorf("a connection of this version of vitess has no %s", name)
	}
	return (*T)(field.Addr().UnsafePointer()), nil
}

// TakeCommand returns the command for which vitess is serving a stand-in, or nil if it is serving the client's own.
func (f *Filter) TakeCommand() *Command {
	command := f.kept
	f.kept = nil
	return command
}

// SetTimeouts bounds the waits that follow.
func (f *Filter) SetTimeouts(timeouts Timeouts) {
	f.timeouts = timeouts
	f.socket.writes.setLimit(timeouts.Write)
}

// BeginStatement starts to look out for the client's departure.
func (f *Filter) BeginStatement() { f.departure.arm() }

// EndStatement must be called before vitess reads again.
func (f *Filter) EndStatement() { f.departure.disarm() }

// Tick must be called at intervals. A departure is noticed within two of them.
func (f *Filter) Tick() { f.departure.tick() }

// EndAfterReply makes vitess close the connection when it has answered the current command.
func (f *Filter) EndAfterReply() { f.ended = true }

// Read never goes past the end of a packet.
func (f *Filter) Read(into []byte) (n int, err error) {
	for len(f.pending) == 0 && f.passing == 0 {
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
	if err := f.releaseHeld(); err != nil {
		return err
	}
	if f.ended {
		return io.EOF
	}
	startsCommand := *f.sequence == 0
	if startsCommand {
		if err := f.awaitCommand(); err != nil {
			return err
		}
	}
	length, sequence, err := f.peekHeader()
	if err != nil {
		return err
	}
	if startsCommand && sequence == 0 {
		start, err := f.in.Peek(headerSize + min(length, 1))
		if err != nil {
			return err
		}
		var kind byte
		if length > 0 {
			kind = start[headerSize]
		}
		if standIn, keeps := standIns[kind]; keeps {
			return f.keepCommand(kind, standIn)
		}
	}
	f.passing = headerSize + length
	return f.count(length, sequence)
}

func (f *Filter) awaitCommand() error {
	f.commandBytes = 0
	f.socket.reads.setLimit(f.timeouts.Idle)
	_, err := f.in.Peek(1)
	f.socket.reads.setLimit(f.timeouts.Read)
	return err
}

func (f *Filter) peekHeader() (length int, sequence byte, err error) {
	header, err := f.in.Peek(headerSize)
	if err != nil {
		return 0, 0, err
	}
	return int(binary.LittleEndian.Uint32(header) & mysql.MaxPacketSize), header[3], nil
}

var errTooLarge = sqlerr.PacketTooLarge.New(
	"Got a packet bigger than 'max_allowed_packet' bytes: the limit is %d", MaxCommandBytes)

// count adds a packet to its command. Past the limit it skips the command, so that the client gets to read the refusal.
func (f *Filter) count(length int, sequence byte) (err error) {
	f.commandBytes += length
	if f.commandBytes <= MaxCommandBytes {
		return nil
	}
	for {
		if _, err := f.in.Discard(headerSize + length); err != nil {
			return err
		}
		if length < mysql.MaxPacketSize {
			_, err := f.Conn.Write(Packet(sequence+1, ErrorPayload(errTooLarge)))
			return errors.Join(errTooLarge, err)
		}
		if length, sequence, err = f.peekHeader(); err != nil {
			return err
		}
	}
}

func (f *Filter) keepCommand(kind byte, standIn []byte) error {
	message, err := f.readMessage()
	if err != nil {
		return err
	}
	command := Command{Kind: kind, Body: message[min(len(message), 1):]}
	if standIn == nil {
		*f.sequence = 0
		f.events.Unanswered(command)
		return nil
	}
	// The stand-in takes the number of the command's last packet, from which the answer must count on.
	*f.sequence--
	f.pending = Packet(*f.sequence, standIn)
	f.kept = &command
	if kind == mysql.ComPrepare {
		f.held = []byte{}
	}
	return nil
}

// readMessage joins the packets of one message.
func (f *Filter) readMessage() (message []byte, err error) {
	for {
		length, err := f.acceptHeader()
		if err != nil {
			return nil, err
		}
		start := len(message)
		message = slices.Grow(message, length)[:start+length]
		if _, err := io.ReadFull(f.in, message[start:]); err != nil {
			return nil, err
		}
		if length < mysql.MaxPacketSize {
			return message, nil
		}
	}
}

// acceptHeader consumes the header of a packet that vitess will not see.
func (f *Filter) acceptHeader() (length int, err error) {
	length, sequence, err := f.peekHeader()
	if err != nil {
		return 0, err
	}
	if sequence != *f.sequence {
		return 0, errors.New("packets are out of order")
	}
	if err := f.count(length, sequence); err != nil {
		return 0, err
	}
	*f.sequence++
	_, err = f.in.Discard(headerSize)
	return length, err
}

// send writes a packet of the current exchange. What vitess has buffered must have been flushed.
func (f *Filter) send(payload []byte) error {
	_, err := f.Conn.Write(Packet(*f.sequence, payload))
	*f.sequence++
	return err
}

// Challenge asks the client to prove its password by some method, and returns the proof.
func (f *Filter) Challenge(method mysql.AuthMethodDescription, salt []byte) ([]byte, error) {
	request := slices.Concat([]byte{mysql.AuthSwitchRequestPacket}, []byte(method), []byte{0}, salt)
	if err := f.send(request); err != nil {
		return nil, err
	}
	return f.readMessage()
}

// Replace gives the next packet that vitess writes another payload. Earlier packets must have been flushed.
func (f *Filter) Replace(payload []byte) { f.replacement = payload }

// Write implements [net.Conn].
func (f *Filter) Write(data []byte) (int, error) {
	switch {
	case f.held != nil:
		f.held = append(f.held, data...)
		return len(data), nil
	case f.replacement != nil:
		_, err := f.Conn.Write(Packet(data[headerSize-1], f.replacement))
		f.replacement = nil
		return len(data), err
	}
	return f.Conn.Write(data)
}

func (f *Filter) releaseHeld() (err error) {
	if len(f.held) > 0 {
		_, err = f.Conn.Write(f.held)
	}
	f.held = nil
	return err
}
