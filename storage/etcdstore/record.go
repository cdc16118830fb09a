package etcdstore

import (
	"crypto/rand"
	"encoding/binary"
	"errors"
	"slices"

	"github.com/meanwhiledb/meanwhile/storage"
)

// commitID identifies one commit. Its random part distinguishes the proposals that compete for a version, and the
// commits of a store that was deleted and created again.
type commitID struct {
	version uint64
	random  [16]byte
}

const commitIDBytes = 8 + 16

func newCommitID(version uint64) commitID {
	id := commitID{version: version}
	rand.Read(id.random[:])
	return id
}

// String returns the ID as it is stored, which is not printable.
func (id commitID) String() string {
	return string(append(binary.BigEndian.AppendUint64(nil, id.version), id.random[:]...))
}

// parseCommitID reads the ID at the start of a stored value. It returns the zero ID if the value is too short.
func parseCommitID(from []byte) (_ commitID, rest []byte) {
	if len(from) < commitIDBytes {
		return commitID{}, nil
	}
	return commitID{binary.BigEndian.Uint64(from), [16]byte(from[8:])}, from[commitIDBytes:]
}

// record is an entry of the commit log. It is stored as its two IDs, the number of drops as a varint, the start and end
// of each drop, and the written keys. Keys are prefix-compressed: each is a varint for the number of bytes that it
// shares with the key before it, a varint for the number of bytes that follow, and those bytes.
type record struct {
	id, previous commitID
	// batch has no read sets. It has values only in the process that committed it.
	batch storage.Batch
	// revision is the etcd revision at which the commit was applied.
	revision int64
}

func (r record) encode() string {
	encoded := binary.AppendUvarint([]byte(r.id.String()+r.previous.String()), uint64(len(r.batch.Drops)))
	var last []byte
	appendKey := func(key []byte) {
		shared := 0
		for shared < min(len(key), len(last)) && key[shared] == last[shared] {
			shared++
		}
		encoded = binary.AppendUvarint(encoded, uint64(shared))
		encoded = binary.AppendUvarint(encoded, uint64(len(key)-shared))
		encoded = append(encoded, key[shared:]...)
		last = key
	}

	for _, drop := range r.batch.Drops {
		appendKey(drop.Start)
		appendKey(drop.End)
	}
	for _, write := range r.batch.Writes {
		appendKey(write.Key)
	}
	return string(encoded)
}

var errDamagedLog = errors.New(
	"the store's log in etcd is damaged: something other than Meanwhile has written under its prefix")

func decodeRecord(from []byte) (r record, err error) {
	r.id, from = parseCommitID(from)
	r.previous, from = parseCommitID(from)
	readNumber := func() uint64 {
		value, size := binary.Uvarint(from)
		if size <= 0 {
			err = errDamagedLog
		}
		from = from[max(size, 0):]
		return value
	}
	var last []byte
	readKey := func() []byte {
		shared := readNumber()
		suffix := readNumber()
		if shared > uint64(len(last)) || suffix > uint64(len(from)) {
			err = errDamagedLog
			return nil
		}
		last = slices.Concat(last[:shared], from[:suffix])
		from = from[suffix:]
		return last
	}

	for drops := readNumber(); drops > 0 && err == nil; drops-- {
		r.batch.Drops = append(r.batch.Drops, storage.Span{Start: readKey(), End: readKey()})
	}
	for len(from) > 0 && err == nil {
		r.batch.Writes = append(r.batch.Writes, storage.Write{Key: readKey()})
	}
	return r, err
}
