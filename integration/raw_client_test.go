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

// rawClient speaks the MySQL protocol itself, to test packets that go-sql-driver neither sends nor shows.
type rawClient struct {
	t      *testing.T
	socket net.Conn
	// sequence is the number of the next packet in the current exchange.
	sequence byte
	// greetingStatus and loginStatus are the flags of the server's first packet, and of the OK that ends the login.
	greetingStatus, loginStatus uint16
}

// rawLogin holds the client's side of a handshake. The zero value logs in as root, in utf8mb4.
type rawLogin struct {
	user, database string
	collation      byte
	capabilities   uint32
}

// rawAnswer is the server's response to a command: an error, an OK, or a result set.
type rawAnswer struct {
	// number and message describe the error. The number is 0 if there is none.
	number           int
	message          string
	status, warnings uint16
	// names and collations describe the columns.
	names      []string
	collations []uint16
	// rows holds the payload of each row, undecoded.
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

// tryDialRaw connects without a password, and returns the server's response to the login.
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
	answer := c.readAnswer()
	c.loginStatus = answer.status
	return c, answer
}

func (i *instance) connectRaw(t *testing.T) *rawClient {
	t.Helper()
	return dialRaw(t, i.address(), rawLogin{database: "test"})
}

// close ignores errors, because the server may have closed the connection first.
func (c *rawClient) close() { _ = c.socket.Close() }

// littleEndian encodes numbers, booleans and byte slices one after another, each in the size of its type.
func littleEndian(numbers ...any) (encoded []byte) {
	for _, number := range numbers {
		encoded, _ = byteorder.Append(encoded, byteorder.LittleEndian, number) // Each has a fixed size.
	}
	return encoded
}

// lengthEncoded returns a value as the protocol's length-encoded string.
func lengthEncoded[Value string | []byte](value Value) []byte {
	if len(value) < 0xfb {
		return append([]byte{byte(len(value))}, value...)
	}
	return append(littleEndian(uint8(0xfe), uint64(len(value))), value...)
}

// cutLengthEncoded takes a length-encoded string of less than 64 kB from the start of a payload.
func cutLengthEncoded(payload []byte) (value string, rest []byte) {
	start, length := 1, int(payload[0])
	if length == 0xfc {
		start, length = 3, int(byteorder.LittleEndian.Uint16(payload[1:]))
	}
	return string(payload[start : start+length]), payload[start+length:]
}

// send writes a payload in as many packets as it needs.
func (c *rawClient) send(payload []byte) {
	c.t.Helper()
	for more := true; more; c.sequence++ {
		length := min(len(payload), maxPayload)
		packet := net.Buffers{littleEndian(uint32(length) | uint32(c.sequence)<<24), payload[:length]}
		_, err := packet.WriteTo(c.socket)
		require.NoError(c.t, err)
		payload = payload[length:]
		more = length == maxPayload
	}
}

// receive reads one packet, checks its sequence number, and returns its payload.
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

// awaitClose requires that the server closes the connection without sending anything more.
func (c *rawClient) awaitClose() {
	c.t.Helper()
	_, err := c.socket.Read(make([]byte, 1))
	require.ErrorIs(c.t, err, io.EOF)
}

// command sends a command, and does not wait for a response.
func (c *rawClient) command(kind byte, parts ...[]byte) {
	c.t.Helper()
	c.sequence = 0
	c.send(slices.Concat(append([][]byte{{kind}}, parts...)...))
}

// ask sends a command and reads its response.
func (c *rawClient) ask(kind byte, parts ...[]byte) rawAnswer {
	c.t.Helper()
	c.command(kind, parts...)
	return c.readAnswer()
}

func decodeErrorPacket(payload []byte) rawAnswer {
	return rawAnswer{number: int(byteorder.LittleEndian.Uint16(payload[1:])), message: string(payload[9:])}
}

// readAnswer reads one response. It handles only counts of affected rows and of columns below 251.
func (c *rawClient) readAnswer() (answer rawAnswer) {
	c.t.Helper()
	switch first := c.receive(); first[0] {
	case protocol.ErrPacket:
		return decodeErrorPacket(first)
	case protocol.OKPacket:
		answer.status = byteorder.LittleEndian.Uint16(first[3:])
		answer.warnings = byteorder.LittleEndian.Uint16(first[5:])
		return answer
	}

	for definition := c.receive(); definition[0] != protocol.EOFPacket; definition = c.receive() {
		// The name comes after the catalog, the database, the table and the original table.
		var name string
		for range 5 {
			name, definition = cutLengthEncoded(definition)
		}
		_, definition = cutLengthEncoded(definition) // Skip the original name.
		answer.names = append(answer.names, name)
		answer.collations = append(answer.collations, byteorder.LittleEndian.Uint16(definition[1:]))
	}

	for {
		switch row := c.receive(); row[0] {
		case protocol.ErrPacket:
			return decodeErrorPacket(row)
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

// mustRow returns the cells of a query's only row, joined by |.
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
			cell, rest = cutLengthEncoded(rest)
		}
		cells = append(cells, cell)
	}
	return strings.Join(cells, "|")
}

// prepare prepares a statement, and returns its id as commands encode it.
func (c *rawClient) prepare(statement string) (id []byte) {
	c.t.Helper()
	c.command(protocol.ComPrepare, []byte(statement))
	first := c.receive()
	require.EqualValues(c.t, protocol.OKPacket, first[0], "%s", first)

	// Skip the definitions of the parameters and then of the columns. Each list that is not empty ends with an EOF.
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

// executePayload encodes the part of a COM_STMT_EXECUTE that follows the statement's id.
func executePayload(cursor byte, sendTypes bool, parameters ...rawParameter) []byte {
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
	return c.ask(protocol.ComStmtExecute, id, executePayload(protocol.NoCursor, true, parameters...))
}

func (c *rawClient) mustExecute(statement string, parameters ...rawParameter) rawAnswer {
	c.t.Helper()
	answer := c.execute(c.prepare(statement), parameters...)
	require.Zero(c.t, answer.number, "%.200s: %s", statement, answer.message)
	return answer
}

// changeUser sends COM_CHANGE_USER, and answers the server's challenge by mysql_native_password.
func (c *rawClient) changeUser(login rawLogin, password string) rawAnswer {
	c.t.Helper()
	const comChangeUser = 0x11
	c.command(comChangeUser, []byte(login.user+"\x00\x00"+login.database+"\x00"), littleEndian(uint16(login.collation)))
	salt, challenged := bytes.CutPrefix(c.receive(), []byte("\xfemysql_native_password\x00"))
	require.True(c.t, challenged)
	c.send(protocol.ScrambleMysqlNativePassword(salt[:sha1.Size], []byte(password)))
	return c.readAnswer()
}
