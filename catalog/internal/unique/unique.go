// Package unique makes ids that no server has made before, without asking the store.
//
// An id is a time in microseconds, followed by random bits that mark the process.
//
// Invariants:
//
//  1. The ids of one process rise strictly. If the clock stands still or goes back, the time is counted on instead.
//  2. Two processes can make the same id only if they drew the same mark, which has a chance of 1 in 2^28.
package unique

import (
	"encoding/base32"
	"encoding/binary"
	"math/rand/v2"
	"sync/atomic"
	"time"
)

// Size is the length of an id in bytes. It has 52 bits of time, and then the 28 bits of the process's mark.
const Size = 10

var (
	// lastMicro is the time in the last id.
	lastMicro atomic.Int64
	// processMark is drawn once. If it were drawn for each id, two busy servers would sooner or later draw the same one
	// in the same microsecond.
	processMark = rand.Uint32()
	// alphabet is in ascending order, so the texts of ids sort as the ids do.
	alphabet = base32.NewEncoding("0123456789abcdefghjkmnpqrstvwxyz")
)

// ID returns bytes that sort after those of every earlier call in this process.
func ID() []byte {
	id := make([]byte, 0, Size)
	id = binary.BigEndian.AppendUint64(id, uint64(nextMicro())<<12|uint64(processMark>>20))
	return binary.BigEndian.AppendUint16(id, uint16(processMark))
}

// nextMicro returns the time in microseconds, or one more than its last result if that is greater.
func nextMicro() int64 {
	for {
		last := lastMicro.Load()
		next := max(time.Now().UnixMicro(), last+1)
		if lastMicro.CompareAndSwap(last, next) {
			return next
		}
	}
}

// Text returns a new id as 16 digits and lower-case letters.
func Text() string { return alphabet.EncodeToString(ID()) }
