package codec

import (
	"bytes"
	"encoding/binary"
	"slices"
)

// A stamp changes the bytes of a stored row and not its cells, so that other transactions see that the row was locked.
// It follows the cells: tagStamp, a nonce from the last exclusive lock, and perhaps one from the last shared lock.

// nonceSize is the length of each nonce in a stamp.
const nonceSize = 10

// Stamp returns a copy of a stored row whose stamp has a new exclusive nonce.
func Stamp(encoded, nonce []byte) []byte {
	return slices.Concat(encoded[:stampOffset(encoded)], []byte{tagStamp}, nonce)
}

// StampShared returns a copy of a stored row whose stamp has a new shared nonce, and the same exclusive one.
func StampShared(encoded, nonce []byte) []byte {
	cells, exclusive := splitStamp(encoded)
	return slices.Concat(cells, []byte{tagStamp}, exclusive[:], nonce)
}

// EqualButForSharedStamp reports whether two stored rows differ at most in their shared nonces.
func EqualButForSharedStamp(a, b []byte) bool {
	if a == nil || b == nil {
		return a == nil && b == nil
	}
	cellsA, exclusiveA := splitStamp(a)
	cellsB, exclusiveB := splitStamp(b)
	return exclusiveA == exclusiveB && bytes.Equal(cellsA, cellsB)
}

// splitStamp returns the cells of a stored row and its exclusive nonce, which is zero if it has none.
func splitStamp(encoded []byte) (cells []byte, exclusive [nonceSize]byte) {
	offset := stampOffset(encoded)
	if offset < len(encoded) {
		copy(exclusive[:], encoded[offset+1:])
	}
	return encoded[:offset], exclusive
}

// stampOffset returns where the cells of a stored row end. A damaged row is taken to have no stamp.
func stampOffset(encoded []byte) int {
	offset := 0
	for offset < len(encoded) && encoded[offset] != tagStamp {
		tag := encoded[offset]
		offset++
		if tag == tagNull {
			continue
		}
		number, size := binary.Uvarint(encoded[offset:])
		if size <= 0 || tag >= tagString && number > uint64(len(encoded)-offset-size) {
			return len(encoded)
		}
		offset += size
		if tag >= tagString {
			offset += int(number)
		}
	}
	return offset
}
