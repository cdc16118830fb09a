package check_test

import (
	"bytes"
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/meanwhiledb/meanwhile/catalog/internal/codec"
	"github.com/meanwhiledb/meanwhile/catalog/internal/schema"
	"github.com/meanwhiledb/meanwhile/storage"
	"github.com/meanwhiledb/meanwhile/storage/keycode"
)

// This file prints stored keys as text. It decodes them by itself, from the layout in package schema, so the scripts
// also pin the stored format. It knows only INT key columns and the unit INTEGER.

// firstHiddenID is the least primary key of the rows that scripts add in bulk. The printed witness leaves them out.
const firstHiddenID = 1000

// field decodes the first part of a key. It returns "" if the key does not start with such a part.
type field func(key []byte) (text string, rest []byte)

// spaceFormat says how to print the keys of one space.
type spaceFormat struct {
	space  schema.Space
	title  string
	fields []field
	// valueName is set for the spaces of the witness. It names the instant with which their values start.
	valueName string
}

// spaceFormats covers all spaces of a database.
type spaceFormats []spaceFormat

func formatsOf(database *schema.Database) (formats spaceFormats) {
	for _, table := range database.Tables() {
		rowKey := columnFields(table, table.Primary.Parts)
		formats = append(formats, spaceFormat{table.Rows, "rows of " + table.Name, rowKey, ""})

		for _, key := range table.Keys {
			if !key.IsPrimary() {
				fields := slices.Concat(columnFields(table, key.Parts), rowKey)
				formats = append(formats, spaceFormat{key.Space, "index " + table.Name + "." + key.Name, fields, ""})
			}
		}
		if table.Mentions != 0 {
			fields := slices.Concat([]field{unknownField}, rowKey)
			formats = append(formats, spaceFormat{table.Mentions, "mentions in " + table.Name, fields, "value"})
		}
		for _, timeline := range table.Timelines {
			fields := columnFields(table, timeline.Equal)
			if !timeline.Disjoint() {
				fields = append(fields, lengthClassField)
			}
			fields = slices.Concat(fields, []field{startField}, rowKey)
			title := "timeline " + table.Name + "." + cmp.Or(timeline.Name, "(parents)")
			formats = append(formats, spaceFormat{timeline.Space, title, fields, "end"})
		}
	}
	return formats
}

func columnFields(table *schema.Table, parts schema.Parts) (fields []field) {
	for _, part := range parts {
		fields = append(fields, func(key []byte) (string, []byte) {
			if key[0] != codec.ValueMark {
				return "", nil
			}
			return integerField(table.Columns[part.Position].Name, key[1:])
		})
	}
	return fields
}

func startField(key []byte) (string, []byte) { return integerField("start", key) }

func integerField(name string, key []byte) (string, []byte) {
	number, rest, err := keycode.Int(key)
	switch {
	case err != nil:
		return "", nil
	case number == math.MaxInt64:
		return name + "=infinity", rest
	case number == -math.MaxInt64:
		return name + "=-infinity", rest
	case number == 1<<60:
		return name + "=2^60", rest
	}
	return name + "=" + strconv.FormatInt(number, 10), rest
}

func unknownField(key []byte) (string, []byte) {
	name, rest, ended := bytes.Cut(key, []byte{0})
	if !ended {
		return "", nil
	}
	return "?" + string(name), rest
}

// lengthClassField prints a length class by the length of its longest rows.
func lengthClassField(key []byte) (string, []byte) {
	const lastClass = 20
	if key[0] >= lastClass {
		return "length<=infinity", key[1:]
	}
	return fmt.Sprintf("length<=%d", 1<<(3*int(key[0]))), key[1:]
}

// decode returns the parts of a key or of a prefix. Bytes that fit no field are printed in hexadecimal.
func (f spaceFormat) decode(key []byte) (parts []string) {
	rest := schema.Suffix(key)
	for _, next := range f.fields {
		if len(rest) == 0 {
			break
		}
		text, after := next(rest)
		if text == "" {
			break
		}
		parts, rest = append(parts, text), after
	}

	if len(rest) > 0 {
		parts = append(parts, fmt.Sprintf("0x%x", rest))
	}
	return parts
}

// formatWitness prints the mentions and timelines of a state, without the entries of the rows added in bulk.
func (formats spaceFormats) formatWitness(state storage.Reader) (string, error) {
	var text strings.Builder
	for _, f := range formats {
		if f.valueName == "" {
			continue
		}
		heading := "  " + f.title + "\n"
		err := storage.Each(state, f.space.Span(), storage.Ascending, func(key, value []byte) (bool, error) {
			parts := f.decode(key)
			id, err := strconv.Atoi(strings.TrimPrefix(parts[len(parts)-1], "id="))
			if id >= firstHiddenID || err != nil {
				return true, err
			}
			instant, _ := integerField(f.valueName, value)
			fmt.Fprintf(&text, "%s    %s -> %s\n", heading, strings.Join(parts, " "), instant)
			heading = ""
			return true, nil
		})
		if err != nil {
			return "", err
		}
	}

	if text.Len() == 0 {
		return "witness: empty\n", nil
	}
	return "witness:\n" + text.String(), nil
}

// formatSpan prints a span as the prefix that its keys share, and then its bounds within that prefix.
func (formats spaceFormats) formatSpan(span storage.Span) string {
	f := formats[slices.IndexFunc(formats, func(f spaceFormat) bool { return f.space.Span().Contains(span.Start) })]
	first := f.decode(span.Start)
	last, inclusive := f.upperBound(span)

	shared := 0
	for shared < min(len(first), len(last)) && first[shared] == last[shared] {
		shared++
	}
	words := slices.Concat([]string{f.title + ":"}, first[:shared])
	if len(first) > shared {
		words = slices.Concat(words, []string{"from"}, first[shared:])
	}
	switch {
	case len(last) > shared && inclusive:
		words = slices.Concat(words, []string{"through"}, last[shared:])
	case len(last) > shared:
		words = slices.Concat(words, []string{"before"}, last[shared:])
	case len(first) > shared:
		words = append(words, "onward")
	case shared == 0:
		words = append(words, "all")
	}
	return strings.Join(words, " ")
}

// upperBound returns the key or prefix with which a span ends, and whether the span includes it.
func (f spaceFormat) upperBound(span storage.Span) (parts []string, inclusive bool) {
	isWhole := func(parts []string) bool { return len(parts) == 0 || !strings.HasPrefix(parts[len(parts)-1], "0x") }

	for length := len(f.space.Key()); length <= len(span.Start); length++ {
		prefix := span.Start[:length]
		if bytes.Equal(storage.PrefixEnd(prefix), span.End) && isWhole(f.decode(prefix)) {
			return f.decode(prefix), true
		}
	}
	if key, isSuccessor := bytes.CutSuffix(span.End, []byte{0}); isSuccessor {
		if parts := f.decode(key); len(parts) == len(f.fields) && isWhole(parts) {
			return parts, true
		}
	}
	return f.decode(span.End), false
}
