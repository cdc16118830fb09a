package keycode_test

import (
	"bytes"
	"cmp"
	"flag"
	"testing"

	"pgregory.net/rapid"

	"github.com/meanwhiledb/meanwhile/storage/keycode"
)

var _ = flag.Set("rapid.seed", "1")

// holdsOrder checks that an encoding sorts as its values do whatever follows it, and reads back.
func holdsOrder[T cmp.Ordered](
	t *testing.T, values *rapid.Generator[T], encode func([]byte, T) []byte, decode func([]byte) (T, []byte, error),
) {
	t.Helper()
	rapid.Check(t, func(t *rapid.T) {
		a, b := values.Draw(t, "a"), values.Draw(t, "b")
		tail := rapid.SliceOf(rapid.Byte()).Draw(t, "tail")
		keyA, keyB := append(encode(nil, a), tail...), encode(nil, b)
		if a != b && bytes.Compare(keyA, keyB) != cmp.Compare(a, b) {
			t.Fatalf("%v and %v sort as %x and %x", a, b, keyA, keyB)
		}
		if decode == nil {
			return
		}
		if got, rest, err := decode(keyA); err != nil || got != a || !bytes.Equal(rest, tail) {
			t.Fatalf("%x reads as %v, %x, %v", keyA, got, rest, err)
		}
	})
}

func TestOrder(t *testing.T) {
	holdsOrder(t, rapid.Uint64(), keycode.AppendUint, keycode.Uint)
	holdsOrder(t, rapid.Int64(), keycode.AppendInt, keycode.Int)
	holdsOrder(t, rapid.Float64(), keycode.AppendFloat, nil)
	texts := rapid.Map(rapid.SliceOf(rapid.SampledFrom([]byte{0, 1, 2, 0xff})), func(b []byte) string { return string(b) })
	holdsOrder(t, texts, keycode.AppendBytes[string], func(key []byte) (string, []byte, error) {
		v, rest, err := keycode.Bytes(key)
		return string(v), rest, err
	})
}

func FuzzDecode(f *testing.F) {
	f.Add([]byte{0x82, 1, 0, 1})
	f.Fuzz(func(t *testing.T, key []byte) {
		if v, rest, err := keycode.Bytes(key); err == nil && !bytes.Equal(append(keycode.AppendBytes(nil, v), rest...), key) {
			t.Fatalf("%x reads as %x, which is written otherwise", key, v)
		}
		if _, rest, err := keycode.Int(key); err == nil && len(rest) >= len(key) {
			t.Fatalf("Int consumed nothing of %x", key)
		}
		if _, rest, err := keycode.Uint(key); err == nil && len(rest) >= len(key) {
			t.Fatalf("Uint consumed nothing of %x", key)
		}
	})
}
