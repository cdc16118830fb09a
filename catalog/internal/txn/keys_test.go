package txn_test

import (
	"bytes"
	"fmt"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/meanwhiledb/meanwhile/catalog/internal/codec"
	"github.com/meanwhiledb/meanwhile/catalog/internal/schema"
	"github.com/meanwhiledb/meanwhile/storage"
	"github.com/meanwhiledb/meanwhile/storage/keycode"
)

// keyPrinter prints spans of the database "test" as text. It knows only INT key columns and the unit INTEGER.
type keyPrinter struct {
	database *schema.Database
	spaces   map[schema.Space]keyLayout
}

// keyLayout names a space, and lists the parts of its keys.
type keyLayout struct {
	name  string
	parts []keyPart
}

type keyPart int

const (
	columnPart keyPart = iota
	instantPart
	unknownPart
)

func newKeyPrinter(t *testing.T, from storage.Reader) keyPrinter {
	schemas, err := schema.NewCache(nil)
	require.NoError(t, err)
	database, err := schemas.Load(from, "test")
	require.NoError(t, err)

	p := keyPrinter{database: database, spaces: map[schema.Space]keyLayout{}}
	for _, table := range database.Tables() {
		p.spaces[table.Rows] = keyLayout{"rows of " + table.Name, []keyPart{columnPart}}
		p.spaces[table.Mentions] = keyLayout{"mentions in " + table.Name, []keyPart{unknownPart, columnPart}}
		for _, key := range table.Keys[1:] {
			name := table.Name + "." + key.Name
			if key.Timeline == nil {
				p.spaces[key.Space] = keyLayout{"index " + name, []keyPart{columnPart, columnPart}}
				continue
			}
			// The rest of a temporal index's key is two TIMEPOINTs, which the scripts have no need to see.
			p.spaces[key.Space] = keyLayout{"index " + name, []keyPart{columnPart}}
			p.spaces[key.Timeline.Space] = keyLayout{"timeline " + name, []keyPart{columnPart, instantPart, columnPart}}
		}
	}
	return p
}

func (p keyPrinter) span(span storage.Span) string {
	if bytes.Equal(span.Start, schema.DatabaseKey("test")) {
		return "descriptor of the database"
	}
	space := schema.SpaceOf(span.Start)
	if space == p.database.Space {
		return "descriptor of " + string(schema.Suffix(span.Start)[1:])
	}
	layout, known := p.spaces[space]
	if !known {
		return fmt.Sprintf("%x to %x", span.Start, span.End)
	}

	start := layout.key(span.Start)
	switch {
	case bytes.Equal(span.End, storage.Successor(span.Start)):
		return fmt.Sprintf("%s: (%s)", layout.name, start)
	case bytes.Equal(span.End, storage.PrefixEnd(span.Start)):
		return fmt.Sprintf("%s: (%s)", layout.name, strings.TrimSpace(start+" *"))
	case bytes.HasSuffix(span.End, []byte{0}) && !strings.HasSuffix(layout.key(span.End[:len(span.End)-1]), "..."):
		return fmt.Sprintf("%s: (%s) through (%s)", layout.name, start, layout.key(span.End[:len(span.End)-1]))
	default:
		return fmt.Sprintf("%s: (%s) up to (%s)", layout.name, start, layout.key(span.End))
	}
}

// key prints a key or a prefix. It ends with "..." if there are bytes that the layout does not explain.
func (l keyLayout) key(key []byte) string {
	var words []string
	rest := schema.Suffix(key)
	for _, part := range l.parts {
		word, after, decoded := part.decode(rest)
		if !decoded {
			break
		}
		words = append(words, word)
		rest = after
	}
	if len(rest) > 0 {
		words = append(words, "...")
	}
	return strings.Join(words, " ")
}

func (p keyPart) decode(key []byte) (word string, rest []byte, decoded bool) {
	if p == unknownPart {
		name, rest, ended := bytes.Cut(key, []byte{0})
		return "?" + string(name), rest, ended
	}
	if p == columnPart {
		key = bytes.TrimPrefix(key, []byte{codec.ValueMark})
	}
	number, rest, err := keycode.Int(key)
	return strconv.FormatInt(number, 10), rest, err == nil
}
