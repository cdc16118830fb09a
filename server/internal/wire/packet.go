package wire

import (
	"bytes"
	"encoding/binary"

	"github.com/dolthub/vitess/go/mysql"

	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
)

// headerSize is the size of a packet's header: its length and its sequence number.
const headerSize = 4

// Packet frames a payload of less than 16 MB.
func Packet(sequence byte, payload []byte) []byte {
	return append(binary.LittleEndian.AppendUint32(nil, uint32(len(payload))|uint32(sequence)<<24), payload...)
}

// ErrorPayload encodes an error.
func ErrorPayload(e *mysql.SQLError) []byte {
	payload := binary.LittleEndian.AppendUint16([]byte{mysql.ErrPacket}, uint16(e.Num))
	return append(payload, "#"+e.State+e.Message...)
}

// OKPayload encodes the success of a statement that returns no rows.
func OKPayload(affectedRows, insertID uint64, status, warnings uint16) []byte {
	payload := []byte{mysql.OKPacket}
	for _, count := range []uint64{affectedRows, insertID} {
		if count < firstLengthMark {
			payload = append(payload, byte(count))
		} else {
			payload = binary.LittleEndian.AppendUint64(append(payload, eightByteLength), count)
		}
	}
	payload = binary.LittleEndian.AppendUint16(payload, status)
	return binary.LittleEndian.AppendUint16(payload, warnings)
}

// A length below firstLengthMark takes one byte. A greater one follows a mark that gives its size.
const (
	firstLengthMark = 0xfb
	twoByteLength   = 0xfc
	threeByteLength = 0xfd
	eightByteLength = 0xfe
)

var errMalformed = sqlerr.MalformedPacket.New("Malformed communication packet")

// decoder reads the fields of a payload. Past its end it gives zeros, and sets malformed.
type decoder struct {
	rest      []byte
	malformed bool
}

func (d *decoder) take(count uint64) []byte {
	if count > uint64(len(d.rest)) {
		d.malformed = true
		return nil
	}
	taken := d.rest[:count:count]
	d.rest = d.rest[count:]
	return taken
}

// unsigned reads an integer of up to eight bytes.
func (d *decoder) unsigned(size uint64) uint64 {
	var padded [8]byte
	copy(padded[:], d.take(size))
	return binary.LittleEndian.Uint64(padded[:])
}

// lengthEncoded reads a length, and then that many bytes.
func (d *decoder) lengthEncoded() []byte {
	length := d.unsigned(1)
	switch {
	case length == twoByteLength:
		length = d.unsigned(2)
	case length == threeByteLength:
		length = d.unsigned(3)
	case length == eightByteLength:
		length = d.unsigned(8)
	case length >= firstLengthMark:
		d.malformed = true
	}
	return d.take(length)
}

// nulTerminated reads a text that ends with a zero byte.
func (d *decoder) nulTerminated() string {
	text, rest, found := bytes.Cut(d.rest, []byte{0})
	d.rest = rest
	d.malformed = d.malformed || !found
	return string(text)
}
