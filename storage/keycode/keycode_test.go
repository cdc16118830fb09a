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

// checkEncoding checks that encoded values sort as the values do, whatever bytes follow them, and that they decode.
func checkEncoding[T cmp.Ordered](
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
	checkEncoding(t, rapid.Uint64(), keycode.AppendUint, keycode.Uint)
	checkEncoding(t, rapid.Int64(), keycode.AppendInt, keycode.Int)
	checkEncoding(t, rapid.Float64(), keycode.AppendFloat, nil)
	escapeBytes := rapid.SampledFrom([]byte{0, 1, 2, 0xff})
	texts := rapid.Map(rapid.SliceOf(escapeBytes), func(b []byte) string { return string(b) })
	checkEncoding(t, texts, keycode.AppendBytes[string], func(key []byte) (string, []byte, error) {
		v, rest, err := keycode.Bytes(key)
		return string(v), rest, err
	})
}

func FuzzDecode(f *testing.F) {
	f.Add([]byte{0x82, 1, 0, 1})
	f.Fuzz(func(t *testing.T, key []byte) {
		v, rest, err := keycode.Bytes(key)
		if err == nil && !bytes.Equal(append(keycode.AppendBytes(nil, v), rest...), key) {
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
