package recordfile

import (
	"bytes"
	"encoding/binary"
	"hash/crc32"
)

const (
	// A disk writes a sector whole or not at all.
	sectorBytes = 512
	// So few bytes of an unwritten sector may by chance lie within one bit of what was to be written.
	coincidenceBytes = 8
)

// judgeTail returns a [DamageError] unless the bad chunk at the reader's place can be the end of the file.
func (r *reader) judgeTail(soundBytes int64) error {
	if r.atTrailer() {
		return nil
	}
	if at, size, found := r.findFlippedBit(); found && r.wasWritten(at, size) {
		return DamageError{soundBytes}
	}
	for {
		r.advance(1)
		if more, err := r.skipPadding(); !more || err != nil {
			return err
		}
		if later, sound := r.parse(r.rest); sound && later.first {
			return DamageError{soundBytes}
		}
	}
}

// atTrailer recognises the end of a closed log: an empty chunk without a checksum, and with the next log's number.
func (r *reader) atTrailer() bool {
	const wholeRecordOfLog = 5
	trailer := binary.LittleEndian.AppendUint32([]byte{typeAt: wholeRecordOfLog}, r.logNumber+1)
	return r.logNumber != 0 && bytes.HasPrefix(r.rest, trailer)
}

// findFlippedBit looks for one bit whose change makes the chunk sound. It returns its byte, and the chunk's size.
func (r *reader) findFlippedBit() (at, size int, found bool) {
	data := bytes.Clone(r.rest)
	for bit := range 8 * min(len(data), logNumberEnd) {
		data[bit/8] ^= 1 << (bit % 8)
		if mended, sound := r.parse(data); sound {
			return bit / 8, mended.size, true
		}
		data[bit/8] ^= 1 << (bit % 8)
	}
	framed, plausible := r.frame(data)
	if !plausible {
		return 0, 0, false
	}
	// A CRC is linear. The last bit changes it by the polynomial, and each earlier bit by one more step of the division.
	wanted, change := syndrome(data[:framed.size]), uint32(crc32.Castagnoli)
	for bit := 8*framed.size - 1; bit >= 8*typeAt; bit-- {
		if change == wanted {
			return bit / 8, framed.size, true
		}
		change = change>>1 ^ (change&1)*crc32.Castagnoli
	}
	return 0, 0, false
}

// wasWritten reports whether the sector that holds one byte of an almost sound chunk must have reached the disk.
func (r *reader) wasWritten(at, size int) bool {
	start := at - int((r.offset+int64(at))%sectorBytes)
	inSector := r.rest[max(start, 0):min(start+sectorBytes, size)]
	return len(inSector) >= coincidenceBytes && !allZero(inSector)
}
