package recordfile

import (
	"bytes"
	"encoding/binary"
	"hash/crc32"
)

const (
	// A disk writes a sector whole or not at all.
	sectorBytes = 512
	// If a chunk has fewer bytes than this in a sector, an unwritten sector may by chance differ from them in one bit.
	minConclusiveBytes = 8
)

// classifyBadChunk returns nil if the bad chunk at the reader's position can be the end of the file, and otherwise a
// [DamageError].
func (r *reader) classifyBadChunk(validBytes int64) error {
	if r.atTrailer() {
		return nil
	}
	if at, size, found := r.findFlippedBit(); found && r.wasWritten(at, size) {
		return DamageError{validBytes}
	}

	// Search the rest of the file for the start of a valid record.
	for {
		r.advance(1)
		if more, err := r.skipPadding(); !more || err != nil {
			return err
		}
		if later, valid := r.parse(r.rest); valid && later.first {
			return DamageError{validBytes}
		}
	}
}

// atTrailer reports whether the reader is at the end marker of a closed log. That is an empty chunk with no checksum
// and with the next log's number.
func (r *reader) atTrailer() bool {
	const wholeRecordOfLog = 5
	trailer := binary.LittleEndian.AppendUint32([]byte{typeAt: wholeRecordOfLog}, r.logNumber+1)
	return r.logNumber != 0 && bytes.HasPrefix(r.rest, trailer)
}

// findFlippedBit looks for one bit whose flipping makes the chunk valid. It returns the offset of that bit's byte, and
// the chunk's size.
func (r *reader) findFlippedBit() (at, size int, found bool) {
	// A bit of the header may change the chunk's size, so each of those is tried.
	data := bytes.Clone(r.rest)
	for bit := range 8 * min(len(data), logNumberEnd) {
		data[bit/8] ^= 1 << (bit % 8)
		if restored, valid := r.parse(data); valid {
			return bit / 8, restored.size, true
		}
		data[bit/8] ^= 1 << (bit % 8)
	}

	framed, plausible := r.parseHeader(data)
	if !plausible {
		return 0, 0, false
	}
	// The other bits need no trial, because a CRC is linear. Flipping the last bit changes it by the polynomial, and
	// flipping each earlier bit changes it by one more step of the polynomial division.
	wanted, change := checksumDifference(data[:framed.size]), uint32(crc32.Castagnoli)
	for bit := 8*framed.size - 1; bit >= 8*typeAt; bit-- {
		if change == wanted {
			return bit / 8, framed.size, true
		}
		change = change>>1 ^ (change&1)*crc32.Castagnoli
	}
	return 0, 0, false
}

// wasWritten reports whether the sector that holds byte at of a chunk must have reached the disk. If so, a wrong bit
// there is corruption, and not the trace of a crash.
func (r *reader) wasWritten(at, size int) bool {
	start := at - int((r.offset+int64(at))%sectorBytes)
	inSector := r.rest[max(start, 0):min(start+sectorBytes, size)]
	return len(inSector) >= minConclusiveBytes && !allZero(inSector)
}
