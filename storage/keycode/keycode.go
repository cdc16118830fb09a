// Package keycode encodes values so that their bytes sort as the values do. It is not part of
// Meanwhile's Go API.
//
// No encoding is a prefix of another of the same kind, so a key may join several.
//
//	uint     a byte with the count n of significant bytes, then those n bytes, big-endian
//	int      for v >= 0, 0x80+n and n bytes; for v < 0, 0x7f-n and the n low bytes, where n counts those of ^v
//	float    8 bytes: the IEEE bits with the sign flipped, or all flipped if negative
//	bytes    each 0x00 written as 0x00 0xff, then 0x00 0x01
package keycode

import (
	"encoding/binary"
	"errors"
	"math"
	"math/bits"
)

// ErrMalformed reports bytes that no encoder wrote.
var ErrMalformed = errors.New("malformed key")

// The first byte of an int is intZero plus its length, or for a negative one intMinusOne minus its length.
const (
	intZero     = 0x80
	intMinusOne = 0x7f
)

// byteCount returns the number of significant bytes of v.
func byteCount(v uint64) int { return (bits.Len64(v) + 7) / 8 }

// appendLowBytes appends the count lowest bytes of v, big-endian.
func appendLowBytes(key []byte, v uint64, count int) []byte {
	for shift := 8 * (count - 1); shift >= 0; shift -= 8 {
		key = append(key, byte(v>>shift))
	}
	return key
}

// AppendUint appends v to key.
func AppendUint(key []byte, v uint64) []byte {
	count := byteCount(v)
	return appendLowBytes(append(key, byte(count)), v, count)
}

// AppendInt appends v to key.
func AppendInt(key []byte, v int64) []byte {
	if v < 0 {
		count := byteCount(uint64(^v))
		return appendLowBytes(append(key, byte(intMinusOne-count)), uint64(v), count)
	}
	count := byteCount(uint64(v))
	return appendLowBytes(append(key, byte(intZero+count)), uint64(v), count)
}

// AppendFloat appends v to key. Positive and negative zero have the same encoding.
func AppendFloat(key []byte, v float64) []byte {
	if v < 0 {
		return binary.BigEndian.AppendUint64(key, ^math.Float64bits(v))
	}
	return binary.BigEndian.AppendUint64(key, math.Float64bits(v)|1<<63)
}

// AppendBytes appends v to key.
func AppendBytes[T string | []byte](key []byte, v T) []byte {
	for i := range len(v) {
		key = append(key, v[i])
		if v[i] == 0 {
			key = append(key, 0xff)
		}
	}
	return append(key, 0, 1)
}

// shiftIn skips the length byte of key, and shifts the next count bytes into the low end of v. It also returns the
// rest of the key.
func shiftIn(key []byte, v uint64, count int) (uint64, []byte, error) {
	if count > 8 || count >= len(key) {
		return 0, nil, ErrMalformed
	}
	for _, b := range key[1 : 1+count] {
		v = v<<8 | uint64(b)
	}
	return v, key[1+count:], nil
}

// Uint reads what AppendUint wrote at the start of key.
func Uint(key []byte) (v uint64, rest []byte, err error) {
	if len(key) == 0 {
		return 0, nil, ErrMalformed
	}
	return shiftIn(key, 0, int(key[0]))
}

// Int reads what AppendInt wrote at the start of key.
func Int(key []byte) (v int64, rest []byte, err error) {
	if len(key) == 0 {
		return 0, nil, ErrMalformed
	}
	fill, count := uint64(0), int(key[0])-intZero
	if count < 0 {
		fill, count = math.MaxUint64, intMinusOne-int(key[0])
	}
	raw, rest, err := shiftIn(key, fill, count)
	return int64(raw), rest, err
}

// Bytes reads what AppendBytes wrote at the start of key.
func Bytes(key []byte) (v, rest []byte, err error) {
	v = make([]byte, 0, len(key))
	for i := 0; i+1 < len(key); i++ {
		switch {
		case key[i] != 0:
			v = append(v, key[i])
		case key[i+1] == 0xff:
			v = append(v, 0)
			i++
		case key[i+1] == 1:
			return v, key[i+2:], nil
		default:
			return nil, nil, ErrMalformed
		}
	}
	return nil, nil, ErrMalformed
}
