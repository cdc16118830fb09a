package integration

import (
	"bytes"
	"crypto/sha1"
	byteorder "encoding/binary"
	"io"
	"net"
	"slices"
	"strings"
	"testing"
	"time"

	protocol "github.com/dolthub/vitess/go/mysql"
	"github.com/stretchr/testify/require"
)

// rawClient speaks the protocol itself, for what the driver neither sends nor shows.
type rawClient struct {
	t        *testing.T
	socket   net.Conn
	sequence byte
	// greetingStatus and loginStatus are the flags of the server's first packet, and of the OK that ends the login.
	greetingStatus, loginStatus uint16
}

// rawLogin is what a handshake says. By default that is root, in utf8mb4.
type rawLogin struct {
	user, database string
	collation      byte
	capabilities   uint32
}

// rawAnswer is an error, an OK, or rows.
type rawAnswer struct {
	number           int
	message          string
	status, warnings uint16
	names            []string
	collations       []uint16
	// rows holds the payloads as they came.
	rows [][]byte
}

const (
	latin1Collation  = 8
	gbkCollation     = 28
	utf8mb3Collation = 33
	utf8mb4Collation = 45
	maxPayload       = 1<<24 - 1
)

func dialRaw(t *testing.T, address string, login rawLogin) *rawClient {
	t.Helper()
	c, answer := tryDialRaw(t, address, login)
	require.Zero(t, answer.number, answer.message)
	return c
}

func tryDialRaw(t *testing.T, address string, login rawLogin) (*rawClient, rawAnswer) {
	t.Helper()
	socket, err := new(net.Dialer).DialContext(t.Context(), "tcp", address)
	require.NoError(t, err)
	c := &rawClient{t: t, socket: socket}
	t.Cleanup(c.close)
	require.NoError(t, socket.SetDeadline(time.Now().Add(testTimeout)))

	_, greeting, _ := bytes.Cut(c.receive(), []byte{0})
	c.greetingStatus = byteorder.LittleEndian.Uint16(greeting[16:])
	offered := uint32(byteorder.LittleEndian.Uint16(greeting[13:]))
	capabilities := login.capabilities&offered | protocol.CapabilityClientProtocol41 |
		protocol.CapabilityClientConnectWithDB | protocol.CapabilityClientSecureConnection |
		protocol.CapabilityClientMultiStatements
	if login.user == "" {
		login.user = "root"
	}
	if login.collation == 0 {
		login.collation = utf8mb4Collation
	}
	c.send(slices.Concat(littleEndian(capabilities, uint32(0), login.collation), make([]byte, 23),
		[]byte(login.user+"\x00\x00"+login.database+"\x00")))
	answer := c.answer()
	c.loginStatus = answer.status
	return c, answer
}

func (i *instance) connectRaw(t *testing.T) *rawClient {
	t.Helper()
	return dialRaw(t, i.address(), rawLogin{database: "test"})
}

// close ignores errors, as the server may have gone first.
func (c *rawClient) close() { _ = c.socket.Close() }

func littleEndian(numbers ...any) (encoded []byte) {
	for _, number := range numbers {
		encoded, _ = byteorder.Append(encoded, byteorder.LittleEndian, number) // Each has a fixed size.
	}
	return encoded
}

// counted puts a length ahead of a value.
func counted[Value string | []byte](value Value) []byte {
	if len(value) < 0xfb {
		return append([]byte{byte(len(value))}, value...)
	}
	return append(littleEndian(uint8(0xfe), uint64(len(value))), value...)
}

// cutCounted takes a value of less than 64 kB from the start of a payload.
func cutCounted(payload []byte) (value string, rest []byte) {
	start, length := 1, int(payload[0])
	if length == 0xfc {
		start, length = 3, int(byteorder.LittleEndian.Uint16(payload[1:]))
	}
	return string(payload[start : start+length]), payload[start+length:]
}

func (c *rawClient) send(payload []byte) {
	c.t.Helper()
	for more := true; more; c.sequence++ {
		length := min(len(payload), maxPayload)
		packet := net.Buffers{littleEndian(uint32(length) | uint32(c.sequence)<<24), payload[:length]}
		_, err := packet.WriteTo(c.socket)
		require.NoError(c.t, err)
		payload, more = payload[length:], length == maxPayload
	}
}

func (c *rawClient) receive() []byte {
	c.t.Helper()
	var header [4]byte
	_, err := io.ReadFull(c.socket, header[:])
	require.NoError(c.t, err)
	require.Equal(c.t, c.sequence, header[3], "the packet's number")
	c.sequence++
	payload := make([]byte, byteorder.LittleEndian.Uint32(header[:])&maxPayload)
	_, err = io.ReadFull(c.socket, payload)
	require.NoError(c.t, err)
	return payload
}

// awaitClose waits for the server to end the connection, with nothing more to say.
func (c *rawClient) awaitClose() {
	c.t.Helper()
	_, err := c.socket.Read(make([]byte, 1))
	require.ErrorIs(c.t, err, io.EOF)
}

// command starts an exchange.
func (c *rawClient) command(kind byte, parts ...[]byte) {
	c.t.Helper()
	c.sequence = 0
	c.send(slices.Concat(append([][]byte{{kind}}, parts...)...))
}

func (c *rawClient) ask(kind byte, parts ...[]byte) rawAnswer {
	c.t.Helper()
	c.command(kind, parts...)
	return c.answer()
}

func refusalIn(payload []byte) rawAnswer {
	return rawAnswer{number: int(byteorder.LittleEndian.Uint16(payload[1:])), message: string(payload[9:])}
}

// answer reads one. Its counts of rows and columns must be below 251.
func (c *rawClient) answer() (answer rawAnswer) {
	c.t.Helper()
	switch first := c.receive(); first[0] {
	case protocol.ErrPacket:
		return refusalIn(first)
	case protocol.OKPacket:
		answer.status = byteorder.LittleEndian.Uint16(first[3:])
		answer.warnings = byteorder.LittleEndian.Uint16(first[5:])
		return answer
	}
	for definition := c.receive(); definition[0] != protocol.EOFPacket; definition = c.receive() {
		var name string
		for range 5 {
			name, definition = cutCounted(definition)
		}
		_, definition = cutCounted(definition)
		answer.names = append(answer.names, name)
		answer.collations = append(answer.collations, byteorder.LittleEndian.Uint16(definition[1:]))
	}
	for {
		switch row := c.receive(); row[0] {
		case protocol.ErrPacket:
			return refusalIn(row)
		case protocol.EOFPacket:
			answer.status = byteorder.LittleEndian.Uint16(row[3:])
			return answer
		default:
			answer.rows = append(answer.rows, row)
		}
	}
}

func (c *rawClient) query(statement string) rawAnswer {
	c.t.Helper()
	return c.ask(protocol.ComQuery, []byte(statement))
}

func (c *rawClient) must(statement string) rawAnswer {
	c.t.Helper()
	answer := c.query(statement)
	require.Zero(c.t, answer.number, "%q: %s", statement, answer.message)
	return answer
}

// one returns the cells of a query's only row, joined by |.
func (c *rawClient) mustRow(statement string) string {
	c.t.Helper()
	rows := c.must(statement).rows
	require.Len(c.t, rows, 1, statement)
	var cells []string
	for rest := rows[0]; len(rest) > 0; {
		cell := "NULL"
		if rest[0] == protocol.NullValue {
			rest = rest[1:]
		} else {
			cell, rest = cutCounted(rest)
		}
		cells = append(cells, cell)
	}
	return strings.Join(cells, "|")
}

// prepare returns the statement's id as commands spell it.
func (c *rawClient) prepare(statement string) (id []byte) {
	c.t.Helper()
	c.command(protocol.ComPrepare, []byte(statement))
	first := c.receive()
	require.EqualValues(c.t, protocol.OKPacket, first[0], "%s", first)
	for _, count := range [][]byte{first[7:9], first[5:7]} {
		for more := count[0]|count[1] != 0; more; {
			more = c.receive()[0] != protocol.EOFPacket
		}
	}
	return first[1:5]
}

// rawParameter is a type, with its flags, and an encoded value.
type rawParameter struct {
	typ   uint16
	value []byte
	null  bool
}

// execution encodes what follows the statement's id in a COM_STMT_EXECUTE.
func execution(cursor byte, sendTypes bool, parameters ...rawParameter) []byte {
	nulls := make([]byte, (len(parameters)+7)/8)
	types := littleEndian(sendTypes)
	var values []byte
	for i, parameter := range parameters {
		if parameter.null {
			nulls[i/8] |= 1 << (i % 8)
		}
		if sendTypes {
			types = byteorder.LittleEndian.AppendUint16(types, parameter.typ)
		}
		values = append(values, parameter.value...)
	}
	return slices.Concat(littleEndian(cursor, uint32(1)), nulls, types, values)
}

func (c *rawClient) execute(id []byte, parameters ...rawParameter) rawAnswer {
	c.t.Helper()
	return c.ask(protocol.ComStmtExecute, id, execution(protocol.NoCursor, true, parameters...))
}

func (c *rawClient) mustExecute(statement string, parameters ...rawParameter) rawAnswer {
	c.t.Helper()
	answer := c.execute(c.prepare(statement), parameters...)
	require.Zero(c.t, answer.number, "%.200s: %s", statement, answer.message)
	return answer
}

// changeUser answers the server's challenge by mysql_native_password.
func (c *rawClient) changeUser(login rawLogin, password string) rawAnswer {
	c.t.Helper()
	const comChangeUser = 0x11
	c.command(comChangeUser, []byte(login.user+"\x00\x00"+login.database+"\x00"), littleEndian(uint16(login.collation)))
	salt, challenged := bytes.CutPrefix(c.receive(), []byte("\xfemysql_native_password\x00"))
	require.True(c.t, challenged)
	c.send(protocol.ScrambleMysqlNativePassword(salt[:sha1.Size], []byte(password)))
	return c.answer()
}
