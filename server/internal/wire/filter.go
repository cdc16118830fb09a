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

// Events receives what vitess does not report to its handler.
type Events interface {
	// CommandWithoutReply is called for each command to which the protocol has no reply.
	CommandWithoutReply(Command)
	// Disconnected is called, from any goroutine, if the client disconnects while its statement runs.
	Disconnected()
}

// Filter sits between a vitess connection and its socket. Only Tick may be called from another goroutine.
type Filter struct {
	net.Conn
	socket *Socket
	in     *bufio.Reader
	// sequence is vitess's number of the next packet in either direction. It is zero between commands.
	sequence *uint8
	events   Events
	timeouts Timeouts
	watcher  disconnectWatcher

	// Read returns the bytes in pending first, and then the next passThrough bytes from the client.
	pending     []byte
	passThrough int
	// commandBytes is the size of the current command so far.
	commandBytes int
	// intercepted is the command for which vitess was given a placeholder.
	intercepted *Command
	// ended is set once no further command may be read.
	ended bool

	// replacement is the payload that takes the place of the next packet written.
	replacement []byte
	// heldReply, unless nil, collects the reply to COM_STMT_PREPARE, which vitess writes in many small pieces.
	heldReply []byte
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
	f.watcher = disconnectWatcher{socket: socket, in: f.in, onDisconnect: events.Disconnected}
	*reader = bufio.NewReader(f)
	c.Conn = f
	c.PrepareData[PlaceholderStatement] = new(mysql.PrepareData)
	return f, nil
}

// privateField returns a pointer to an unexported field of a vitess connection.
func privateField[T any](c *mysql.Conn, name string) (*T, error) {
	field := reflect.ValueOf(c).Elem().FieldByName(name)
	if !field.IsValid() || field.Type() != reflect.TypeFor[T]() {
		return nil, fmt.Errorf("a connection of this version of vitess has no %s", name)
	}
	return (*T)(field.Addr().UnsafePointer()), nil
}

// TakeCommand returns the intercepted command that vitess is serving a placeholder for, or nil if there is none.
func (f *Filter) TakeCommand() *Command {
	command := f.intercepted
	f.intercepted = nil
	return command
}

// SetTimeouts bounds the waits that follow.
func (f *Filter) SetTimeouts(timeouts Timeouts) {
	f.timeouts = timeouts
	f.socket.writes.setLimit(timeouts.Write)
}

// BeginStatement starts to watch for the client to disconnect.
func (f *Filter) BeginStatement() { f.watcher.arm() }

// EndStatement stops watching. It must be called before vitess reads again.
func (f *Filter) EndStatement() { f.watcher.disarm() }

// Tick must be called at intervals. A disconnect is noticed within two intervals.
func (f *Filter) Tick() { f.watcher.tick() }

// EndAfterReply makes vitess close the connection when it has answered the current command.
func (f *Filter) EndAfterReply() { f.ended = true }

// Read implements [net.Conn]. It never reads past the end of a packet.
func (f *Filter) Read(into []byte) (n int, err error) {
	for len(f.pending) == 0 && f.passThrough == 0 {
		if err := f.nextPacket(); err != nil {
			return 0, err
		}
	}
	if len(f.pending) > 0 {
		n = copy(into, f.pending)
		f.pending = f.pending[n:]
		return n, nil
	}
	n, err = f.in.Read(into[:min(len(into), f.passThrough)])
	f.passThrough -= n
	return n, err
}

// nextPacket looks at the next packet from the client, and either intercepts it or lets it pass through.
func (f *Filter) nextPacket() error {
	if err := f.flushHeldReply(); err != nil {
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
		if placeholder, intercepts := placeholders[kind]; intercepts {
			return f.intercept(kind, placeholder)
		}
	}

	f.passThrough = headerSize + length
	return f.enforceSizeLimit(length, sequence)
}

// awaitCommand waits for the first byte of a command, under the idle timeout.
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

// enforceSizeLimit adds a packet to the size of its command. If that exceeds the limit, it discards the rest of the
// command before it sends the error, because a client reads nothing until it has finished writing.
func (f *Filter) enforceSizeLimit(length int, sequence byte) (err error) {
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
		length, sequence, err = f.peekHeader()
		if err != nil {
			return err
		}
	}
}

// intercept reads a whole command, and queues its placeholder for vitess.
func (f *Filter) intercept(kind byte, placeholder []byte) error {
	message, err := f.readMessage()
	if err != nil {
		return err
	}
	command := Command{Kind: kind, Body: message[min(len(message), 1):]}
	if placeholder == nil {
		*f.sequence = 0
		f.events.CommandWithoutReply(command)
		return nil
	}

	// The placeholder takes the sequence number of the command's last packet, so that the reply continues from it.
	*f.sequence--
	f.pending = Packet(*f.sequence, placeholder)
	f.intercepted = &command
	if kind == mysql.ComPrepare {
		f.heldReply = []byte{}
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
	if err := f.enforceSizeLimit(length, sequence); err != nil {
		return 0, err
	}
	*f.sequence++
	_, err = f.in.Discard(headerSize)
	return length, err
}

// send writes a packet of the current exchange. The caller must first flush vitess's buffer.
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
	case f.heldReply != nil:
		f.heldReply = append(f.heldReply, data...)
		return len(data), nil
	case f.replacement != nil:
		_, err := f.Conn.Write(Packet(data[headerSize-1], f.replacement))
		f.replacement = nil
		return len(data), err
	}
	return f.Conn.Write(data)
}

func (f *Filter) flushHeldReply() (err error) {
	if len(f.heldReply) > 0 {
		_, err = f.Conn.Write(f.heldReply)
	}
	f.heldReply = nil
	return err
}
