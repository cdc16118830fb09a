package storage

import (
	"testing"

	"github.com/stretchr/testify/require"
)

// FuzzChunk checks that a chunk is either refused, or decodes to writes that form a valid batch.
func FuzzChunk(f *testing.F) {
	f.Add([]byte("\x01\x01a\x00\x02ab\x01c"))
	f.Fuzz(func(t *testing.T, chunk []byte) {
		writes, err := decodeChunk(chunk)
		if err != nil {
			require.ErrorIs(t, err, ErrBadChunk)
			return
		}
		var contents Buffer
		for _, write := range writes {
			require.NotNil(t, write.Value, "a copy holds no deletion")
			contents.Set(write.Key, write.Value)
		}
		require.Equal(t, writes, contents.Writes(), "keys are in order, and each is there once")
	})
}
