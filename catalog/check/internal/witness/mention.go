package witness

import (
	"bytes"
	"slices"

	"github.com/meanwhiledb/meanwhile/catalog/internal/schema"
	"github.com/meanwhiledb/meanwhile/internal/threshold"
	"github.com/meanwhiledb/meanwhile/storage"
	"github.com/meanwhiledb/meanwhile/storage/keycode"
	"github.com/meanwhiledb/meanwhile/tcsp"
)

// unknown is the state of one unknown in a candidate.
type unknown struct {
	name string
	// value is its value in the candidate, and recorded is the value that its mentions hold.
	value, recorded int64
	hasValue        bool
	// isNew says that the stored witness does not have it.
	isNew bool
	// point is its variable in the solver, or tcsp.Origin if the solver does not have it.
	point tcsp.Point
	// rows lists all rows that mention it, once rowsLoaded is set. While it has no value, rows lists those that wait
	// for one.
	rows       []*Row
	rowsLoaded bool
	// newRows lists the inserted rows that mention a new unknown, to save reading them back. The list is incomplete if
	// newRowsDropped is set.
	newRows        []*Row
	newRowsDropped bool
}

// mentionKey returns the key of a mention: the name without its question mark, a zero byte, and the row key.
func mentionKey(table *schema.Table, name string, rowKey []byte) []byte {
	key := append(table.Mentions.Key(), name[1:]...)
	key = append(key, 0)
	return append(key, rowKey...)
}

// outOfRangeMark begins a second entry for each mention whose value is outside the years 1 to 9999, so that a scenario
// can find those without a scan. No name contains this byte.
const outOfRangeMark = 0xff

func outOfRangePrefix(table *schema.Table) []byte { return table.Mentions.Key([]byte{outOfRangeMark}) }

func splitMentionKey(key []byte) (name string, rowKey []byte) {
	bare, rowKey, _ := bytes.Cut(bytes.TrimPrefix(schema.Suffix(key), []byte{outOfRangeMark}), []byte{0})
	return "?" + string(bare), rowKey
}

// MentionsSpan returns the key span of a table's mentions of an unknown.
func MentionsSpan(table *schema.Table, name string) storage.Span {
	return storage.PrefixSpan(mentionKey(table, name, nil))
}

// MentioningRows returns the keys of the rows of a table that mention an unknown.
func MentioningRows(view storage.Reader, table *schema.Table, name string) (keys [][]byte, err error) {
	if !table.MayMention() {
		return nil, nil
	}
	err = storage.Each(view, MentionsSpan(table, name), storage.Ascending, func(key, _ []byte) (bool, error) {
		_, rowKey := splitMentionKey(key)
		keys = append(keys, slices.Clone(rowKey))
		return true, nil
	})
	return keys, err
}

// storedValue returns the value of an unknown in the first of the tables that mentions it. It costs one seek for each
// table that may mention unknowns, up to that one.
func storedValue(view storage.Reader, tables []*schema.Table, name string) (value int64, found bool, err error) {
	for _, table := range tables {
		if !table.MayMention() {
			continue
		}
		key, stored, err := storage.First(view, MentionsSpan(table, name), storage.Ascending)
		if err != nil {
			return 0, false, err
		}
		if key != nil {
			value, _, err = keycode.Int(stored)
			return value, true, err
		}
	}
	return 0, false, nil
}

// unknown returns the unknown with a name, and the same one each time. It has a value if the witness has one for it.
func (c *candidate) unknown(name string) (*unknown, error) {
	if u := c.unknowns[name]; u != nil {
		return u, nil
	}
	value, found, err := storedValue(c.view, c.database.Temporal, name)
	if err == nil && !found {
		value, found, err = storedValue(c.view, c.formerTables, name)
	}
	if err != nil {
		return nil, err
	}
	u := &unknown{name: name, value: value, recorded: value, hasValue: found, isNew: !found}
	c.unknowns[name] = u
	return u, nil
}

// maxRememberedMentions bounds the inserted rows that stay in memory in case the solver needs them.
var maxRememberedMentions = threshold.Threshold{Usual: 1 << 14, Lowered: 2}

func (c *candidate) rememberNewMention(u *unknown, r *Row) {
	if !u.isNew {
		return
	}
	c.newMentions++
	u.newRowsDropped = c.newMentions > maxRememberedMentions.Value()
	if !u.newRowsDropped {
		u.newRows = append(u.newRows, r)
	}
}

// loadMentioningRows fills an unknown's list of rows.
func (c *candidate) loadMentioningRows(u *unknown) error {
	if u.rowsLoaded {
		return nil
	}
	if u.newRows != nil && !u.newRowsDropped {
		for i, r := range u.newRows {
			u.newRows[i] = c.adoptRow(r)
		}
		u.rows, u.newRows, u.rowsLoaded = u.newRows, nil, true
		return nil
	}

	for _, table := range c.database.Temporal {
		keys, err := MentioningRows(c.view, table, u.name)
		if err != nil {
			return err
		}
		for _, key := range keys {
			r, err := c.loadRow(table, key)
			if err != nil {
				return err
			}
			u.rows = append(u.rows, r)
		}
	}
	u.rowsLoaded = true
	return nil
}

// mentionEntries returns the entries that tie an unknown of some value to a row.
func (c *candidate) mentionEntries(r *Row, name string, value int64) []storage.Write {
	key, stored := mentionKey(r.Table, name, r.Key), keycode.AppendInt(nil, value)
	entries := []storage.Write{{Key: key, Value: stored}}
	if c.isOutOfRange(value) {
		markedKey := append(outOfRangePrefix(r.Table), schema.Suffix(key)...)
		entries = append(entries, storage.Write{Key: markedKey, Value: stored})
	}
	return entries
}

func (c *candidate) recordMention(u *unknown, r *Row) {
	for _, entry := range c.mentionEntries(r, u.name, u.value) {
		c.entries.Set(entry.Key, entry.Value)
	}
}

func (c *candidate) eraseMention(u *unknown, r *Row) {
	for _, entry := range c.mentionEntries(r, u.name, u.recorded) {
		c.entries.Set(entry.Key, nil)
	}
}

// updateMentions writes the value of an unknown that has moved into all its mentions.
func (c *candidate) updateMentions(u *unknown) {
	for _, r := range u.rows {
		if c.isOutOfRange(u.recorded) {
			c.eraseMention(u, r)
		}
		c.recordMention(u, r)
	}
}
