package check

import (
	"bytes"
	"slices"

	"github.com/meanwhiledb/meanwhile/catalog/internal/schema"
	"github.com/meanwhiledb/meanwhile/internal/threshold"
	"github.com/meanwhiledb/meanwhile/storage"
	"github.com/meanwhiledb/meanwhile/storage/keycode"
	"github.com/meanwhiledb/meanwhile/tcsp"
)

// unknown is a name and its place in the candidate world.
type unknown struct {
	name string
	// value is the current one, and recorded is what its mentions hold.
	value, recorded int64
	// point is the origin until the solver has the unknown.
	point tcsp.Point
	// rows are those that mention it, once expanded; before it is valued, those that wait for that.
	rows []*row
	// admitted holds the rows of the change that mention a guessed one, unless it has overflowed.
	admitted []*row
	// guessed says that the witness did not have it.
	valued, guessed, expanded, overflowed bool
}

// mentionKey is the name without its question mark, a zero byte, and the row key.
func mentionKey(table *schema.Table, name string, rowKey []byte) []byte {
	return append(append(append(table.Mentions.Key(), name[1:]...), 0), rowKey...)
}

// MentionsSpan holds a table's mentions of an unknown.
func MentionsSpan(table *schema.Table, name string) storage.Span {
	return storage.PrefixSpan(mentionKey(table, name, nil))
}

func splitMentionKey(key []byte) (name string, rowKey []byte) {
	bare, rowKey, _ := bytes.Cut(bytes.TrimPrefix(schema.Suffix(key), []byte{strayMark}), []byte{0})
	return "?" + string(bare), rowKey
}

// lookUp returns the value of an unknown in the first of the tables that mentions it.
func lookUp(view storage.Reader, tables []*schema.Table, name string) (value int64, found bool, err error) {
	for _, table := range tables {
		if !table.MayMention() {
			continue
		}
		key, stored, err := storage.First(view, MentionsSpan(table, name), storage.Ascending)
		if err != nil {
			return 0, false, err
		} else if key != nil {
			value, _, err = keycode.Int(stored)
			return value, true, err
		}
	}
	return 0, false, nil
}

// unknown returns the unknown of that name, valued if the witness has it.
func (r *repair) unknown(name string) (_ *unknown, err error) {
	if met := r.unknowns[name]; met != nil {
		return met, nil
	}
	u := &unknown{name: name}
	if u.value, u.valued, err = lookUp(r.view, r.database.Temporal, name); err == nil && !u.valued {
		u.value, u.valued, err = lookUp(r.view, r.formerTables, name)
	}
	u.recorded, u.guessed = u.value, !u.valued
	r.unknowns[name] = u
	return u, err
}

// MentioningRows returns the keys of the rows of a table that have a mention of the name in view.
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

// maxAdmissions bounds the mentions whose rows stay in memory, in case the solver needs them.
var maxAdmissions = threshold.Threshold{Usual: 1 << 14, Lowered: 2}

func (r *repair) noteAdmission(u *unknown, in *row) {
	if !u.guessed {
		return
	}
	r.admissions++
	u.overflowed = r.admissions > maxAdmissions.Value()
	if !u.overflowed {
		u.admitted = append(u.admitted, in)
	}
}

// expand loads every row that mentions an unknown.
func (r *repair) expand(u *unknown) error {
	if u.expanded {
		return nil
	} else if u.admitted != nil && !u.overflowed {
		for i, mentioning := range u.admitted {
			u.admitted[i] = r.adopt(mentioning)
		}
		u.rows, u.admitted, u.expanded = u.admitted, nil, true
		return nil
	}
	for _, table := range r.database.Temporal {
		keys, err := MentioningRows(r.view, table, u.name)
		if err != nil {
			return err
		}
		for _, key := range keys {
			mentioning, err := r.load(table, key)
			if err != nil {
				return err
			}
			u.rows = append(u.rows, mentioning)
		}
	}
	u.expanded = true
	return nil
}

// strayMark begins a second entry for each mention whose value no scenario should show. No name has it.
const strayMark = 0xff

// mentionEntries returns what ties an unknown of some value to a row.
func (r *repair) mentionEntries(in *row, name string, value int64) []storage.Write {
	key, stored := mentionKey(in.table, name, in.key), keycode.AppendInt(nil, value)
	entries := []storage.Write{{Key: key, Value: stored}}
	if r.strays(value) {
		entries = append(entries, storage.Write{Key: in.table.Mentions.Key([]byte{strayMark}, schema.Suffix(key)), Value: stored})
	}
	return entries
}

func (r *repair) recordMention(u *unknown, in *row) {
	for _, entry := range r.mentionEntries(in, u.name, u.value) {
		r.entries.Set(entry.Key, entry.Value)
	}
}

func (r *repair) eraseMention(u *unknown, in *row) {
	for _, entry := range r.mentionEntries(in, u.name, u.recorded) {
		r.entries.Set(entry.Key, nil)
	}
}

// moveMention brings a mention up to date with the unknown's value.
func (r *repair) moveMention(u *unknown, in *row) {
	if r.strays(u.recorded) {
		r.eraseMention(u, in)
	}
	r.recordMention(u, in)
}

func (r *repair) strays(value int64) bool {
	first, last := shownLimits(r.database.Unit)
	return value < first || value > last
}
